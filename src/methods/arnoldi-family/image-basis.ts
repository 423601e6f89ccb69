// Methods whose orthonormal basis spans the images A·Z alone, and leaves the residual outside:
// simpler GMRES (Walker and Zhou 1994) and range-restricted GMRES (after Matinfar et al. 2011),
// and at a width above one, simpler block GMRES (Wu, Bao and Lin 2018).
// Storage: that of GMRES and two blocks; restart more if residual-based.
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { Dense } from '../../dense/matrix.js';
import { Orthonormalizer } from '../../scheduler/orthonormalize.js';
import type { Arnoldi } from '../arnoldi.js';
import type { Attachment, Variant } from '../gmres.js';
import type { Problem } from '../method.js';

/** The search basis grows as ill-conditioned as the residual falls, so its cycles end sooner. */
const SIMPLER_FLOOR = 256;

export function simpler(width: number, residualBased: boolean): Variant {
  return {
    ...imageBasis(width, 0, residualBased),
    ...(residualBased ? { flexible: true } : { floor: SIMPLER_FLOOR }),
  };
}

/** The residual itself is left out of the search space, which then lies in the range of A. */
export function rangeRestricted(width: number): Variant {
  return imageBasis(width, 1, false);
}

function imageBasis(width: number, lag: number, residualBased: boolean): Variant {
  return {
    detached: true,
    extraRows: 2 * width,
    lag,
    attach: (problem, arnoldi) => trackResidual(problem, arnoldi, residualBased),
    project: (maxRows, start, noise) => new ImageProjection(maxRows, start.cols, noise, lag),
  };
}

/** Takes each new block V out of the residual T, and puts VᴴT and then TᴴT below the column of H. */
function trackResidual(
  { space, rhs }: Problem,
  arnoldi: Arnoldi,
  residualBased: boolean,
): Attachment {
  const { rows, count: width } = rhs;
  const outside = space.block('residual outside the basis', rows, width);
  const spare = space.scratch('part of the residual', rows, width);
  const orthonormalizer = new Orthonormalizer(space, width, width);
  const factor = { table: space.table('residual factor', width ** 2), offset: 0, stride: width };
  const tracking: Attachment = {
    beforeOpen: (step) => step.copy(outside, arnoldi.blocks(0)),
    afterStep(step, j) {
      const inside = arnoldi.extraRows(j + 1);
      step.gram(inside, arnoldi.blocks(j + 1), outside);
      step.combine(spare, arnoldi.blocks(j + 1), inside);
      step.axpy(outside, -1, spare);
      step.gram({ ...inside, offset: inside.offset + width }, outside, outside);
    },
  };
  if (!residualBased) return tracking;
  return {
    ...tracking,
    source(step) {
      step.copy(spare, outside);
      orthonormalizer.record(step, spare, factor);
      return spare;
    },
  };
}

class ImageProjection extends GrowingLeastSquares {
  private outside: number[] = [];

  /** The first `skipped` block columns get no coefficients. */
  constructor(
    maxRows: number,
    private readonly width: number,
    noise: number,
    private skipped: number,
  ) {
    super(maxRows, new Dense(0, width), noise);
  }

  override append(coefficients: Dense): void {
    const { width } = this;
    const rows = coefficients.rows - 2 * width;
    this.placeRhs(rows - width, coefficients.rowsOf(rows, rows + width));
    this.outside = Array.from({ length: width }, (_, j) =>
      Math.sqrt(coefficients.at(rows + width + j, j)[0]),
    );
    super.append(this.skipped-- > 0 ? new Dense(rows, width) : coefficients.rowsOf(0, rows));
  }

  override residualNorms(): number[] {
    return super.residualNorms().map((inside, j) => Math.hypot(inside, this.outside[j]));
  }
}
