import { solve } from 'webkrylov';
import * as gallery from 'webkrylov/gallery';
import { readMatrix, readVector, writeMatrixMarket } from 'webkrylov/io';
import { download } from './shared/files.js';
import { byId, element, notify, openPage } from './shared/page.js';
import { offerChoices } from './workbench-choices.js';
import { ConvergenceChart, drawPattern, drawSolution } from './workbench-plots.js';

const PROBLEMS = {
  'Poisson, 64 × 64': ['poisson2d', 64],
  'Poisson, 400 × 400': ['poisson2d', 400],
  'Poisson, 50 × 50 × 50': ['poisson3d', 50],
  'Convection-diffusion, 100 × 100': ['convectionDiffusion2d', 100],
  'Elasticity, 12 × 12 × 12': ['elasticity3d', 12, '.A'],
};

const CONTENDERS = [
  { label: 'Automatic', colour: '#6fd3ff', options: {}, checked: true },
  { label: 'CG', colour: '#ffb454', options: { method: 'cg' }, checked: true },
  {
    label: 'CG + IC(0)',
    colour: '#7ee787',
    options: { method: 'cg', preconditioner: 'ic0' },
    checked: true,
  },
  {
    label: 'MINRES + Jacobi',
    colour: '#f5e663',
    options: { method: 'minres', preconditioner: 'jacobi' },
  },
  {
    label: 'BiCGSTAB + Jacobi',
    colour: '#ff7b9c',
    options: { method: 'bicgstab', preconditioner: 'jacobi' },
    checked: true,
  },
  {
    label: 'GMRES + ILU(0)',
    colour: '#c7a0ff',
    options: { method: 'gmres', preconditioner: 'ilu0' },
  },
  {
    label: 'GMRES + multigrid',
    colour: '#ffffff',
    options: { method: 'gmres', preconditioner: 'amg' },
  },
  { label: 'Your own', colour: '#4fe0c8' },
];

const device = await openPage('The solvers run on the CPU instead.');
const chart = new ConvergenceChart(byId('chart'));
/** The matrix, and the lines of code that make it. */
let problem;
let winner;
let running;

const chosen = () => CONTENDERS.filter(({ box }) => box.checked);
const settings = () => ({ rtol: Number(byId('rtol').value), backend: byId('backend').value });

function showCode() {
  const options = { ...(winner?.contender ?? chosen()[0])?.options, ...settings() };
  const fields = Object.entries(options).map(
    ([key, value]) => `${key}: ${JSON.stringify(value).replaceAll('"', "'")}`,
  );
  byId('code').textContent = [
    "import { solve } from 'webkrylov';",
    ...problem.code,
    ...problem.rhs.code,
    `const { x, converged } = await solve(A, b, { ${fields.join(', ')} });`,
  ].join('\n');
}

const onesFor = ({ rows }) => ({
  name: 'all ones',
  b: new Float64Array(rows).fill(1),
  code: ['const b = new Float64Array(A.rows).fill(1);'],
});

function setProblem(name, A, code, rhs = onesFor(A)) {
  running?.abort();
  [problem, winner, running] = [{ name, A, code, rhs }];
  drawPattern(byId('pattern'), A);
  byId('about').textContent =
    `${name}: ${A.rows.toLocaleString('en')} by ${A.cols.toLocaleString('en')}, ${A.colIdx.length.toLocaleString('en')} entries. b is ${rhs.name}.`;
  byId('results').replaceChildren();
  chart.reset(chosen());
  showState('');
}

function showState(text) {
  byId('state').textContent = text;
  byId('cancel').disabled = !running;
  byId('download').disabled = byId('answer').parentElement.hidden = !winner;
  if (winner) drawSolution(byId('answer'), winner.result.x);
  showCode();
}

function pickProblem() {
  const name = byId('problem').value;
  const [maker, size, field = ''] = PROBLEMS[name];
  const made = { ...gallery }[maker](size);
  setProblem(name, made.A ?? made, [
    `import { ${maker} } from 'webkrylov/gallery';`,
    '',
    `const A = ${maker}(${size})${field};`,
  ]);
}

async function openFile(file) {
  if (!file) return;
  try {
    const A = await readMatrix(await file.arrayBuffer());
    const fetched = `const response = await fetch(${JSON.stringify(encodeURIComponent(file.name))});`;
    setProblem(file.name, A, [
      "import { readMatrix } from 'webkrylov/io';",
      '',
      fetched,
      'const A = await readMatrix(await response.arrayBuffer());',
    ]);
  } catch (error) {
    notify(`${file.name}: ${error.message}`);
  }
}

