import { isSoftware } from '../backends/webgpu/profile.js';
import { ownDevice } from '../backends/webgpu/shared-device.js';
import {
  dense,
  eigs,
  eigsh,
  lstsq,
  type LstsqResult,
  type RunOptions,
  solve,
  solveMany,
  type SparseMatrix,
} from '../index.js';
import { writeMatrixMarket } from '../io/index.js';
import { norm } from '../matrix/numbers.js';
import { propertiesOf } from '../matrix/properties.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { findAsymmetry } from '../matrix/survey.js';
import type { Vector } from '../matrix/values.js';
import type { Provenance } from '../problem/types.js';
import type { Arguments } from './arguments.js';
import { loadMass, loadMatrix, loadVectors, save } from './files.js';

export interface CommandOutput {
  readonly json: { converged?: boolean } & Record<string, unknown>;
  readonly lines: Record<string, string | string[]>;
}

export type Watchers = Pick<RunOptions, 'onProgress' | 'onSetup'>;
type Command = (input: Arguments, watchers: Watchers) => Promise<CommandOutput>;

async function adapterOf(backend: string): Promise<string> {
  if (backend === 'cpu') return 'none (CPU back end)';
  const info = (await ownDevice()).adapterInfo;
  return `${info.vendor} ${info.architecture}${isSoftware(info) ? ' (software)' : ''}`;
}

/** Why the last attempt was made, and what is wrong with the problem if anything is. */
function explained({
  attempts,
  diagnosis,
}: Pick<Provenance, 'attempts' | 'diagnosis'>): Record<string, string> {
  return {
    why: attempts[attempts.length - 1].why,
    ...(diagnosis && { diagnosis: `${diagnosis.code}. ${diagnosis.message}` }),
  };
}

const sides = ({ length }: Vector[]): string =>
  length > 1 ? `${length} right-hand sides` : 'right-hand side';

async function saveVectors(
  { flags }: Arguments,
  vectors: readonly Vector[],
  rows: number,
): Promise<void> {
  if (flags.output)
    await save(
      flags.output,
      writeMatrixMarket(vectors.length === 1 ? vectors[0] : asColumns(vectors, rows)),
    );
}

/** `source` says where b came from. */
async function loadSystem(input: Arguments): Promise<{
  A: SparseMatrix;
  B: Vector[];
  x0: Vector[] | undefined;
  source: string;
}> {
  const { rhs, x0 } = input.flags;
  const loaded = await loadMatrix(input);
  const given = rhs === 'ones' ? [] : await (rhs ? loadVectors('rhs', input) : loaded.ownRhs());
  return {
    A: loaded.A,
    B: given.length > 0 ? given : [new Float64Array(loaded.A.rows).fill(1)],
    x0: x0 ? await loadVectors('x0', input) : undefined,
    source: given.length > 0 ? (rhs ?? 'from the file') : 'ones',
  };
}

const solveCommand: Command = async (input, watchers) => {
  const { A, B, x0, source } = await loadSystem(input);
  const options = { ...input.options, ...watchers };
  const {
    x,
    profile: _,
    ...result
  } = await (B.length > 1
    ? solveMany(A, B, { ...options, x0 })
    : solve(A, B[0], { ...options, x0: x0?.[0] }));
  await saveVectors(input, B.length > 1 ? x : [x], A.cols);
  const adapter = await adapterOf(result.backend);
  const earlier = result.attempts
    .slice(0, -1)
    .map((one) => `${one.method} with ${one.preconditioner} (${one.outcome}). ${one.why}`);
  return {
    json: { rows: A.rows, entries: A.colIdx.length, rhs: source, adapter, ...result },
    lines: {
      system: `${A.rows} unknowns, ${A.colIdx.length} entries, ${sides(B)} ${source}`,
      adapter,
      method: `${result.method}, preconditioner ${result.preconditioner}, precision ${result.precision}`,
      ...(earlier.length > 0 && { 'tried first': earlier }),
      iterations: `${result.iterations} (${result.reason})`,
      ...(result.rule && { [result.rule.name]: result.rule.value.toExponential(2) }),
      'true residual': `${result.relativeResidual.toExponential(2)} relative`,
      time: `${(result.timings.total / 1000).toFixed(2)} s`,
      ...explained(result),
    },
  };
};

