// A preconditioner for CGLS from a few Golub-Kahan steps, and its set-up on a coarse grid
// (Erfani, Tavakoli and Khojasteh Salkuyeh 2011). By default the interpolated vectors
// are orthonormalized: scaled as in that paper, they give errors far above those of plain CGLS.
import { columnsOf, fromColumns, rankedSvd } from '../dense/columns.js';
import { divOrZero, mul } from '../dense/complex.js';
import { hermitianEigen, hermitianPart } from '../dense/hermitian-eigen.js';
import { Dense, multiplyBy, phase, range } from '../dense/matrix.js';
import { qr } from '../dense/qr.js';
import { KrylovError } from '../errors.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { magnitude, norm, unitScale, type Numbers } from '../matrix/numbers.js';
import { parseVector, toVector, type Values, type Vector } from '../matrix/values.js';
import { golubKahanBases } from '../methods/least-squares/golub-kahan.js';
import { isComplex } from '../operators/kinds.js';
import { parseAnyShape, type SystemMatrix } from '../operators/system-matrix.js';
import { DEVICE_RULES, STOP_RULES } from '../problem/options.js';
import { withPrepared } from '../problem/prepare.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { Problem } from '../problem/problem.js';
import type { DeviceOptions, Place } from '../problem/types.js';
import { prolong, restrict, sharesNodes } from './coarse-grid.js';
import { leadingPart, SIZE_RULES } from './size-rules.js';
import * as check from '../option-checks.js';

export interface LanczosOptions extends DeviceOptions {
  /** The number of steps, or the rule that chooses it. Default 'threshold'. */
  size?: number | keyof typeof SIZE_RULES;
  /** The most steps that a rule looks at. Default 40. */
  maxSize?: number;
  /** 'threshold' stops once a singular value is below this share of the largest. Default 0.01. */
  threshold?: number;
  /** ‖b − exact data‖₂, which 'picard' needs. */
  noiseNorm?: number;
  /** The same equation in one variable on fewer points. The steps are then taken with it. */
  coarse?: Matrix;
  /** With `coarse`: takes the singular values from A, for one product each. Default true. */
  galerkin?: boolean;
  /** With `coarse`: how the interpolated vectors are normalized. 'scaled' is the paper's way. */
  interpolation?: 'orthonormal' | 'scaled';
  /** Where the singular values move to. The paper has 1. Default: the least of them, if that is more. */
  level?: number;
  /** Aborting it ends the work, and the call rejects with its reason. */
  signal?: AbortSignal;
}

/** Approximations to the leading singular values of A and to their right vectors. Plain data. */
export interface SpectralPreconditioner {
  /** The singular values. */
  values: number[];
  /** Their right singular vectors. */
  vectors: Vector[];
  /** The value that the preconditioner brings those singular values to. */
  level?: number;
}

const RULES: check.Rules<LanczosOptions> = {
  size: check.either(check.integer(1), check.oneOf(Object.keys(SIZE_RULES))),
  maxSize: check.integer(1),
  threshold: check.POSITIVE,
  noiseNorm: check.NON_NEGATIVE,
  coarse: check.CHECKED_LATER,
  galerkin: check.BOOLEAN,
  interpolation: check.oneOf(['orthonormal', 'scaled']),
  level: check.POSITIVE,
  signal: STOP_RULES.signal,
  ...DEVICE_RULES,
};

/** In roundoffs of ‖A‖: a shorter new vector is noise, and ends the steps. */
const NOISE = 8;

/** A·V = U·B, with A in the caller's units `scale` times smaller. */
interface Steps {
  readonly V: Numbers[];
  readonly B: Dense;
  readonly scale: number;
}

