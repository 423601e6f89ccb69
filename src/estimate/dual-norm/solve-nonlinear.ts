// Inexact Picard and Newton iterations, with the outer and the inner test in the dual norm
// (Arioli and Loghin 2008).
import { KrylovError, show } from '../../errors.js';
import type { RealMatrix } from '../../matrix/linear-operator.js';
import { addScaled, copyOf, largestPart, norm, type Numbers, zeros } from '../../matrix/numbers.js';
import type { SparseMatrix } from '../../matrix/sparse-matrix.js';
import { isArrayLike, parseVector } from '../../matrix/values.js';
import {
  checkArgument,
  CHECKED_LATER,
  checkOptions,
  FUNCTION,
  integer,
  NON_NEGATIVE,
  optionError,
  POSITIVE,
  type Rules,
} from '../../option-checks.js';
import { stopRule } from '../../problem/options.js';
import type { StopReason } from '../../problem/types.js';
import { unlessAborted } from '../../scheduler/batches.js';
import { credibleSize } from '../../stopping/norms.js';
import { pauseFor } from '../../yield.js';
import { type InnerReport, InnerSolves, type SaddleRegularization } from './inner-solves.js';
import { DEFAULT_RESTART } from './methods.js';
import { namesGpu, NormMatrix } from './norm-matrix.js';
import { parseNullSpace, withoutNullSpace } from './null-space.js';
import { parseNormOptions } from './rule.js';
import { DUAL_NORM_RULES, type DualNormOptions, type DualNormResult } from './solve-dual-norm.js';

/** Gives r = −F(x). */
export type Residual = (x: Float64Array) => ArrayLike<number> | Promise<ArrayLike<number>>;
/** Gives the Jacobian of F for Newton's method, or the matrix with frozen coefficients for Picard's. */
export type Linearization = (x: Float64Array) => RealMatrix | Promise<RealMatrix>;

export interface NonlinearOptions extends DualNormOptions {
  H: SparseMatrix;
  x0?: ArrayLike<number>;
  /** Outer steps. Default 100. */
  maxIterations?: number;
  /** Steps of each inner solve. Default: as `maxIterations` of `solve`. */
  maxInnerIterations?: number;
  /** An inner solve reduces the dual norm d by min(factor·d^exponent, 0.9). Defaults 0.1 and 0.25. */
  forcing?: {
    /** The factor in the forcing term. Default 0.1. */
    factor?: number;
    /** The power of the dual norm in the forcing term. Default 0.25. */
    exponent?: number;
  };
  /** Lets the three-term methods take a saddle-point matrix. */
  regularization?: SaddleRegularization;
}

export interface NonlinearResult extends Pick<
  DualNormResult<Float64Array>,
  'x' | 'converged' | 'reason' | 'rule'
> {
  /** The outer steps that were taken. */
  iterations: number;
  /** ‖r‖₂, as a share of the first. */
  relativeResidual: number;
  /** The rule's value at the start and after each outer step. */
  history: number[];
  /** The linear solve of each outer step. */
  inner: InnerReport[];
}

const RULES: Rules<NonlinearOptions> = {
  ...DUAL_NORM_RULES,
  maxInnerIterations: integer(1),
  forcing: CHECKED_LATER,
  regularization: CHECKED_LATER,
};

const OUTER_STEPS = 100;
/** The paper's tolerance can exceed 1, and then nothing would move. */
const LOOSEST = 0.9;
/** Newton's last steps would otherwise ask for more than f64 holds. */
const TIGHTEST = 1e-12;
const DIVERGED = 1e11;
/** Outer steps that may pass without a new lowest residual. */
const PATIENCE = 20;

