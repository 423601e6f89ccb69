// Methods whose orthonormal basis spans the images A·Z alone, and leaves the residual outside:
// simpler GMRES (Walker and Zhou 1994) and range-restricted GMRES (after Matinfar et al. 2011),
// and at a width above one, simpler block GMRES (Wu, Bao and Lin 2018).
// Storage: that of GMRES and two blocks; restart more if residual-based.
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { columnNorms, Dense, multiplyBy, range } from '../../dense/matrix.js';
import { triangularCondition } from '../../dense/triangular.js';
import { norm } from '../../matrix/numbers.js';
import type { Block } from '../../scheduler/block.js';
import { Orthonormalizer } from '../../scheduler/orthonormalize.js';
import type { Step } from '../../scheduler/step.js';
import type { Equation } from '../equation.js';
import type { Arnoldi } from './arnoldi.js';
import type { Attachment, GmresVariant } from './gmres.js';

/** The search basis grows as ill-conditioned as the residual falls, so its cycles end sooner. */
const SIMPLER_FLOOR = 256;

export function simpler(width: number, residualBased: boolean): GmresVariant {
  return {
    ...imageBasis(width, 0, residualBased),
    ...(residualBased ? { flexible: true } : { floor: SIMPLER_FLOOR }),
  };
}

/** The residual itself is left out of the search space, which then lies in the range of A. */
export function rangeRestricted(width: number): GmresVariant {
  return imageBasis(width, 1, false);
}

function imageBasis(width: number, lag: number, residualBased: boolean): GmresVariant {
  let units: number[] = [];
  return {
    detached: true,
    extraRows: 2 * width,
    lag,
    attach: (equation, arnoldi) => ({
      ...trackResidual(equation, arnoldi, residualBased),
      prepare: ({ origins }) => (units = origins.map(({ residualUnit }) => residualUnit)),
    }),
    project: (maxRows, start, noise) =>
      new ImageProjection(maxRows, start.cols, noise, { lag, factored: residualBased, units }, [
        start.rowsOf(0, width),
      ]),
  };
}

/**
 * Takes each new block V out of the residual T. Below the column of H it puts VᴴT, and then TᴴT,
 * or if T is `factored`, its R factor.
 */
export class OutsideResidual {
  /** The Q factor, if there is one. */
  readonly directions: Block;
  private readonly T: Block;
  private readonly orthonormalizer: Orthonormalizer | undefined;

  constructor(
    { space, rhs: { rows, count } }: Equation,
    private readonly arnoldi: Arnoldi,
    factored: boolean,
  ) {
    this.T = space.block('residual outside the basis', rows, count);
    this.directions = factored ? space.block('residual directions', rows, count) : this.T;
    this.orthonormalizer = factored ? new Orthonormalizer(space, count, count) : undefined;
  }

  start(step: Step, residual: Block): void {
    step.copy(this.T, residual);
  }

  remove(step: Step, index: number): void {
    const { T, directions, arnoldi } = this;
    const inside = arnoldi.extraRows(index);
    const below = { ...inside, offset: inside.offset + T.count };
    step.gram(inside, arnoldi.blocks(index), T);
    step.accumulate(T, -1, arnoldi.blocks(index), inside);
    step.copy(directions, T);
    if (this.orthonormalizer) this.orthonormalizer.record(step, directions, below);
    else step.gram(below, T, T);
  }
}

function trackResidual(equation: Equation, arnoldi: Arnoldi, residualBased: boolean): Attachment {
  const outside = new OutsideResidual(equation, arnoldi, residualBased);
  return {
    beforeOpen: (step, residual) => outside.start(step, residual),
    afterStep: (step, j) => outside.remove(step, j + 1),
    ...(residualBased && {
      source: (_, j) => (j === 0 ? arnoldi.blocks(0) : outside.directions),
    }),
  };
}

export class ImageProjection extends GrowingLeastSquares {
  private outside: number[] = [];
  private appended = 0;

  /** The first `lag` block columns get no coefficients. */
  constructor(
    maxRows: number,
    private readonly width: number,
    noise: number,
    private readonly form: { lag: number; factored: boolean; units?: readonly number[] },
    /** The R factors of the residuals that were multiplied, from the first. */
    private readonly sources: Dense[] = [],
  ) {
    super(maxRows, new Dense(0, width), noise);
  }

  override append(coefficients: Dense): void {
    const rows = coefficients.rows - 2 * this.width;
    this.grow(coefficients.rowsOf(0, rows), coefficients.rowsOf(rows, coefficients.rows));
  }

  /** `extra` is what `OutsideResidual` has put below H. */
  grow(H: Dense, extra: Dense): void {
    const { width, form } = this;
    const last = extra.rowsOf(width, 2 * width);
    if (form.factored && this.sources.length > 0) this.sources.push(last);
    this.placeRhs(H.rows - H.cols, extra.rowsOf(0, H.cols));
    this.outside = form.factored
      ? columnNorms(last)
      : range(0, width).map((j) => Math.sqrt(last.at(j, j)[0]));
    super.append(this.appended++ < form.lag ? new Dense(H.rows, H.cols) : H);
  }

  traces(): Record<string, number> {
    const U = this.triangle();
    const rows = range(0, U.rows);
    // Wu, Bao and Lin only divide a residual block by its norm, where we orthonormalize it.
    if (U.cols === this.appended * this.width)
      this.sources.slice(0, this.appended).forEach((R, j) => {
        const own = range(j * this.width, (j + 1) * this.width);
        const factor = R.clone();
        this.form.units?.forEach((unit, k) => multiplyBy(factor.column(k), unit, 0));
        multiplyBy(factor, 1 / norm(factor), 0);
        U.place(rows, own, U.pick(rows, own).times(factor));
      });
    return { condition: triangularCondition(U) };
  }

  override residualNorms(): number[] {
    return super.residualNorms().map((inside, j) => Math.hypot(inside, this.outside[j]));
  }
}