async function openRightHandSide(file) {
  if (!file) return;
  try {
    const b = await readVector(await file.arrayBuffer());
    const { length } = b.re ?? b;
    if (length !== problem.A.rows)
      throw new Error(`It has ${length} numbers, but the matrix has ${problem.A.rows} rows.`);
    const url = JSON.stringify(encodeURIComponent(file.name));
    const code = [
      "const { readVector } = await import('webkrylov/io');",
      `const b = await readVector(await (await fetch(${url})).arrayBuffer());`,
    ];
    setProblem(problem.name, problem.A, problem.code, { name: `from ${file.name}`, b, code });
  } catch (error) {
    notify(`${file.name}: ${error.message}`);
  }
}

async function runContender(contender, curve, { signal }) {
  const cells = [contender.label, 'running', '', '', '', ''].map((text) => element('td', {}, text));
  cells[0].style.color = contender.colour;
  byId('results').append(element('tr', {}, ...cells));
  const show = (...texts) => texts.forEach((text, i) => (cells[i + 1].textContent = text));
  const [{ A, rhs }, { backend }] = [problem, settings()];
  const options = {
    ...contender.options,
    ...settings(),
    device: backend === 'webgpu' ? device : undefined,
    signal,
  };
  try {
    // The first solve also loads code and compiles shaders. The second shows what the method costs.
    const first = await solve(A, rhs.b, {
      ...options,
      onSetup({ stage, fraction }) {
        if (!signal.aborted) show(`${stage} ${Math.round(100 * fraction)}%`);
      },
      onProgress({ iteration, residual }) {
        if (signal.aborted) return;
        chart.add(curve, [[iteration, residual]]);
        show('running', iteration);
      },
    });
    const result = first.converged ? await solve(A, rhs.b, options) : first;
    chart.add(curve, result.history.entries());
    if (!contender.options.method)
      cells[0].textContent += ` (${result.method} + ${result.preconditioner})`;
    show(
      result.reason,
      result.iterations,
      result.relativeResidual.toExponential(1),
      `${Math.round(result.timings.total)} ms`,
      `${Math.round(Math.max(0, first.timings.total - result.timings.total))} ms`,
    );
    if (result.diagnosis)
      cells[1].append(element('p', { className: 'diagnosis' }, result.diagnosis.message));
    return { contender, result };
  } catch (error) {
    show(signal.aborted ? 'cancelled' : error.message);
    return undefined;
  }
}

async function race() {
  running?.abort();
  const controller = (running = new AbortController());
  winner = undefined;
  byId('results').replaceChildren();
  chart.reset(chosen());
  showState('Running one after another…');
  for (const [curve, contender] of chosen().entries()) {
    const { result } = (await runContender(contender, curve, controller)) ?? {};
    if (running !== controller || controller.signal.aborted) break;
    if (result?.converged && !(winner?.result.timings.total < result.timings.total))
      winner = { contender, result };
  }
  if (running !== controller) return;
  running = undefined;
  const verdict = winner
    ? `${winner.contender.label} was fastest, with set-up but without compilation.`
    : 'No solver converged.';
  showState(controller.signal.aborted ? 'Cancelled.' : verdict);
}

for (const contender of CONTENDERS) {
  contender.box = element('input', { type: 'checkbox', checked: contender.checked });
  byId('contenders').append(
    element('label', { className: 'choice' }, contender.box, ` ${contender.label}`),
  );
}
offerChoices(CONTENDERS.at(-1));
byId('problem').append(...Object.keys(PROBLEMS).map((name) => element('option', {}, name)));
if (!device) byId('backend').options[1].remove();

byId('problem').addEventListener('change', pickProblem);
byId('file').addEventListener('change', ({ target }) => openFile(target.files[0]));
byId('rhs').addEventListener('change', ({ target }) => openRightHandSide(target.files[0]));
document.addEventListener('change', showCode);
document.addEventListener('dragover', (event) => event.preventDefault());
document.addEventListener('drop', (event) => {
  event.preventDefault();
  void openFile(event.dataTransfer.files[0]);
});
byId('race').addEventListener('click', race);
byId('cancel').addEventListener('click', () => running.abort());
byId('download').addEventListener('click', () =>
  download('x.mtx', writeMatrixMarket(winner.result.x)),
);
byId('copy').addEventListener('click', async () => {
  try {
    await navigator.clipboard.writeText(byId('code').textContent);
    byId('state').textContent = 'Copied.';
  } catch {
    getSelection().selectAllChildren(byId('code'));
  }
});
pickProblem();
