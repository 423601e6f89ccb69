import { eigsh } from 'webkrylov';
import { assembler, submatrix } from 'webkrylov/sparse';
import { attachBrush, chosenBrush } from './shared/brush.js';
import { LatestWork } from './shared/errors.js';
import { drawField, peakOf } from './shared/field.js';
import { byId, element, openPage } from './shared/page.js';

const MODES = 6;
/** Of a square bilinear element, with its corners row by row. */
const STIFFNESS = [4, -1, -1, -2, -1, 4, -2, -1, -1, -2, 4, -1, -2, -1, -1, 4].map((k) => k / 6);
const MASS = [4, 2, 2, 1, 2, 4, 1, 2, 2, 1, 4, 2, 1, 2, 2, 4].map((m) => m / 36);
const BRUSH_RADIUS = 0.06;
const PRESETS = {
  Guitar: (x, y) => Math.hypot(x, y - 0.14) < 0.32 || Math.hypot(x, y + 0.22) < 0.24,
  Square: (x, y) => Math.max(Math.abs(x), Math.abs(y)) < 0.42,
  Ring: (x, y) => Math.abs(Math.hypot(x, y) - 0.3) < 0.16,
  Clear: () => false,
};

const device = await openPage('The modes are computed on the CPU instead.');
const SIDE = device && !device.adapterInfo?.isFallbackAdapter ? 336 : 168;
const cells = Array.from({ length: SIDE * SIDE }, (_, cell) => cell);
const centreOf = (cell) =>
  [cell % SIDE, Math.floor(cell / SIDE)].map((index) => (index + 0.5) / SIDE);
let inside = [];
let shown = [];
const solving = new LatestWork();

const drawShape = () =>
  drawField(
    byId('shape'),
    SIDE,
    inside.map((is) => (is ? -1 : NaN)),
  );

// The whole square is assembled once. A drum is the part of it that is free to move.
const corners = cells.filter((cell) => cell % SIDE < SIDE - 1 && cell < SIDE * (SIDE - 1));
const elements = corners.flatMap((cell) => [cell, cell + 1, cell + SIDE, cell + SIDE + 1]);
const mesh = assembler({ nodes: cells.length, elements, nodesPerElement: 4 });
const whole = [STIFFNESS, MASS].map((local) => mesh.matrix(() => local));

async function solveModes(signal) {
  const free = cells.filter((cell) => inside[cell]);
  const say = (text) => (byId('state').textContent = text);
  if (free.length < MODES) {
    show(free, { values: [], vectors: [] });
    return say('Draw a drum to see its modes.');
  }
  say('Computing…');
  const started = performance.now();
  const [K, M] = whole.map((matrix) => submatrix(matrix, free, free));
  const result = await eigsh(K, { M, k: MODES, which: 'smallest', signal });
  signal.throwIfAborted();
  show(free, result);
  return say(
    `${free.length} unknowns, ${Math.round(performance.now() - started)} ms by ${result.method}: ${result.reason}.`,
  );
}

const findModes = () => solving.run(byId('shape'), solveModes);

function show(free, { values, vectors }) {
  shown = vectors.map((vector, i) => {
    const heights = new Float32Array(cells.length).fill(NaN);
    free.forEach((cell, row) => (heights[cell] = vector[row]));
    const canvas = element('canvas', {
      className: 'square',
      role: 'img',
      ariaLabel: `Mode ${i + 1}`,
    });
    drawField(canvas, SIDE, heights);
    return { heights, canvas, peak: peakOf(vector), frequency: Math.sqrt(values[i] / values[0]) };
  });
  const caption = ({ frequency }) => element('figcaption', {}, `${frequency.toFixed(3)} × lowest`);
  byId('modes').replaceChildren(
    ...shown.map((mode) => element('figure', {}, mode.canvas, caption(mode))),
  );
}

const still = matchMedia('(prefers-reduced-motion: reduce)');

function animate(milliseconds) {
  for (const { heights, peak, frequency, canvas } of still.matches ? [] : shown)
    drawField(canvas, SIDE, heights, peak / Math.cos((frequency * milliseconds) / 600));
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

attachBrush(byId('shape'), stroke, findModes);
for (const [name, preset] of Object.entries(PRESETS))
  byId('presets').append(element('button', { onclick: () => choose(preset) }, name));
choose(PRESETS.Guitar);
requestAnimationFrame(animate);
