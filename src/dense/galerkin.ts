import { addScaled, norm } from '../matrix/numbers.js';
import { GrowingLeastSquares } from './least-squares.js';
import { Dense, range } from './matrix.js';
import type { GrowingProjection } from './projection.js';
import { svd } from './svd.js';

/** A cosine below this many times the noise in H counts as zero. */
const SINGULAR = 25;

/**
 * FOM's problem: G − HY is zero but for its last block F. The part of G that no HY reaches must
 * then be F's, which gives F from the QR factors of GMRES (Brown 1991). Where the square part of H
 * is singular there is no such F, and the GMRES solution stands in.
 */
export class Galerkin implements GrowingProjection {
  /** Of the widest angle between the basis and its image. Zero means that GMRES stagnates. */
  private cosine = 1;
  private readonly leastSquares: GrowingLeastSquares;
  /** F below zeros. */
  private leftover: Dense | undefined;

  constructor(
    maxRows: number,
    rhs: Dense,
    private readonly noise: number,
  ) {
    this.leastSquares = new GrowingLeastSquares(maxRows, rhs, noise);
  }

  get largestColumn(): number {
    return this.leastSquares.largestColumn;
  }

  get truncated(): boolean {
    return this.leastSquares.truncated;
  }

  append(block: Dense): void {
    this.leastSquares.append(block);
    const lastRows = range(block.rows - block.cols, block.rows);
    const units = new Dense(block.rows, block.cols);
    units.place(lastRows, range(0, block.cols), Dense.identity(block.cols));
    const [reach, missed] = this.leastSquares.unreached(units);
    this.cosine = Math.min(...svd(reach).values);
    this.leftover = undefined;
    if (this.cosine <= SINGULAR * this.noise) return;
    const small = new GrowingLeastSquares(reach.rows, missed, 0);
    small.append(reach);
    this.leftover = units.times(small.solve());
  }

  residualNorms(): number[] {
    const { leftover } = this;
    const least = this.leastNorms();
    if (!leftover) return least;
    // With dependent columns, a part of G may lie outside the reach of F too.
    return least.map((size, j) => Math.max(size, norm(leftover.column(j))));
  }

  leastNorms(): number[] {
    return this.leastSquares.residualNorms();
  }

  traces(): Record<string, number> {
    return {
      gmresResidual: Math.hypot(...this.leastNorms()),
      fomResidual: this.leftover ? Math.hypot(...this.residualNorms()) : Infinity,
      cosine: this.cosine,
    };
  }

  solve(rows: number): Dense {
    const Y = this.leastSquares.solve(rows);
    if (this.leftover) addScaled(Y, -1, this.leastSquares.solveFor(this.leftover, rows));
    return Y;
  }
}