const lstsqCommand: Command = async (input, watchers) => {
  const { A, B, x0, source } = await loadSystem(input);
  const fits: LstsqResult[] = [];
  for (const [j, b] of B.entries())
    fits.push(await lstsq(A, b, { ...input.options, ...watchers, x0: x0?.[j] }));
  await saveVectors(
    input,
    fits.map(({ x }) => x),
    A.cols,
  );
  const columns = fits.map((fit) => ({ ...fit, x: undefined }));
  const result = {
    ...(columns.find(({ converged }) => !converged) ?? columns[0]),
    ...(B.length > 1 && { columns }),
  };
  const adapter = await adapterOf(result.backend);
  return {
    json: { rows: A.rows, cols: A.cols, entries: A.colIdx.length, rhs: source, adapter, ...result },
    lines: {
      system: `${A.rows} by ${A.cols}, ${A.colIdx.length} entries, ${sides(B)} ${source}`,
      adapter,
      method: `${result.method}, precision ${result.precision}`,
      iterations: `${result.iterations} (${result.reason})`,
      'residual norm': columns.map(({ residualNorm }) => residualNorm.toPrecision(12)).join(', '),
      'normal residual': `${result.normalResidual.toExponential(2)} relative`,
      ...explained(result),
    },
  };
};

function asColumns(vectors: readonly Vector[], rows: number): SparseMatrix {
  const cols = vectors.length;
  const byRows = (planes: Float64Array[]): Float64Array =>
    Float64Array.from({ length: rows * cols }, (_, k) => planes[k % cols][Math.floor(k / cols)]);
  const re = byRows(vectors.map((vector) => ('re' in vector ? vector.re : vector)));
  const imaginary = vectors.flatMap((vector) => ('im' in vector ? [vector.im] : []));
  return dense({ rows, cols, values: imaginary.length > 0 ? { re, im: byRows(imaginary) } : re });
}

const eigsCommand: Command = async (input, watchers) => {
  const { A } = await loadMatrix(input);
  const { mass, output } = input.flags;
  const options = { ...input.options, ...watchers };
  const general = !mass && A.rows === A.cols && findAsymmetry(parseCsr(A));
  const M = mass ? await loadMass(mass, input) : undefined;
  const { vectors, ...found } = await (general ? eigs(A, options) : eigsh(A, { ...options, M }));
  if (output) await save(output, writeMatrixMarket(asColumns(vectors, A.rows)));
  const adapter = await adapterOf(found.backend);
  const { re, im } = Array.isArray(found.values)
    ? { re: found.values, im: undefined }
    : found.values;
  const result = { ...found, values: im ? { re: [...re], im: [...im] } : re };
  const values = Array.from(re, (value, i) => [
    `eigenvalue ${i + 1}`,
    `${value.toPrecision(12)}${im ? ` ${im[i] < 0 ? '-' : '+'} ${Math.abs(im[i]).toPrecision(12)}i` : ''} (residual ${result.residuals[i].toExponential(1)})`,
  ]);
  return {
    json: { rows: A.rows, adapter, ...result },
    lines: {
      adapter,
      iterations: `${result.iterations} (${result.reason})`,
      ...Object.fromEntries(values),
      ...explained(result),
    },
  };
};

const infoCommand: Command = async (input) => {
  const loaded = await loadMatrix(input);
  const A = parseCsr(loaded.A);
  const square = A.rows === A.cols ? propertiesOf(A) : undefined;
  // A workspace may hold several vectors, of which none is known to be the right-hand side.
  const ownRhs = await loaded.ownRhs().catch(() => []);
  const json = {
    rows: A.rows,
    cols: A.cols,
    entries: A.colIdx.length,
    complex: Boolean(A.values.im),
    hermitian: square?.hermitian ?? false,
    frobeniusNorm: norm(A.values),
    zeroOnDiagonal: square ? !square.fullDiagonal || square.emptyRows : undefined,
    hasRightHandSide: ownRhs.length > 0,
  };
  const yesOrNo = (fact: boolean | undefined): string => (fact ? 'yes' : 'no');
  return {
    json,
    lines: {
      size: `${A.rows} by ${A.cols}, ${json.entries} ${json.complex ? 'complex' : 'real'} entries`,
      [json.complex ? 'Hermitian' : 'symmetric']: yesOrNo(json.hermitian),
      'Frobenius norm': json.frobeniusNorm.toPrecision(12),
      ...(square && { 'zero on diagonal': yesOrNo(json.zeroOnDiagonal) }),
      'right-hand side': yesOrNo(json.hasRightHandSide),
    },
  };
};

export const COMMANDS: Record<Arguments['command'], Command> = {
  solve: solveCommand,
  lstsq: lstsqCommand,
  eigs: eigsCommand,
  info: infoCommand,
};
