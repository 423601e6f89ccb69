import { colourOf, rounded, type Scale, showKey, smooth, striped } from './mesh-colours.js';
import { lengthOf, type Model, modelOf, type Point, trianglesInObj } from './mesh-model.js';
import { Scene } from './mesh-scene.js';
import { createView, knot, trianglesInGlb } from './mesh-view.js';
import { LatestWork, messageOf } from './shared/errors.js';
import { peakOf } from './shared/field.js';
import { onFilesChosen, onFilesDropped } from './shared/files.js';
import { byId, openPage, withCommas } from './shared/page.js';

/** A press that moves fewer pixels than this is a click. */
const CLICK_PIXELS = 8;

const device = await openPage('The solvers run on the CPU instead.');
const canvas = byId('view', HTMLCanvasElement);
const [field, modeSlider] = ['file', 'mode'].map((id) => byId(id, HTMLInputElement));
const view = createView(canvas);
const [loading, computing] = [new LatestWork(), new LatestWork()];
const tool = (): string => document.querySelector<HTMLInputElement>('[name=tool]:checked')!.value;
let scene: Scene;
let pressed: PointerEvent | undefined;
/** The handle that is being dragged, and where it has still to go. */
let drag: { handle: number; to?: Point } | undefined;

interface Picture extends Scale {
  values: Float64Array;
  marked: number[];
  meaning: string;
  summary: string;
}

function deformation(): Picture {
  const values = new Float64Array(scene.positions.length / 3).map(
    (_, vertex) => scene.model.radius * lengthOf(scene.motionOf(vertex)),
  );
  const [{ handles }, peak] = [scene, peakOf(values)];
  const summary = `With factors on ${device ? 'WebGPU' : 'the CPU'}, ${handles.length} handles have moved the surface by up to ${rounded(peak)}.`;
  return { values, range: [0, peak], height: smooth, marked: handles, meaning: 'motion', summary };
}

/** Lengths are in the units of the model's file. */
const TOOLS: Record<string, (signal: AbortSignal) => Promise<Picture>> = {
  async distance(signal) {
    const { source, model } = scene;
    const distances = await scene.fields().distancesFrom(source, signal);
    const values = distances.map((distance) => model.radius * distance);
    const farthest = peakOf(values);
    const summary = `The farthest point is ${rounded(farthest)} away.`;
    const meaning = 'distance from the dot';
    return { values, range: [0, farthest], height: striped, marked: [source], meaning, summary };
  },
  async deform() {
    await scene.prepareDeformer();
    return deformation();
  },
  async modes(signal) {
    const modes = await scene.fields().modes(signal);
    const number = Math.min(modeSlider.valueAsNumber, modes.length);
    const { eigenvalue, shape } = modes[number - 1];
    const peak = peakOf(shape);
    const values = shape.map((value) => value / peak);
    const summary = `Mode ${number} has the eigenvalue ${rounded(eigenvalue / scene.model.radius ** 2)}.`;
    return { values, range: [-1, 1], height: smooth, marked: [], meaning: 'amplitude', summary };
  },
};

function show(picture: Picture, started: number): void {
  const { values, marked, meaning, summary } = picture;
  const milliseconds = Math.round(performance.now() - started);
  view.paint(scene.positions, marked, (vertex: number, channel: number) =>
    colourOf(values[vertex], channel, picture),
  );
  showKey(picture, meaning);
  const grey = values.includes(NaN) ? ' Grey parts are not connected; click one to use it.' : '';
  byId('state').textContent =
    `${summary} It took ${milliseconds} ms for ${withCommas(values.length)} vertices.${grey}`;
}

function compute(): Promise<void> {
  drag = undefined;
  modeSlider.disabled = tool() !== 'modes';
  return computing.run(byId('state'), async (signal) => {
    const started = performance.now();
    byId('state').textContent = 'Computing…';
    const picture = await TOOLS[tool()](signal);
    signal.throwIfAborted();
    show(picture, started);
  });
}

/** The pointer may be faster than the solver, which then skips to its latest place. */
async function follow(own: NonNullable<typeof drag>, signal: AbortSignal): Promise<void> {
  while (own.to) {
    const [to, started] = [own.to, performance.now()];
    own.to = undefined;
    await scene.moveHandle(own.handle, to, signal);
    show(deformation(), started);
  }
}

function open(model: Model): Promise<void> {
  const next = new Scene(model, device);
  scene?.destroy();
  scene = next;
  view.show(model.triangles, model.positions);
  return compute();
}

const openFiles = (files: File[]): Promise<void> =>
  loading.run(field, async (signal) => {
    // An OBJ file often comes with its materials and textures.
    const file = files.find(({ name }) => /\.(obj|glb)$/i.test(name)) ?? files[0];
    try {
      const triangles = /\.glb$/i.test(file.name)
        ? await trianglesInGlb(await file.arrayBuffer())
        : trianglesInObj(await file.text());
      signal.throwIfAborted();
      const model = modelOf(triangles);
      const note = model.dropped ? ` Triangles without area, left out: ${model.dropped}.` : '';
      byId('about').textContent = `This is ${file.name}.${note}`;
      void open(model);
    } catch (cause) {
      throw new Error(`${file.name}: ${messageOf(cause)}`, { cause });
    }
  });

// This listener captures, so that it can keep a drag of a handle from turning the model.
canvas.addEventListener(
  'pointerdown',
  (event) => {
    pressed = event;
    const handle = tool() === 'deform' && !computing.running ? view.markAt(event) : undefined;
    drag = handle === undefined ? undefined : { handle };
    view.controls.enableRotate = !drag;
  },
  true,
);
canvas.addEventListener('pointermove', (event) => {
  const own = drag;
  if (!own) return;
  own.to = view.pointBeside(event, own.handle);
  if (!computing.running) void computing.run(byId('state'), (signal) => follow(own, signal));
});
canvas.addEventListener('pointercancel', () => (drag = undefined));
canvas.addEventListener('pointerup', (event) => {
  const clicked = pressed && Math.hypot(event.x - pressed.x, event.y - pressed.y) < CLICK_PIXELS;
  const vertex = clicked && !drag ? view.vertexAt(event) : undefined;
  [pressed, drag] = [undefined, undefined];
  if (vertex === undefined) return;
  if (tool() === 'deform') scene.addHandle(vertex);
  else scene.source = vertex;
  void compute();
});
for (const input of document.querySelectorAll('input:not([type=file])'))
  input.addEventListener('input', compute);
byId('reset').addEventListener('click', () => open(scene.model));
onFilesChosen(field, openFiles);
onFilesDropped(openFiles);
await open(modelOf(knot(device?.adapterInfo.isFallbackAdapter ? 0.5 : 1)));
