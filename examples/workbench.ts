import type { SparseMatrix, Vector } from 'webkrylov';
import { writeMatrixMarket } from 'webkrylov/io';
import { ConvergenceChart } from './shared/chart.js';
import { clearError, LatestWork, showError } from './shared/errors.js';
import { download, onFilesChosen, onFilesDropped } from './shared/files.js';
import { byId, element, openPage, withCommas } from './shared/page.js';
import { startTable } from './shared/table.js';
import { chosenFor, offerContenders, showContendersOf } from './workbench-contenders.js';
import type { Options, Task } from './workbench-contenders.js';
import { type Files, matrixIn, rightHandSideIn, sortFiles } from './workbench-files.js';
import { drawPattern, drawSolution } from './workbench-plots.js';
import { ask } from './workbench-questions.js';
import { COLUMNS, type Finisher, runContender } from './workbench-race.js';
import { codeFor, fromGallery, GALLERY, lengthOf, loneTriangleOf } from './workbench-system.js';
import { type Input, mirrored, onesFor, type System, toCsv } from './workbench-system.js';
import { leadersOf, verdictOn } from './workbench-verdict.js';

const device = await openPage('The solvers run on the CPU instead.');
const chart = new ConvergenceChart(byId('chart'));
const [problem, backend, rtol] = ['problem', 'backend', 'rtol'].map((id) =>
  byId(id, HTMLSelectElement),
);
const [matrixField, rhsField, fit, mirror] = ['file', 'rhs', 'fit', 'mirror'].map((id) =>
  byId(id, HTMLInputElement),
);
const [loading, racing] = [new LatestWork(), new LatestWork()];
/** The matrix as it was given, before any mirroring. */
let given: Input<SparseMatrix>;
let system: System;
/** A right-hand side from a file of its own also serves the next matrix file of its size. */
let keptRhs: Input<Vector> | undefined;
let winner: Finisher | undefined;

const task = (): Task => (fit.checked ? 'lstsq' : 'solve');
const settings = (): Options => ({
  rtol: Number(rtol.value),
  backend: (['webgpu', 'cpu'] as const).find((name) => name === backend.value) ?? 'auto',
});

function showCode(): void {
  const { choices } = winner?.contender ?? chosenFor(task())[0] ?? {};
  byId('code').textContent = codeFor(system, task(), { ...choices, ...settings() });
}

function showState(text: string, running = false): void {
  byId('state').textContent = text;
  byId('cancel', HTMLButtonElement).disabled = !running;
  byId('solution').hidden = !winner;
  if (winner) drawSolution(byId('answer', HTMLCanvasElement), winner.result.x);
  showCode();
}

/** Ends the race and forgets its results, since they belong to another system or task. */
function clearRace(): void {
  racing.cancel();
  clearError(byId('race'));
  winner = undefined;
  showContendersOf(task());
  byId('results').replaceChildren();
  chart.reset(chosenFor(task()), fit.checked ? 'residual of AᵀAx = Aᵀb' : 'relative residual');
  showState('');
}

function setSystem(A: Input<SparseMatrix>, b: Input<Vector>): void {
  system = { A, b };
  const { rows, cols, colIdx } = A.value;
  drawPattern(byId('pattern', HTMLCanvasElement), A.value);
  byId('about').textContent =
    `${A.name}: ${withCommas(rows)} by ${withCommas(cols)}, ${withCommas(colIdx.length)} entries.`;
  byId('rhs-name').textContent = `b is ${b.name}.`;
  byId('ones').hidden = b.name === 'all ones';
  clearRace();
}

function setMatrix(A: Input<SparseMatrix>, b = onesFor(A.value)): void {
  given = A;
  fit.checked = fit.disabled = A.value.rows !== A.value.cols;
  mirror.checked = false;
  mirror.parentElement!.hidden = !loneTriangleOf(A.value);
  setSystem(A, b);
}

