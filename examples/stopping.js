import { solveDualNorm } from 'webkrylov/estimate';
import { ConvergenceChart } from './shared/chart.js';
import { LatestWork } from './shared/errors.js';
import { byId, element, openPage } from './shared/page.js';
import { startTable } from './shared/table.js';
import { PROBLEMS, RESIDUAL } from './stopping-problems.js';

/** The true error needs an iterate, and so a solve of its own, at each point of the curves. */
const SAMPLES = 14;
const CURVES = [
  { label: 'residual', colour: '#a3aec7' },
  { label: 'what the rule estimates', colour: '#6fd3ff' },
  { label: "solver's error", colour: '#ffb454' },
  { label: 'error of the cells', colour: '#8be28b' },
];
const COLUMNS = ['Stop', 'Steps', 'Residual', "Solver's error", 'Total error'];

const device = await openPage('The problems are solved on the CPU instead.');
const chart = new ConvergenceChart(byId('chart'));
const comparing = new LatestWork();

function normIn({ rows, rowPtr, colIdx, values }, x) {
  let square = 0;
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) square += x[row] * values[k] * x[colIdx[k]];
  }
  return Math.sqrt(square);
}

/** Values on a square grid, from the bottom row up. */
function paint(values) {
  const side = Math.sqrt(values.length);
  const canvas = Object.assign(byId('field'), { width: side, height: side });
  const image = new ImageData(side, side);
  const largest = Math.max(...values);
  values.forEach((value, node) => {
    const t = Math.max(0, value / largest);
    const pixel = (side - 1 - Math.floor(node / side)) * side + (node % side);
    image.data.set(
      [14 + 241 * t * t, 19 + 215 * t, 32 + 223 * Math.sqrt(t) * (1 - 0.6 * t * t), 255],
      4 * pixel,
    );
  });
  canvas.getContext('2d').putImageData(image, 0, 0);
}

const percent = (share) => `${(100 * share).toPrecision(4)}%`;

async function compare(signal) {
  byId('state').textContent = 'Computing…';
  const problem = PROBLEMS[byId('problem').value](Number(byId('cells').value));
  const { A, b, H } = problem;
  const onCpu = { backend: 'cpu', signal };

  const early = await problem.run(device ? { device, signal } : onCpu);
  const full = await problem.runToResidual(onCpu);
  const { x: exact } = await solveDualNorm(A, b, { H, rtol: 1e-12, ...onCpu });
  signal.throwIfAborted();
  const errorOf = (x) =>
    normIn(
      H,
      x.map((value, i) => value - exact[i]),
    ) / normIn(H, exact);

  const saved = full.iterations - early.iterations;
  byId('saved').textContent =
    `${saved} of ${full.iterations} steps saved (${Math.round((100 * saved) / full.iterations)}%)`;
  const [earlyError, fullError] = [early, full].map(({ x }) => problem.error(x));
  const worth = earlyError <= 1.05 * fullError ? 'as good' : 'a little worse';
  byId('verdict').textContent =
    `The early answer is ${worth}: it is ${percent(earlyError)} from the truth, and the one after all ${full.iterations} steps is ${percent(fullError)} from it.`;
  const addRow = startTable(byId('results'), COLUMNS);
  for (const [name, { x, iterations, relativeResidual }, error] of [
    ['Early, by the rule', early, earlyError],
    [`As usual, at a residual of ${RESIDUAL.toExponential()}`, full, fullError],
  ])
    addRow(
      name,
      iterations,
      relativeResidual.toExponential(1),
      errorOf(x).toExponential(1),
      percent(error),
    );
  byId('code').textContent = problem.code;
  byId('shown').textContent = problem.shown;
  paint(problem.field(early.x));

  chart.reset(CURVES, 'relative size', [early.iterations, full.iterations]);
  chart.add(0, full.history.entries());
  chart.add(
    3,
    [0, full.iterations].map((step) => [step, problem.error(exact)]),
  );
  const spaced = Array.from({ length: SAMPLES }, (_, i) =>
    Math.ceil(((i + 1) * full.iterations) / SAMPLES),
  );
  for (const maxIterations of new Set([early.iterations, ...spaced])) {
    const { x, rule, iterations } = await problem.run({ rtol: 0, maxIterations, ...onCpu });
    signal.throwIfAborted();
    chart.add(1, [[iterations, rule.value]]);
    chart.add(2, [[iterations, errorOf(x)]]);
  }
  const where = early.backend === 'webgpu' ? 'WebGPU' : 'the CPU';
  byId('state').textContent =
    `${A.rows} unknowns. The early solve ran on ${where}: ${early.reason}.`;
}

const show = () => comparing.run(byId('state'), compare);

byId('problem').append(...Object.keys(PROBLEMS).map((name) => element('option', {}, name)));
for (const id of ['problem', 'cells']) byId(id).addEventListener('change', show);
await show();