/** With it, the first step of regularize gets as far as `size` plain steps. It can serve many b. */
export async function lanczosPreconditioner(
  input: Matrix,
  data: Values,
  given?: LanczosOptions,
): Promise<SpectralPreconditioner> {
  const A = parseAnyShape(input);
  const b = parseVector(data, 'b', A.rows);
  const options = check.checkOptions(given, RULES, 'lanczosPreconditioner');
  if (options.size === 'picard' && options.noiseNorm === undefined)
    throw check.optionError("Size 'picard' needs the option noiseNorm.");
  const asPrinted = options.interpolation === 'scaled';
  if (asPrinted && (options.galerkin || options.coarse === undefined))
    throw check.optionError(
      "Interpolation 'scaled' needs the option coarse, and does not go with galerkin.",
    );
  const coarse = options.coarse === undefined ? undefined : parseCoarse(options.coarse, A);
  const averaged = coarse && !sharesNodes(A.rows, coarse.rows) ? A.rows / coarse.rows : 1;
  const noise = (options.noiseNorm ?? 0) / Math.sqrt(A.rows * averaged);
  const steps = await takeSteps(coarse ?? A, coarse ? restrict(b, coarse.rows) : b, noise, options);
  if (steps.V.length === 0) return { values: [], vectors: [] };

  const P = fromColumns(A.cols, coarse ? steps.V.map((v) => prolong(v, A.cols)) : steps.V);
  const Q = asPrinted ? await matchedToData(P, A, b, options) : orthonormalized(P);
  const complex = isComplex(A) || Boolean(steps.V[0].im);
  const galerkin = coarse && (options.galerkin ?? !asPrinted);
  const { B, scale } = galerkin ? await images(A, columnsOf(Q, complex), options) : steps;
  const { values, V } = rankedSvd(B);
  const result = {
    values: values.map((value) => value / scale),
    vectors: columnsOf(Q.times(V), complex),
    level: options.level,
  };
  const { vectors, level, ...rest } = asPrinted ? inEigenbasis(result, complex) : result;
  return { ...rest, vectors: vectors.map(toVector), ...(level && { level }) };
}

function orthonormalized(P: Dense): Dense {
  const { Q, R } = qr(P);
  for (const j of range(0, Q.cols)) multiplyBy(Q.column(j), ...phase(...R.at(j, j)));
  return Q;
}

/** Scales P so that its first column agrees with Aᴴb/‖Aᴴb‖ in the first entry that both have. */
function matchedToData(
  P: Dense,
  A: SystemMatrix,
  b: Numbers,
  options: LanczosOptions,
): Promise<Dense> {
  const given = new Problem(A, options, { vectors: [b], adjoint: true });
  return withPrepared(given, { powerSteps: 0 }, async (problem) => {
    const first = fromColumns(A.cols, [
      await problem.multiplyAdjoint(problem.adopt(b, unitScale(norm(b)))),
    ]);
    const row = range(0, A.cols).find((i) => magnitude(first, i) > 0 && magnitude(P, i) > 0) ?? 0;
    multiplyBy(P, ...divOrZero(first.at(row, 0), mul([norm(first), 0], P.at(row, 0))));
    return P;
  });
}

/**
 * M = I + V·diag((level/σ)² − 1)·Vᴴ for vectors that are not orthonormal, in terms of its own
 * eigenvectors. Without orthonormal ones it need not be definite.
 */
function inEigenbasis(
  {
    values,
    vectors,
    level = 1,
  }: { values: number[]; vectors: Numbers[]; level: number | undefined },
  complex: boolean,
): { values: number[]; vectors: Numbers[]; level: number } {
  const { Q, R } = qr(fromColumns(vectors[0].re.length, vectors));
  const weighted = R.clone();
  values.forEach((value, j) => multiplyBy(weighted.column(j), (level / value) ** 2 - 1, 0));
  const change = hermitianEigen(hermitianPart(weighted.times(R.adjoint())));
  if (change.values[0] <= -1)
    throw new KrylovError(
      'unsuitable-matrix',
      "Interpolation 'scaled' gives a preconditioner that is not definite. Leave that option out.",
    );
  return {
    values: change.values.map((value) => level / Math.sqrt(1 + value)),
    vectors: columnsOf(Q.times(change.vectors), complex),
    level,
  };
}

