// Takes a least-squares problem the way that its scales call for. A small normal residual says
// nothing of the directions that light rows or small columns decide, so those get a second route.
import type { CompleteFactors } from '../direct/factors.js';
import { MOST_QR_WORK, pseudoInverse } from '../direct/pseudo-inverse.js';
import { RowBuilder } from '../matrix/builder.js';
import { adjoint, multiply, scaledMatrix, type Csr } from '../matrix/csr.js';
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
import { rowSurvey, spreadOf, surveyColumns } from '../matrix/survey.js';
import { parseVector } from '../matrix/values.js';
import { inverseBy } from '../direct/inverse.js';
import type { Spec } from '../preconditioners/spec.js';
import { DEFAULT_MEMORY_LIMIT, stopRule } from '../problem/options.js';
import type { Overrides } from '../problem/placement.js';
import type { SystemMatrix } from '../problem/system-matrix.js';
import type { Diagnosis } from '../problem/types.js';
import { once } from '../scheduler/operator.js';
import { paced, pauseFor } from '../yield.js';
import { findDependence } from './dependent-columns.js';
import { hasFullRank, named, normalFactors } from './normal-matrix.js';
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

/** Steps before a factorization is considered, and before a badly scaled matrix is given up. */
const [FIRST_STEPS, TRIAL_STEPS] = [20, 300];
/** With fewer, the steps are over before factors would pay. */
const FACTORED_COLUMNS = 200;

