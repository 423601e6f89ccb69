import { solveDualNorm } from 'webkrylov/estimate';
import { byId, element, notify, openPage } from './shared/page.js';
import { PROBLEMS, RESIDUAL } from './stopping-problems.js';
import { ConvergenceChart } from './workbench-plots.js';

/** The true error needs an iterate, and so a solve of its own, at each point of the curves. */
const SAMPLES = 14;
const CURVES = [
  { label: 'residual', colour: '#a3aec7' },
  { label: 'estimate of the error', colour: '#6fd3ff' },
  { label: 'true error', colour: '#ffb454' },
  { label: 'error of the mesh', colour: '#8be28b' },
];

const device = await openPage('The problems are solved on the CPU instead.');
const chart = new ConvergenceChart(byId('chart'));
let running;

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

/** Shades the steps that the rule saves. */
function shade({ ctx, bbox, valToPos }, first, last) {
  const [left, right] = [first, last].map((step) => valToPos(step, 'x', true));
  ctx.save();
  ctx.fillStyle = '#6fd3ff22';
  ctx.fillRect(left, bbox.top, right - left, bbox.height);
  ctx.restore();
}

function tableRow(name, { iterations, relativeResidual }, solverError, totalError) {
  const cells = [
    name,
    String(iterations),
    relativeResidual.toExponential(1),
    solverError.toExponential(1),
  ];
  return element(
    'tr',
    {},
    ...[...cells, totalError.toFixed(4)].map((cell) => element('td', {}, cell)),
  );
}

async function compare(signal) {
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
  byId('results').replaceChildren(
    tableRow(`Rule '${early.rule.name}'`, early, errorOf(early.x), problem.error(early.x)),
    tableRow(`Residual ${RESIDUAL.toExponential()}`, full, errorOf(full.x), problem.error(full.x)),
  );
  byId('code').textContent = problem.code;
  byId('shown').textContent = problem.shown;
  paint(problem.field(early.x));

  chart.reset(CURVES);
  chart.plot.axes[1].label = 'relative size';
  chart.plot.hooks.drawAxes = [(plot) => shade(plot, early.iterations, full.iterations)];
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
  return `${A.rows} unknowns. The rule ran on ${where}: ${early.reason}, with the value ${early.rule.value.toExponential(2)}. The curves are from the CPU.`;
}

async function show() {
  running?.abort();
  const { signal } = (running = new AbortController());
  byId('state').textContent = 'Computing…';
  try {
    byId('state').textContent = await compare(signal);
  } catch (error) {
    if (!signal.aborted) notify(error.message);
  }
}

byId('problem').append(...Object.keys(PROBLEMS).map((name) => element('option', {}, name)));
for (const id of ['problem', 'cells']) byId(id).addEventListener('change', show);
await show();
