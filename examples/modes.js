import { coo, eigsh } from 'webkrylov';
import { attachBrush, chosenBrush } from './shared/brush.js';
import { byId, element, notify, openPage } from './shared/page.js';

const SIDE = 48;
const MODES = 6;
const BRUSH_RADIUS = 0.06;
const PRESETS = {
  Guitar: (x, y) => Math.hypot(x, y - 0.14) < 0.32 || Math.hypot(x, y + 0.22) < 0.24,
  Square: (x, y) => Math.max(Math.abs(x), Math.abs(y)) < 0.42,
  Ring: (x, y) => Math.abs(Math.hypot(x, y) - 0.3) < 0.16,
  Clear: () => false,
};

const device = await openPage('The modes are computed on the CPU instead.');
const cells = Array.from({ length: SIDE * SIDE }, (_, cell) => cell);
const centreOf = (cell) =>
  [cell % SIDE, Math.floor(cell / SIDE)].map((index) => (index + 0.5) / SIDE);
let inside = [];
let shown = [];
let running;

/** `colour(cell)` gives [r, g, b], or nothing for a cell outside the plate. */
function paint(canvas, colour) {
  const image = new ImageData(SIDE, SIDE);
  for (const cell of cells) {
    const rgb = colour(cell);
    if (rgb) image.data.set([...rgb, 255], 4 * cell);
  }
  canvas.getContext('2d').putImageData(image, 0, 0);
}

const drawShape = () => paint(byId('shape'), (cell) => inside[cell] && [111, 211, 255]);

/** The five-point Laplacian on the cells of the plate, with zero displacement outside. */
function laplacian(numbers) {
  const [rowIdx, colIdx, values] = [[], [], []];
  for (const [cell, row] of numbers) {
    const sideways = [cell % SIDE > 0 && cell - 1, cell % SIDE < SIDE - 1 && cell + 1];
    for (const other of [cell, cell - SIDE, cell + SIDE, ...sideways].filter((one) =>
      numbers.has(one),
    )) {
      rowIdx.push(row);
      colIdx.push(numbers.get(other));
      values.push(other === cell ? 4 : -1);
    }
  }
  return coo({ rows: numbers.size, cols: numbers.size, rowIdx, colIdx, values });
}

async function findModes() {
  running?.abort();
  const { signal } = (running = new AbortController());
  const numbers = new Map(cells.filter((cell) => inside[cell]).map((cell, row) => [cell, row]));
  const say = (text) => (byId('state').textContent = text);
  if (numbers.size < MODES) {
    show(numbers, { values: [], vectors: [] });
    return say('Draw a plate to see its modes.');
  }
  say('Computing…');
  try {
    const result = await eigsh(laplacian(numbers), {
      k: MODES,
      which: 'smallest',
      precision: 'f32',
      device,
      signal,
    });
    if (signal.aborted) return undefined;
    show(numbers, result);
    return say(
      `${numbers.size} unknowns, ${result.iterations} block steps on ${device ? 'WebGPU' : 'the CPU'}: ${result.reason}.`,
    );
  } catch (error) {
    return signal.aborted ? undefined : notify(error.message);
  }
}

function show(numbers, { values, vectors }) {
  shown = vectors.map((vector, i) => ({
    numbers,
    vector,
    peak: Math.max(...vector.map(Math.abs)),
    // A plate's frequency is proportional to the Laplacian's eigenvalue.
    frequency: values[i] / values[0],
    canvas: element('canvas', {
      width: SIDE,
      height: SIDE,
      className: 'square',
      role: 'img',
      ariaLabel: `Mode ${i + 1}`,
    }),
  }));
  const caption = ({ frequency }) =>
    element('figcaption', {}, `${frequency.toFixed(3)} × lowest pitch`);
  byId('modes').replaceChildren(
    ...shown.map((mode) => element('figure', {}, mode.canvas, caption(mode))),
  );
}

const still = matchMedia('(prefers-reduced-motion: reduce)');
const [UP, REST, DOWN] = [
  [255, 150, 60],
  [44, 54, 80],
  [80, 200, 255],
];

function animate(milliseconds) {
  for (const { numbers, vector, peak, frequency, canvas } of shown) {
    const swing = still.matches ? 1 : Math.cos((frequency * milliseconds) / 900);
    paint(canvas, (cell) => {
      if (!numbers.has(cell)) return undefined;
      const height = (swing * vector[numbers.get(cell)]) / peak;
      return REST.map(
        (rest, channel) => rest + Math.abs(height) * ((height > 0 ? UP : DOWN)[channel] - rest),
      );
    });
  }
  requestAnimationFrame(animate);
}

function stroke([x0, y0], [x1, y1]) {
  const [dx, dy, adding] = [x1 - x0, y1 - y0, chosenBrush() === 'add'];
  for (const cell of cells) {
    const [x, y] = centreOf(cell);
    const along = Math.min(
      1,
      Math.max(0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)),
    );
    if (Math.hypot(x - x0 - along * dx, y - y0 - along * dy) < BRUSH_RADIUS) inside[cell] = adding;
  }
  drawShape();
}

function choose(preset) {
  inside = cells.map((cell) => preset(...centreOf(cell).map((value) => value - 0.5)));
  drawShape();
  void findModes();
}

Object.assign(byId('shape'), { width: SIDE, height: SIDE });
attachBrush(byId('shape'), stroke, findModes);
for (const [name, preset] of Object.entries(PRESETS))
  byId('presets').append(element('button', { onclick: () => choose(preset) }, name));
choose(PRESETS.Guitar);
requestAnimationFrame(animate);
