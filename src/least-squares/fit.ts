// Takes a least-squares problem the way that its scales call for. A small normal residual says
// nothing of the directions that light rows or small columns decide, so those get a second route.
import { MOST_QR_WORK, pseudoInverse } from '../direct/pseudo-inverse.js';
import { RowBuilder } from '../matrix/builder.js';
import { lineMaxima, type Csr } from '../matrix/csr.js';
import { exactResidual } from '../matrix/exact-residual.js';
import {
  addScaled,
  asComplex,
  copyInto,
  copyOf,
  entrywise,
  norm,
  zeros,
  type Numbers,
} from '../matrix/numbers.js';
import { spreadOf } from '../matrix/survey.js';
import { parseVector } from '../matrix/values.js';
import { stopRule } from '../problem/options.js';
import type { Overrides } from '../problem/placement.js';
import type { SystemMatrix } from '../problem/system-matrix.js';
import type { Diagnosis } from '../problem/types.js';
import { pauseFor } from '../yield.js';
import { minimize } from './refinement.js';
import { fitWithScaledColumns, type Minimizer } from './scaled-columns.js';
import type { LstsqOptions, LstsqResult } from './types.js';

/** From this spread on, the tolerance no longer reaches all rows or all columns. */
const BAD_SPREAD = 1e3;
/** A check by QR may always take this much, and else as much as the steps took. */
const FREE_WORK = 1e7;
/** A looser tolerance asks for an early iterate, and not for the exact fit. */
const EXACTING = 1e-8;
/** In tolerances: an iterate this close to the fit by QR stands. */
const CLOSE = 100;

export async function fit(
  A: SystemMatrix,
  b: Numbers,
  x0: Numbers | undefined,
  options: LstsqOptions,
  overrides: Overrides,
): Promise<LstsqResult> {
  const iterate: Minimizer = (matrix, rhs, start, changes) =>
    minimize(matrix, rhs, start, { ...options, ...changes }, overrides);
  const { rtol, atol, maxIterations, signal } = stopRule(options, 2 * Math.max(A.rows, A.cols));
  if (A.free || A.colIdx.length === 0 || rtol === 0 || maxIterations === 0)
    return iterate(A, b, x0, {});

  const complex = Boolean(A.values.im ?? b.im ?? x0?.im);
  const inField = (values: Numbers): Numbers => (complex ? asComplex(values) : values);
  const system = withDamping(A, inField(b), options.damp ?? 0);
  const start = inField(x0 ?? zeros(A.cols, false));
  const { columns } = lineMaxima(system.A);
  const spread = Math.max(spreadOf(columns), spreadOf(lineMaxima(A).rows));
  const scaled = spread > BAD_SPREAD;
  const byQr = async (maxWork: number): Promise<Numbers | undefined> => {
    const inverse = await pseudoInverse(system.A, maxWork, pauseFor(signal, options.onSetup));
    const x = inverse?.solve(exactResidual(system.A, start, system.b));
    if (x) addScaled(x, 1, start);
    return x && Number.isFinite(norm(x)) ? x : undefined;
  };
  /** The verdict on another x, with the steps that went before. */
  const judged = async (
    x: Numbers,
    before: LstsqResult,
    cause: Diagnosis,
  ): Promise<LstsqResult> => {
    const verdict = await iterate(A, b, x, { maxIterations: 0, onProgress: undefined });
    const { converged, residualNorm, relativeResidual, normalResidual } = verdict;
    const figures = { converged, residualNorm, relativeResidual, normalResidual };
    const reason = converged ? 'converged' : before.converged ? 'stagnation' : before.reason;
    return { ...before, ...figures, x: verdict.x, reason, diagnosis: cause };
  };

  // Steps on a badly scaled matrix are a first try only.
  const trial = scaled && maxIterations > TRIAL_STEPS && options.maxIterations === undefined;
  const plain = await iterate(A, b, x0, trial ? { maxIterations: TRIAL_STEPS } : {});
  const cutShort = plain.reason === 'max-iterations' && options.maxIterations !== undefined;
  const content = plain.residualNorm <= atol || (plain.converged && rtol > EXACTING && !scaled);
  if (cutShort || content || (options.method && !scaled)) return plain;

  const stepWork = plain.matvecs * A.colIdx.length;
  const exact = await byQr(scaled ? MOST_QR_WORK : Math.min(MOST_QR_WORK, FREE_WORK + stepWork));
  if (exact) {
    const own = parseVector(plain.x, 'x', A.cols);
    if (plain.converged && agree(own, exact, columns, CLOSE * rtol)) return plain;
    const result = await judged(exact, plain, handedToQr(scaled, spread));
    return result.converged || scaled ? result : plain;
  }
  if (!scaled) return plain;
  const balanced = await fitWithScaledColumns(system, start, { rtol, maxIterations }, iterate);
  const result = await judged(
    balanced.x,
    joined(plain, balanced.runs),
    badlyScaled(spread, balanced.settled),
  );
  return balanced.settled ? result : { ...result, converged: false, reason: 'stagnation' };
}

const TRIAL_STEPS = 300;

function withDamping(A: Csr, b: Numbers, damp: number): { A: Csr; b: Numbers } {
  if (damp === 0) return { A, b };
  const stacked = new RowBuilder(A.rows + A.cols, Boolean(A.values.im), A.colIdx.length + A.cols);
  for (let row = 0; row < A.rows + A.cols; row++) {
    if (row >= A.rows) stacked.add(row - A.rows, damp);
    else
      for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++)
        stacked.copy(A.colIdx[k], A.values, k);
    stacked.endRow();
  }
  const longer = zeros(A.rows + A.cols, Boolean(b.im));
  copyInto(longer, b);
  return { A: stacked.finish(A.cols), b: longer };
}

/** In the caller's units, and in those in which all columns have one size. */
function agree(x: Numbers, exact: Numbers, columnSizes: Float64Array, share: number): boolean {
  const gap = copyOf(x);
  addScaled(gap, -1, exact);
  const weighed = (values: Numbers): number => norm(entrywise(values, { re: columnSizes }));
  return norm(gap) <= share * norm(exact) && weighed(gap) <= share * weighed(exact);
}

function joined(first: LstsqResult, later: readonly LstsqResult[]): LstsqResult {
  return later.reduce(
    (all, run) => ({
      ...all,
      iterations: all.iterations + run.iterations,
      matvecs: all.matvecs + run.matvecs,
      history: all.history.concat(run.history.slice(1)),
      attempts: all.attempts.concat(run.attempts),
    }),
    first,
  );
}

function handedToQr(scaled: boolean, spread: number): Diagnosis {
  const cause = scaled
    ? `Rows or columns differ in size by a factor of ${spread.toExponential(0)}`
    : 'The columns are close to dependent';
  return {
    code: scaled ? 'badly-scaled' : 'ill-conditioned',
    message: `${cause}, so x comes from a QR factorization on the host. Centre and scale the variables, or set damp, for a fit that is less sensitive to noise.`,
  };
}

function badlyScaled(spread: number, settled: boolean): Diagnosis {
  const outcome = settled ? 'so the columns were scaled' : 'which keeps the fit from settling';
  return {
    code: 'badly-scaled',
    message: `Rows or columns differ in size by a factor of ${spread.toExponential(0)}, ${outcome}. Centre and scale the variables, and use smaller weights.`,
  };
}
