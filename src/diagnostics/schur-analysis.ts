// Dense analysis of the Schur preconditioners for K = [A Bᵀ; C D] (Mascorro 2022).
import { invert } from '../dense/inverse.js';
import { Dense, range } from '../dense/matrix.js';
import { toSparse } from '../dense/sparse.js';
import { svd } from '../dense/svd.js';
import { KrylovError } from '../errors.js';
import { addScaled, largestPart, scaled } from '../matrix/numbers.js';
import { type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';
import { checkArgument, checkOptions, integer, number, oneOf } from '../option-checks.js';
import type { Bound } from './gmres-bounds.js';
import { smallDense } from './input.js';

export interface SchurForm {
  /** The order of the first diagonal block. */
  split: number;
  /** The form of the preconditioner. Default 'triangular'. */
  form?: 'triangular' | 'diagonal';
  /** The sign of the Schur complement in the triangular form. Default 1. */
  sign?: 1 | -1;
}

export interface SmallBlockAnalysis {
  /** The norms of the spectral projectors of T₀, for its eigenvalues 1, φ and 1 − φ. */
  projectorNorms: number[];
  /** ‖T − T₀‖₂, where T₀ is the preconditioned matrix with D = 0. */
  perturbation: number;
  /** A bound on that from norms of the blocks; undefined unless ‖D‖·‖S₀⁻¹‖ < 1. */
  perturbationBound: number | undefined;
  /** The bound on the eigenvalues that follows from `perturbation`. */
  bound: Bound;
  /** The looser bound that follows from `perturbationBound`. */
  normBound: Bound | undefined;
}

const GOLDEN = (1 + Math.sqrt(5)) / 2;
const ROOTS = [1, GOLDEN, 1 - GOLDEN];

const spectralNorm = (A: Dense): number => svd(A).values[0];
const times = (factor: number, A: Dense): Dense => Dense.from(A.rows, A.cols, scaled(A, factor));

function plus(A: Dense, factor: number, B: Dense): Dense {
  const sum = A.clone();
  addScaled(sum, factor, B);
  return sum;
}

function inverseOf(A: Dense, name: string): Dense {
  const { inverse, deficiency } = invert(A, 1e-14 * largestPart(A));
  if (deficiency === 0) return inverse;
  throw new KrylovError(
    'unsuitable-matrix',
    `${name} is singular, so this Schur preconditioner does not exist.`,
  );
}

function partition(K: Dense, split: number): { top: number[]; bottom: number[]; blocks: Dense[] } {
  checkArgument(split, integer(1, K.rows - 1), 'Option split');
  const [top, bottom] = [range(0, split), range(split, K.rows)];
  return {
    top,
    bottom,
    blocks: [top, bottom].flatMap((rows) => [top, bottom].map((cols) => K.pick(rows, cols))),
  };
}

function complementOf([A, Bt, C, D]: Dense[]): Dense {
  return plus(D, -1, C.times(inverseOf(A, 'The first block')).times(Bt));
}

function preconditioned(K: Dense, { split, form = 'triangular', sign = 1 }: SchurForm): Dense {
  const { top, bottom, blocks } = partition(K, split);
  const P = new Dense(K.rows, K.cols);
  P.place(top, top, blocks[0]);
  if (form === 'triangular') P.place(top, bottom, blocks[1]);
  P.place(bottom, bottom, times(form === 'diagonal' ? -1 : sign, complementOf(blocks)));
  return K.times(inverseOf(P, 'The Schur complement'));
}

/** T = K·P⁻¹ with exact blocks, to pass to the bounds. */
export function schurPreconditioned(K: SparseMatrix, options: SchurForm): SparseMatrix {
  const rules = {
    split: integer(1),
    form: oneOf(['triangular', 'diagonal']),
    sign: number('1 or -1', (x) => Math.abs(x) === 1),
  };
  const { split = NaN, ...rest } = checkOptions(options, rules, 'schurPreconditioned');
  return toSparseMatrix(
    toSparse(preconditioned(smallDense(K), { split, ...rest }), 'im' in K.values),
  );
}

/** How fast GMRES converges with the diagonal form when D is small. */
export function smallBlockAnalysis(input: SparseMatrix, split: number): SmallBlockAnalysis {
  const K = smallDense(input);
  const { bottom, blocks } = partition(K, split);
  const K0 = K.clone();
  K0.place(bottom, bottom, new Dense(bottom.length, bottom.length));
  const [T, T0] = [K, K0].map((matrix) => preconditioned(matrix, { split, form: 'diagonal' }));
  const identity = Dense.identity(K.rows);
  const projectorNorms = ROOTS.map((root) => {
    const [first, second] = ROOTS.filter((other) => other !== root).map((other) =>
      times(1 / (root - other), plus(T0, -other, identity)),
    );
    return spectralNorm(first.times(second));
  });

  const gamma = spectralNorm(
    inverseOf(complementOf(partition(K0, split).blocks), 'The Schur complement'),
  );
  const relative = spectralNorm(blocks[3]) * gamma;
  // The thesis asks only for ‖D·S₀⁻¹‖ < 1, but its proof needs this.
  const perturbationBound =
    relative < 1
      ? (relative * Math.hypot(spectralNorm(blocks[1]) * gamma, 1)) / (1 - relative)
      : undefined;
  const perturbation = spectralNorm(plus(T, -1, T0));
  return {
    projectorNorms,
    perturbation,
    perturbationBound,
    bound: perturbedBound(projectorNorms, perturbation),
    normBound:
      perturbationBound === undefined
        ? undefined
        : perturbedBound(projectorNorms, perturbationBound),
  };
}

const POINTS_PER_CIRCLE = 64;

/** The best of ten choices of δ between ε and 10ε. It starts at step 3. */
function perturbedBound(kappas: readonly number[], epsilon: number): Bound {
  const total = kappas.reduce((a, b) => a + b);
  return (steps) => {
    checkArgument(steps, integer(0), 'The number of steps');
    if (steps < 3) return Infinity;
    const bounds = range(1, 11).map((tenths) => {
      const ratio = 10 ** (tenths / 10);
      return (
        ((3 * total) / (ratio - 1)) *
        bestProductOnCircles(
          kappas.map((kappa) => 3 * ratio * epsilon * kappa),
          steps,
        )
      );
    });
    return Math.min(...bounds);
  };
}

/** The least, over degrees of at least 1 that sum to `steps`, of max Π|1 − z/λ|^degree. */
function bestProductOnCircles(radii: readonly number[], steps: number): number {
  const factors = ROOTS.flatMap((centre, j) =>
    range(0, POINTS_PER_CIRCLE).map((k) => {
      const angle = (2 * Math.PI * k) / POINTS_PER_CIRCLE;
      return ROOTS.map(
        (root) =>
          Math.hypot(centre - root + radii[j] * Math.cos(angle), radii[j] * Math.sin(angle)) /
          Math.abs(root),
      );
    }),
  );
  let best = Infinity;
  for (let first = 1; first <= steps - 2; first++) {
    for (let second = 1; first + second < steps; second++) {
      best = Math.min(
        best,
        Math.max(
          ...factors.map(([a, b, c]) => a ** first * b ** second * c ** (steps - first - second)),
        ),
      );
    }
  }
  return best;
}