/** Solves F(x) = 0 for a real x, until ‖F(x)‖_H⁻¹ ≤ max(rtol·stability·‖x‖_H, atol). */
export async function solveNonlinear(
  residual: Residual,
  linearize: Linearization,
  given: NonlinearOptions,
): Promise<NonlinearResult> {
  checkArgument(residual, FUNCTION, 'The residual');
  checkArgument(linearize, FUNCTION, 'The linearization');
  const options = checkOptions(given, RULES, 'solveNonlinear');
  const { stability = 1, maxIterations = OUTER_STEPS, signal, onProgress } = options;
  const { H: matrix, inverse: spec } = parseNormOptions(options);
  if (!matrix || matrix.values.im)
    throw optionError("solveNonlinear needs the option H, the real matrix of the problem's norm.");
  const { rows } = matrix;
  const { factor = 0.1, exponent = 0.25 } = checkOptions(
    options.forcing,
    { factor: POSITIVE, exponent: NON_NEGATIVE },
    'forcing',
  );
  const regularization = parseRegularization(options.regularization, rows);
  const nullSpace = parseNullSpace(options.nullSpace, rows);
  const { rtol, atol } = stopRule(options, rows);
  let x = options.x0 === undefined ? zeros(rows, false) : realVector(options.x0, 'x0', rows);

  signal?.throwIfAborted();
  const H = new NormMatrix(matrix);
  const inverse = await withoutNullSpace(
    await H.invert(spec, pauseFor(signal), namesGpu(options)),
    H,
    regularization ? [] : nullSpace,
  );
  const { method = 'auto', restart = DEFAULT_RESTART, maxInnerIterations } = options;
  const settings = { ...options, method, restart, inverse: spec, regularization };
  const solves = new InnerSolves(
    { matrix, H, inverse },
    { ...settings, maxIterations: maxInnerIterations, onProgress: undefined },
  );

  const [history, dualNorms, norms]: number[][] = [[], [], []];
  const inner: NonlinearResult['inner'] = [];
  const result = (reason: StopReason): NonlinearResult => ({
    x: x.re,
    converged: reason === 'converged',
    reason,
    iterations: inner.length,
    rule: { name: 'hinv', value: history[history.length - 1] },
    relativeResidual: norms[norms.length - 1] / (norms[0] || 1),
    history,
    inner,
  });
  /** What the dual norm of b is to a linear system. */
  let reach: number | undefined;
  for (let next = x; ;) {
    const values = await unlessAborted(Promise.resolve(residual(next.re.slice())), signal);
    if (inner.length > 0 && overflows(values)) return result('diverged');
    const r = realVector(values, 'The residual', rows);
    x = next;
    const dualNorm = (await inverse.norm(r)) * Math.sqrt(H.scale);
    const size = (stability * (await H.norm(x))) / Math.sqrt(H.scale);
    reach ??= size + dualNorm;
    history.push(dualNorm && dualNorm / credibleSize(size, reach, dualNorm));
    dualNorms.push(dualNorm);
    norms.push(norm(r));
    if (inner.length > 0)
      onProgress?.({ iteration: inner.length, residual: dualNorm / dualNorms[0] });
    if (history[inner.length] <= rtol || dualNorm <= atol) return result('converged');
    if (dualNorm > DIVERGED * dualNorms[0]) return result('diverged');
    if (inner.length === maxIterations) return result('max-iterations');
    if (dualNorms.indexOf(Math.min(...dualNorms)) < inner.length - PATIENCE)
      return result('stagnation');

    const K = await unlessAborted(Promise.resolve(linearize(x.re.slice())), signal);
    const reduction = Math.max(TIGHTEST, Math.min(LOOSEST, factor * dualNorm ** exponent));
    const { correction, ...report } = await solves.solve(K, r, reduction);
    if (correction.im) throw new KrylovError('invalid-matrix', 'The linearization must be real.');
    if (largestPart(correction) === 0)
      return result(report.reason === 'breakdown' ? 'breakdown' : 'stagnation');
    inner.push(report);
    next = copyOf(x);
    addScaled(next, 1, correction);
  }
}

function parseRegularization(
  input: SaddleRegularization | undefined,
  rows: number,
): SaddleRegularization | undefined {
  if (input === undefined) return undefined;
  const { split, tau } = checkOptions(
    input,
    { split: integer(1, rows - 1), tau: POSITIVE },
    'regularization',
  );
  if (split) return { split, tau };
  throw optionError('Option regularization needs split, the order of the first block.');
}

function realVector(input: unknown, name: string, rows: number): Numbers {
  if (isArrayLike(input)) return parseVector(input, name, rows);
  throw new KrylovError(
    'invalid-vector',
    `${name} must be an array of real numbers, but it is ${show(input)}.`,
  );
}

/** After a step, that is divergence and not bad input. */
function overflows(values: unknown): boolean {
  return (
    isArrayLike(values) &&
    Array.from(values).some((value) => typeof value === 'number' && !(Math.abs(value) < 1e300))
  );
}