export async function fit(
  A: SystemMatrix,
  b: Numbers,
  x0: Numbers | undefined,
  options: LstsqOptions,
  spec: Spec | undefined,
  overrides: Overrides,
): Promise<LstsqResult> {
  const { damp = 0, memoryLimit = DEFAULT_MEMORY_LIMIT } = options;
  const pause = pauseFor(options.signal, options.onSetup);
  const normal = spec && spec.type !== 'none' ? named(spec, A, damp, pause) : undefined;
  const iterate: Minimizer = (matrix, rhs, start, changes) =>
    minimize(
      matrix,
      rhs,
      start,
      { ...options, ...changes },
      overrides,
      matrix === A ? normal : undefined,
      spec,
    );
  const { rtol, atol, maxIterations } = stopRule(options, 2 * Math.max(A.rows, A.cols));
  if (A.free || A.colIdx.length === 0 || rtol === 0 || maxIterations === 0)
    return iterate(A, b, x0, {});

  const complex = Boolean(A.values.im ?? b.im ?? x0?.im);
  const inField = (values: Numbers): Numbers => (complex ? asComplex(values) : values);
  const system = withDamping(A, inField(b), damp);
  const start = inField(x0 ?? zeros(A.cols, false));
  const columns = (await paced(surveyColumns(system.A), pause)).maxima;
  const rowSpread = spreadOf(rowSurvey(A).maxima);
  const spread = Math.max(spreadOf(columns), rowSpread);
  const scaled = spread > BAD_SPREAD;
  const byQr = async (maxWork: number): Promise<{ x: Numbers; rank: number } | undefined> => {
    const inverse = await pseudoInverse(system.A, maxWork, pause);
    const x = inverse?.solve(exactResidual(system.A, start, system.b));
    if (x) addScaled(x, 1, start);
    return x && Number.isFinite(norm(x)) ? { x, rank: inverse!.rank } : undefined;
  };
  /** The verdict on another x, with the steps that went before. */
  const judged = async (
    x: Numbers,
    before: LstsqResult,
    cause: Diagnosis,
  ): Promise<LstsqResult> => {
    const verdict = await minimize(A, b, x, { ...options, maxIterations: 0 }, overrides);
    const { converged, residualNorm, relativeResidual, normalResidual } = verdict;
    const figures = { converged, residualNorm, relativeResidual, normalResidual };
    const reason = converged ? 'converged' : before.converged ? 'stagnation' : before.reason;
    return { ...before, ...figures, x: verdict.x, reason, diagnosis: cause };
  };

  const dependence = once(async () =>
    damp === 0 ? findDependence(A, memoryLimit, pause) : undefined,
  );
  /** The fit by the independent columns, less its part in the null space, if they are fewer than `rank`. */
  const byIndependent = async (
    before: LstsqResult,
    rank: number = A.cols,
  ): Promise<LstsqResult | undefined> => {
    const found = await dependence();
    if (!found || found.independent.cols >= rank) return undefined;
    const { nullSpace, independent, embedding } = found;
    const rest = {
      ...following(options, before),
      maxIterations: options.maxIterations && Math.max(1, maxIterations - before.iterations),
    };
    const part = await fit(
      independent,
      exactResidual(A, start, system.b),
      undefined,
      rest,
      undefined,
      overrides,
    );
    const x = nullSpace.remove(multiply(embedding, parseVector(part.x, 'x', independent.cols)));
    addScaled(x, 1, start);
    const result = await judged(x, joined(before, [part]), lacksRank(nullSpace.dimension));
    return part.converged ? result : { ...result, converged: false, reason: part.reason };
  };

  // Factors are solved with on the CPU, so a solve that was given to a GPU does without them.
  const mayFactor =
    !spec && A.cols >= FACTORED_COLUMNS && options.backend !== 'webgpu' && !options.device;
  // Steps on a badly scaled matrix are a first try only.
  const unlimited =
    scaled && options.maxIterations === undefined
      ? Math.min(maxIterations, TRIAL_STEPS)
      : maxIterations;
  let plain = await iterate(A, b, x0, {
    maxIterations: mayFactor ? Math.min(unlimited, FIRST_STEPS) : unlimited,
  });
  const unfinished = plain.reason === 'max-iterations' && plain.iterations < maxIterations;
  if (mayFactor && (unfinished || (scaled && plain.converged))) {
    const some = await normalFactors(A, damp, memoryLimit, pause);
    const shortest = some && !hasFullRank(some, rowSpread) && (await byIndependent(plain));
    if (shortest) return shortest;
    const found = some && hasFullRank(some) ? some : undefined;
    const x = parseVector(plain.x, 'x', A.cols);
    const rest = {
      ...following(options, plain),
      maxIterations: (found ? maxIterations : unlimited) - plain.iterations,
    };
    if (found) {
      if (scaled) refine(system, x, found);
      // CG does not mind the factor between the two scales.
      const inverse = { type: 'cholesky', setUp: () => Promise.resolve(inverseBy(found.factors)) };
      return joined(plain, [
        await minimize(A, b, x, { ...rest, backend: 'cpu' }, overrides, inverse),
      ]);
    }
    plain = joined(plain, [await minimize(A, b, x, rest, overrides)]);
  }
  const cutShort = plain.reason === 'max-iterations' && options.maxIterations !== undefined;
  const content = plain.residualNorm <= atol || (plain.converged && rtol > EXACTING && !scaled);
  if (cutShort || content || ((options.method || normal) && !scaled)) return plain;

  const stepWork = plain.matvecs * A.colIdx.length;
  const exact = await byQr(scaled ? MOST_QR_WORK : Math.min(MOST_QR_WORK, FREE_WORK + stepWork));
  const own = parseVector(plain.x, 'x', A.cols);
  if (exact && plain.converged && agree(own, exact.x, columns, CLOSE * rtol)) return plain;
  const shortest = (exact || scaled) && (await byIndependent(plain, exact?.rank));
  if (shortest) return shortest;
  if (exact) {
    const result = await judged(exact.x, plain, handedToQr(scaled, spread));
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

/** The options, with progress that counts on from the steps that went before. */
function following(options: LstsqOptions, { iterations }: LstsqResult): LstsqOptions {
  const { onProgress } = options;
  return {
    ...options,
    onProgress:
      onProgress &&
      ((progress) => onProgress({ ...progress, iteration: iterations + progress.iteration })),
  };
}

/** The corrected semi-normal equations (Björck 1987), which heavy rows cannot stop early. */
function refine(
  { A, b }: { A: Csr; b: Numbers },
  x: Numbers,
  { factors, scale }: { factors: CompleteFactors; scale: number },
): void {
  const backward = adjoint(scaledMatrix(A, scale));
  for (let round = 0; round < 4; round++)
    addScaled(x, scale, factors.solve(multiply(backward, exactResidual(A, x, b))));
}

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
      ...run,
      iterations: all.iterations + run.iterations,
      matvecs: all.matvecs + run.matvecs,
      history: all.history.concat(run.history.slice(1)),
      attempts: all.attempts.concat(run.attempts),
    }),
    first,
  );
}

function lacksRank(nullity: number): Diagnosis {
  return {
    code: 'singular',
    message: `The columns are dependent, with a null space of dimension ${nullity}, so x is the fit nearest to the starting guess. Add an equation for each free direction, or set damp, to choose another.`,
  };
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
