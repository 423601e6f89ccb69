// The host side of a Lanczos cycle: the projected matrix and its eigenpairs.
import { hermitianEigen, hermitianPart } from '../../dense/hermitian-eigen.js';
import { Dense, range } from '../../dense/matrix.js';
import { norm } from '../../matrix/numbers.js';
import type { ArnoldiShape } from '../gmres/arnoldi.js';
import type { RitzCycle } from './process.js';

export type Which = 'largest' | 'smallest' | 'magnitude';

/** The greater, the more a value is wanted. */
export const MERITS: Record<Which, (value: number) => number> = {
  largest: (value) => value,
  smallest: (value) => -value,
  magnitude: Math.abs,
};

/** VᴴAV for a basis that begins with kept Ritz vectors and may hold zero columns. */
export class LanczosMatrix {
  private readonly T: Dense;
  /** The columns of the basis that are not zero. */
  private readonly filled: number[];
  private lastBlock: number;
  private coupling: Dense;

  constructor(
    private readonly shape: ArnoldiShape,
    keptValues: readonly number[],
    private readonly firstBlock: number,
  ) {
    const size = shape.length * shape.width;
    this.T = new Dense(size, size);
    keptValues.forEach((value, i) => (this.T.re[i * size + i] = value));
    this.filled = range(0, keptValues.length);
    this.lastBlock = firstBlock;
    this.coupling = new Dense(shape.width, shape.width);
  }

  /** Takes the coefficients of a block of the basis. */
  readonly accept = (H: Dense, index: number): boolean => {
    const all = range(0, this.shape.width);
    const own = this.columnsOf(index);
    this.coupling = H.pick(own, all);
    this.filled.push(...own.filter((row, j) => H.column(j).re[row] !== 0));
    this.lastBlock = index;
    if (index > this.firstBlock) {
      const [above, source] = [range(0, own[0]), this.columnsOf(index - 1)];
      const column = H.pick(above, all);
      this.T.place(source, above, column.adjoint());
      this.T.place(above, source, column);
    }
    return true;
  };

  ritzPairs(which: Which): RitzCycle {
    const size = this.lastBlock * this.shape.width;
    const live = this.filled.filter((column) => column < size);
    const { values, vectors } = hermitianEigen(hermitianPart(this.T.pick(live, live)));
    const all = range(0, live.length);
    const order = all.toSorted((a, b) => MERITS[which](values[b]) - MERITS[which](values[a]));
    const coefficients = new Dense(size, live.length);
    coefficients.place(live, all, vectors.pick(all, order));
    const remainders = this.coupling.times(
      coefficients.pick(this.columnsOf(this.lastBlock - 1), all),
    );
    return {
      values: order.map((i) => values[i]),
      residuals: all.map((j) => norm(remainders.column(j))),
      rotations: [coefficients],
      emptyColumns: this.columnsOf(this.lastBlock).flatMap((column, j) =>
        this.filled.includes(column) ? [] : [j],
      ),
    };
  }

  private columnsOf(block: number): number[] {
    return range(block * this.shape.width, (block + 1) * this.shape.width);
  }
}
