import { copyInto, norm, view } from '../matrix/numbers.js';
import { reflect, type Reflector, reflectorFor } from './householder.js';
import { addMultiple, type Column, Dense, phase, range } from './matrix.js';
import type { GrowingProjection } from './projection.js';

/**
 * min ‖G − HY‖ for a Hessenberg or block Hessenberg H that grows by columns, by updated
 * Householder QR. A column that depends on earlier ones gets a zero coefficient.
 */
export class GrowingLeastSquares implements GrowingProjection {
  /** Whether a nonzero column was left out as dependent. */
  truncated = false;
  /** The length of the longest column of H. */
  largestColumn = 0;
  private readonly rotatedRhs: Dense;
  private readonly pivots: { index: number; reflector: Reflector; column: Column }[] = [];
  private columns = 0;

  /** `rhs` is the top of G. Parts of H below `noise` times its largest column count as zero. */
  constructor(
    private readonly maxRows: number,
    rhs: Dense,
    private readonly noise: number,
  ) {
    this.rotatedRhs = new Dense(maxRows, rhs.cols);
    this.placeRhs(0, rhs);
  }

  get independentColumns(): number[] {
    return this.pivots.map(({ index }) => index);
  }

  /** The triangular factor of the independent columns. */
  triangle(): Dense {
    const order = this.pivots.length;
    const U = new Dense(order, order);
    this.pivots.forEach(({ column }, j) =>
      copyInto(view(U.column(j), 0, j + 1), view(column, 0, j + 1)),
    );
    return U;
  }

  /** Sets rows of G that no column of H has reached yet. */
  placeRhs(firstRow: number, rows: Dense): void {
    this.rotatedRhs.place(range(firstRow, firstRow + rows.rows), range(0, rows.cols), rows);
  }

  /** Appends columns that are zero below `block.rows`, which must not shrink between calls. */
  append(block: Dense): void {
    const work = this.rotated(block);
    for (let j = 0; j < work.cols; j++) {
      const index = this.columns++;
      const row = this.pivots.length;
      const size = norm(block.column(j));
      this.largestColumn = Math.max(this.largestColumn, size);
      if (!(norm(work.column(j, row)) > this.noise * this.largestColumn)) {
        this.truncated ||= size !== 0;
        continue;
      }
      const reflector = reflectorFor(work, j, row, work.rows);
      reflect(reflector, work, j);
      reflect(reflector, this.rotatedRhs);
      this.pivots.push({ index, reflector, column: work.column(j) });
    }
  }

  /** ‖g − Hy‖ for each right-hand side. */
  residualNorms(): number[] {
    return range(0, this.rotatedRhs.cols).map((j) =>
      norm(view(this.rotatedRhs.column(j), this.pivots.length, this.maxRows)),
    );
  }

  /** G − HY, with `rows` rows. */
  residual(rows: number): Dense {
    const result = new Dense(rows, this.rotatedRhs.cols);
    const tail = range(this.pivots.length, rows);
    result.place(tail, range(0, result.cols), this.rotatedRhs.rowsOf(this.pivots.length, rows));
    for (const { reflector } of this.pivots.toReversed()) reflect(reflector, result);
    return result;
  }

  /** The parts of `other` and of G that no HY reaches, in one orthonormal basis. */
  unreached(other: Dense): [other: Dense, rhs: Dense] {
    const tail = (rotated: Dense): Dense => rotated.rowsOf(this.pivots.length, other.rows);
    return [tail(this.rotated(other)), tail(this.rotatedRhs)];
  }

  /** Y, padded with zeros to `rows`. */
  solve(rows: number = this.columns): Dense {
    return this.substitute(this.rotatedRhs.clone(), rows);
  }

  /** The same for another G, which has as many rows as H. */
  solveFor(rhs: Dense, rows: number = this.columns): Dense {
    return this.substitute(this.rotated(rhs), rows);
  }

  private rotated(block: Dense): Dense {
    const result = block.clone();
    for (const { reflector } of this.pivots) reflect(reflector, result);
    return result;
  }

  private substitute(remainders: Dense, rows: number): Dense {
    const Y = new Dense(rows, remainders.cols);
    for (let j = 0; j < Y.cols; j++) {
      const g = remainders.column(j);
      for (let row = this.pivots.length - 1; row >= 0; row--) {
        const { index, column } = this.pivots[row];
        const size = Math.hypot(column.re[row], column.im[row]);
        const [c, s] = phase(column.re[row], column.im[row]);
        const re = (g.re[row] * c + g.im[row] * s) / size;
        const im = (g.im[row] * c - g.re[row] * s) / size;
        Y.re[j * rows + index] = re;
        Y.im[j * rows + index] = im;
        addMultiple(g, -re, -im, {
          re: column.re.subarray(0, row),
          im: column.im.subarray(0, row),
        });
      }
    }
    return Y;
  }
}