function parseCoarse(input: Matrix, A: SystemMatrix): SystemMatrix {
  const coarse = parseAnyShape(input);
  const { rows, cols } = coarse;
  if (Math.min(rows, cols) >= 2 && rows <= A.rows && cols <= A.cols) return coarse;
  throw check.optionError(
    `Option coarse is ${rows} × ${cols}, but must be from 2 × 2 to ${A.rows} × ${A.cols}.`,
  );
}

/** A·V in full, which has the singular values of the Galerkin projection. */
function images(A: SystemMatrix, V: Numbers[], options: LanczosOptions): Promise<Steps> {
  const given = new Problem(A, options, { vectors: V, adjoint: true });
  return withPrepared(given, { powerSteps: 0 }, async (problem) => {
    const columns: Numbers[] = [];
    for (const v of V) columns.push(await problem.multiply(v));
    return { V, B: fromColumns(A.rows, columns), scale: problem.scale };
  });
}

function takeSteps(
  A: SystemMatrix,
  b: Numbers,
  noise: number,
  options: LanczosOptions,
): Promise<Steps> {
  const { size = 'threshold', maxSize = 40, threshold = 0.01 } = options;
  const most = Math.min(typeof size === 'number' ? size : maxSize, A.rows, A.cols);
  const sizeFor = (B: Dense): number =>
    typeof size === 'number' || B.cols === 0
      ? B.cols
      : SIZE_RULES[size]({ B, rows: A.rows, threshold, noise: noise / norm(b) });
  const given = new Problem(A, options, { vectors: [b], adjoint: true });
  return withPrepared(given, { powerSteps: 2 }, async (problem) => {
    let steps: Steps = { V: [], B: new Dense(1, 0), scale: problem.scale };
    const attempt = async (place: Place): Promise<'rounding' | 'converged'> => {
      const { V, B, taken } = await bidiagonalize(problem, place, b, most, sizeFor);
      steps = { ...steps, V, B };
      // The rule might have wanted singular values that f32 could not resolve.
      const cutShort = taken < most && (V.length === taken || size === 'gcv' || size === 'l-curve');
      return cutShort ? 'rounding' : 'converged';
    };
    if (most > 0) await problem.escalate(attempt, () => 0);
    return steps;
  });
}

/** The process on Aᴴ, since it is b that the first basis has to start from. */
function bidiagonalize(
  problem: PreparedProblem,
  place: Place,
  b: Numbers,
  length: number,
  sizeFor: (B: Dense) => number,
): Promise<{ V: Numbers[]; B: Dense; taken: number }> {
  const { space, A } = problem.workspace(place);
  const shape = { rows: problem.cols, cols: problem.rows, width: 1, length };
  const { left: vs, right: us } = golubKahanBases(space, A.adjoint(), shape);
  const begin = space.record('begin', (step) => us.open(step, 0));
  const noise = NOISE * space.roundoff * problem.norm;
  return problem.run(space, async (run) => {
    run.machine.upload(us.blocks(0), problem.adopt(b, unitScale(norm(b))));
    run.machine.run([begin]);
    const columns: Dense[] = [];
    await us.extend({ ...run, afterBatch() {} }, 0, length, (H, index) => {
      if (index === 0) return true;
      if (!(Math.hypot(...H.at(index - 1, 0)) > noise)) return false;
      columns.push(H);
      return H.re[index] > noise;
    });
    const B = fromColumns(columns.length + 1, columns);
    const V: Numbers[] = [];
    for (const j of range(0, sizeFor(B))) V.push(await run.machine.download(vs.blocks(j)));
    return { V, B: leadingPart(B, V.length), taken: B.cols };
  });
}