/** Each way of giving a system outdates the others, with their errors and questions. */
function load(control: Element, work: (signal: AbortSignal) => unknown): Promise<void> {
  for (const field of [problem, matrixField, rhsField, mirror]) clearError(field);
  return loading.run(control, work);
}

async function openFiles({ matrix, rhs }: Files, signal: AbortSignal): Promise<void> {
  if (matrix) {
    const A = await matrixIn(matrix, signal);
    if (rhs || (keptRhs && lengthOf(keptRhs.value) !== A.value.rows)) keptRhs = undefined;
    problem.value = '';
    setMatrix(A, keptRhs);
  }
  try {
    const b = await rightHandSideIn((rhs ?? matrix)!, system.A.value, !rhs, signal);
    if (!b) return;
    keptRhs = rhs && b;
    setSystem(system.A, b);
  } catch (error) {
    if (!signal.aborted) showError(rhsField, error);
  }
}

/** `field` is set if the visitor has said what the files are, by giving them to one. */
function receive(files: File[], field?: Element | null): Promise<void> {
  return load(matrixField, async (signal) => {
    const told = field &&
      files.length === 1 && { [field === rhsField ? 'rhs' : 'matrix']: files[0] };
    await openFiles(told || (await sortFiles(files, system.A.value, signal)), signal);
  });
}

function race(): Promise<void> {
  clearRace();
  return racing.run(byId('race'), async (signal) => {
    const contenders = chosenFor(task());
    if (contenders.length === 0) throw new Error('Tick at least one contender.');
    showState('Running one after another…', true);
    const options = { ...settings(), ...(backend.value === 'webgpu' && { device }), signal };
    const addRow = startTable(byId('results'), COLUMNS);
    const finishers: Finisher[] = [];
    for (const [curve, contender] of contenders.entries()) {
      const finisher = await runContender(contender, curve, { system, options, chart, addRow });
      signal.throwIfAborted();
      if (finisher) finishers.push(finisher);
    }
    const leaders = leadersOf(finishers.filter(({ result }) => result.converged));
    winner = leaders[0];
    showState(verdictOn(leaders));
    if (winner || fit.checked) return;
    const unsolvable = finishers.some(({ result }) => result.diagnosis?.code === 'inconsistent');
    const question = unsolvable ? 'No x solves this system exactly.' : 'It may have no solution.';
    fit.checked = await ask(byId('race'), question, [['Fit it by least squares', true]], signal);
    void race();
  });
}

function pickFromGallery(): Promise<void> {
  keptRhs = undefined;
  return load(problem, () => setMatrix(fromGallery(problem.value)));
}

offerContenders();
problem.append(...Object.keys(GALLERY).map((name) => element('option', {}, name)));
problem.selectedIndex = 1;
if (!device) backend.options[1].remove();

problem.addEventListener('change', pickFromGallery);
for (const field of [matrixField, rhsField]) onFilesChosen(field, (files) => receive(files, field));
onFilesDropped((files, target) =>
  receive(files, target.closest('label')?.querySelector('[type=file]')),
);
byId('ones').addEventListener('click', () => {
  keptRhs = undefined;
  void load(rhsField, () => setSystem(system.A, onesFor(system.A.value)));
});
mirror.addEventListener('change', () =>
  load(mirror, () => setSystem(mirror.checked ? mirrored(given) : given, system.b)),
);
fit.addEventListener('change', clearRace);
document.addEventListener('change', showCode);
byId('race').addEventListener('click', race);
byId('cancel').addEventListener('click', () => {
  racing.cancel();
  showState('Cancelled.');
});
byId('download').addEventListener('click', () =>
  download('x.mtx', writeMatrixMarket(winner!.result.x)),
);
byId('download-csv').addEventListener('click', () => download('x.csv', toCsv(winner!.result.x)));
byId('copy').addEventListener('click', async () => {
  try {
    await navigator.clipboard.writeText(byId('code').textContent);
    byId('state').textContent = 'Copied.';
  } catch {
    getSelection()?.selectAllChildren(byId('code'));
  }
});
await pickFromGallery();
