// The linear solves of a Picard or Newton iteration.
import type { Csr } from '../../matrix/csr.js';
import { isOperator, type Matrix } from '../../matrix/linear-operator.js';
import { entrywise, type Numbers } from '../../matrix/numbers.js';
import { matrixSum } from '../../matrix/products.js';
import { filterEntries, scaleLines } from '../../matrix/rearrange.js';
import { parseSquare, toSparseMatrix } from '../../matrix/sparse-matrix.js';
import { parseSystem, hasEntries } from '../../operators/system-matrix.js';
import { optionError } from '../../option-checks.js';
import type { Spec } from '../../preconditioners/spec.js';
import type { InverseNorm } from '../../stopping/norms.js';
import { pauseFor } from '../../yield.js';
import { type Summary, type SystemOptions, withEstimateProblem } from '../estimate-problem.js';
import { DualNormDriver } from './dual-norm-driver.js';
import {
  chooseMethod,
  DUAL_METHODS,
  type DualMethodName,
  isSameMatrix,
  isThreeTerm,
} from './methods.js';
import { namesGpu, hermitianPartOf, normFor, NormMatrix } from './norm-matrix.js';

export interface SaddleRegularization {
  /** The order of the first block of [A Bᵀ; B 0]. */
  split: number;
  /** The weight of the term that is added to the lower block. Default 0.01. */
  tau?: number;
}

export interface InnerReport extends Pick<
  Summary,
  'iterations' | 'reason' | 'precision' | 'backend'
> {
  /** The method that gave the result. */
  method: DualMethodName;
}

interface Norm {
  /** As the caller gave it. */
  readonly matrix: Csr;
  readonly H: NormMatrix;
  readonly inverse: InverseNorm;
}

export interface InnerSettings extends SystemOptions {
  readonly method: DualMethodName | 'auto';
  readonly restart: number;
  readonly inverse: Spec | undefined;
  readonly regularization: SaddleRegularization | undefined;
}

export class InnerSolves {
  /** The symmetric part of the latest matrix, which is often that of the next. */
  private own: Norm | undefined;

  constructor(
    private readonly norm: Norm,
    private readonly settings: InnerSettings,
  ) {}

  /** Solves K·x = r until the dual norm has fallen by `reduction`. */
  async solve(
    K: Matrix,
    r: Numbers,
    reduction: number,
  ): Promise<InnerReport & { correction: Numbers }> {
    const { settings } = this;
    const { regularization, restart } = settings;
    const [A, b] = regularization ? this.regularized(K, r, regularization) : [K, r];
    const square = parseSystem(A);
    normFor(square, this.norm.matrix);
    const wish =
      settings.method === 'auto' && regularization ? 'three-term-gmres' : settings.method;
    const { matrix, H, inverse } =
      isThreeTerm(wish) && hasEntries(square) ? await this.symmetricPart(square) : this.norm;
    const name = chooseMethod(wish, square, matrix, settings.inverse);
    const extras = { specs: [settings.inverse], vectors: [b] };
    return withEstimateProblem(square, settings, 'gmres', extras, async (problem) => {
      const driver = new DualNormDriver(problem, {
        H,
        inverse,
        method: DUAL_METHODS[name],
        restart,
        b,
        stability: 1,
        reduction,
      });
      const { iterations, reason, precision, backend } = await problem.search(driver);
      return { correction: driver.x, iterations, reason, method: name, precision, backend };
    });
  }

  /** [A Bᵀ; −B τ·Q], for the lower block Q of H. Its symmetric part is definite if that of A is. */
  private regularized(
    K: Matrix,
    r: Numbers,
    { split, tau = 0.01 }: SaddleRegularization,
  ): [Matrix, Numbers] {
    if (isOperator(K))
      throw optionError(
        'Option regularization needs the entries of the matrix, which an operator lacks.',
      );
    const matrix = parseSquare(K);
    const H = normFor(matrix, this.norm.matrix);
    const ones = new Float64Array(H.rows).fill(1);
    const signs = ones.slice().fill(-1, split);
    const Q = filterEntries(H, (row, col) => row >= split && col >= split);
    return [
      toSparseMatrix(matrixSum(scaleLines(matrix, signs, ones), tau, Q)),
      entrywise({ re: signs }, r),
    ];
  }

  private async symmetricPart(A: Csr): Promise<Norm> {
    const whole = hermitianPartOf(A);
    if (this.own && isSameMatrix(this.own.matrix, whole)) return this.own;
    // The off-diagonal blocks cancel, and would only bring fill.
    const { re, im } = whole.values;
    const matrix = filterEntries(whole, (_, __, k) => re[k] !== 0 || Boolean(im?.[k]));
    const H = new NormMatrix(matrix);
    return (this.own = {
      matrix,
      H,
      inverse: await H.invert(
        this.settings.inverse,
        pauseFor(this.settings.signal),
        namesGpu(this.settings),
      ),
    });
  }
}
