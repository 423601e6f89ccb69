import { surfaceOf } from './mesh-geometry.js';
import { createView, knot, modelIn } from './mesh-view.js';
import { peakOf, shade } from './shared/field.js';
import { byId, notify, openPage } from './shared/page.js';

await openPage('The solvers run on the CPU instead.');
const [canvas, view] = [byId('view'), createView(byId('view'))];
const tool = () => document.querySelector('input[name=tool]:checked').value;
let model, pressed;
let [held, turn] = [-1, 0];

/** Each tool computes, and gives the function that shows its result and describes it. */
const TOOLS = {
  async distance({ surface, source }) {
    const distances = await surface.distancesFrom(source);
    const farthest = peakOf(distances);
    return () => {
      const height = (share) => (1 - 2 * share) * (0.7 + 0.3 * Math.cos(120 * share));
      view.paint(
        (node, channel) => 30 + shade(height(distances[node] / farthest), channel) * 0.88,
        [source],
      );
      return `The farthest point is ${farthest.toFixed(3)} radii away.`;
    };
  },
  async deform(own) {
    own.weights = await own.surface.weightsOf(own.handles);
    return () => {
      pull(0, [0, 0, 0]);
      return `${own.handles.length} handles are ready.`;
    };
  },
  async modes({ surface }) {
    const { values, vectors } = await surface.modes();
    const index = Math.min(Number(byId('mode').value), values.length - 1);
    const peak = peakOf(vectors[index]);
    return () => {
      view.paint((node, channel) => 30 + shade(vectors[index][node] / peak, channel) * 0.88);
      return `Mode ${index} has the eigenvalue ${values[index].toFixed(3)}.`;
    };
  },
};

function pull(handle, motion) {
  const [{ positions, handles }, weights] = [model, model.weights[handle]];
  for (let k = 0; k < positions.length; k++)
    positions[k] += weights[Math.floor(k / 3)] * motion[k % 3];
  view.paint(
    (node, channel) => 30 + shade(2 * Math.min(1, Math.max(0, weights[node])) - 1, channel) * 0.88,
    handles,
  );
}

async function compute() {
  const [own, started] = [++turn, performance.now()];
  [byId('state').textContent, byId('mode').disabled, model.weights] = [
    'Computing…',
    tool() !== 'modes',
  ];
  try {
    const show = await TOOLS[tool()](model);
    const milliseconds = Math.round(performance.now() - started);
    if (own === turn)
      byId('state').textContent =
        `${show()} It took ${milliseconds} ms for ${(model.positions.length / 3).toLocaleString('en')} vertices.`;
  } catch (error) {
    notify(error.message);
  }
}

function open(geometry) {
  void model?.surface.destroy();
  const positions = geometry.attributes.position.array;
  const heights = Array.from(
    positions.filter((_, k) => k % 3 === 1),
    (y, node) => y + positions[3 * node + 2],
  );
  const outermost = (sign) =>
    heights.reduce((best, height, node) => (sign * height > sign * heights[best] ? node : best), 0);
  model = {
    positions,
    surface: surfaceOf(positions, geometry.index.array),
    source: outermost(1),
    handles: [outermost(1), outermost(-1)],
  };
  view.show(geometry);
  view.paint(() => 140);
  return compute();
}

canvas.addEventListener(
  'pointerdown',
  (event) => {
    [pressed, held] = [event, model.weights ? view.handleAt(event) : -1];
    view.controls.enableRotate = held < 0;
  },
  true,
);
canvas.addEventListener('pointermove', (event) => held >= 0 && pull(held, view.pull(event, held)));
canvas.addEventListener('pointerup', (event) => {
  const clicked = held < 0 && Math.hypot(event.x - pressed?.x, event.y - pressed?.y) < 4;
  const node = clicked && tool() !== 'modes' ? view.nodeAt(event) : undefined;
  held = -1;
  if (node === undefined) return;
  if (tool() === 'distance') model.source = node;
  else model.handles = [...new Set([...model.handles, node])];
  void compute();
});
for (const input of document.querySelectorAll('input:not([type=file])'))
  input.addEventListener('input', compute);
byId('file').addEventListener(
  'change',
  ({
    target: {
      files: [file],
    },
  }) =>
    file &&
    modelIn(file)
      .then(open)
      .catch((error) => notify(`${file.name}: ${error.message}`)),
);
await open(knot());
