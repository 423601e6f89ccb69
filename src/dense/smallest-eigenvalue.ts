import { norm } from '../matrix/numbers.js';
import { addMultiple, type Column, Dense, innerProduct, multiplyBy } from './matrix.js';

const MAX_ITERATIONS = 100;
const SETTLED = 1e-8;
/** Gives the start a part in the new direction, which the old eigenvector may lack entirely. */
const NUDGE = 0.01;

/**
 * Of a Hermitian matrix that grows by a row and a column at a time. It extends a Cholesky factor,
 * and runs inverse iteration from the last eigenvector, so a step costs a multiple of n².
 */
export class SmallestEigenvalue {
  /** The columns of the upper factor. */
  private readonly factor: Column[] = [];
  private vector: Column = new Dense(0, 1);
  private value = Infinity;

  /** Takes the new column down to the diagonal. Gives 0 once the matrix is not positive definite. */
  append(border: Column): number {
    if (this.value === 0) return 0;
    const last = this.factor.length;
    const column = Dense.from(last + 1, 1, border);
    this.solveAdjoint(column);
    const pivot = border.re[last] - norm(above(column)) ** 2;
    if (!(pivot > 0)) return (this.value = 0);
    column.set(last, 0, [Math.sqrt(pivot), 0]);
    this.factor.push(column);

    const x = (this.vector = Dense.from(last + 1, 1, this.vector));
    x.re[last] = NUDGE;
    for (let iteration = 0, before = Infinity; iteration < MAX_ITERATIONS; iteration++) {
      multiplyBy(x, 1 / norm(x), 0);
      this.solveAdjoint(x);
      const quotient = 1 / norm(x) ** 2;
      this.solve(x);
      this.value = Math.min(this.value, quotient);
      if (before - quotient <= SETTLED * quotient) break;
      before = quotient;
    }
    multiplyBy(x, 1 / norm(x), 0);
    return this.value;
  }

  private solveAdjoint(x: Column): void {
    this.factor.forEach((column, j) => {
      const [re, im] = innerProduct(above(column), x);
      x.re[j] = (x.re[j] - re) / column.re[j];
      x.im[j] = (x.im[j] - im) / column.re[j];
    });
  }

  private solve(x: Column): void {
    for (let j = this.factor.length - 1; j >= 0; j--) {
      const column = this.factor[j];
      x.re[j] /= column.re[j];
      x.im[j] /= column.re[j];
      addMultiple(x, -x.re[j], -x.im[j], above(column));
    }
  }
}

function above({ re, im }: Column): Column {
  return { re: re.subarray(0, -1), im: im.subarray(0, -1) };
}
