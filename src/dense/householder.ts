import { norm } from '../matrix/numbers.js';
import { addMultiple, type Column, type Dense, innerProduct, phase } from './matrix.js';

/** I − 2vvᴴ acting on the rows from `firstRow`; v has unit length, or is zero for the identity. */
export interface Reflector {
  readonly firstRow: number;
  readonly v: Column;
}

/** The reflector that clears rows `firstRow + 1` to `endRow − 1` of a column. */
export function reflectorFor(A: Dense, col: number, firstRow: number, endRow: number): Reflector {
  const { re, im } = A.column(col);
  const v = { re: re.slice(firstRow, endRow), im: im.slice(firstRow, endRow) };
  const length = norm(v);
  if (length > 0) {
    // Adding along the leading entry's own phase avoids cancellation.
    const [phaseRe, phaseIm] = phase(v.re[0], v.im[0]);
    v.re[0] += phaseRe * length;
    v.im[0] += phaseIm * length;
    const size = norm(v);
    for (let i = 0; i < v.re.length; i++) {
      v.re[i] /= size;
      v.im[i] /= size;
    }
  }
  return { firstRow, v };
}

/** Reflects the columns of A from `firstCol` on, in place. */
export function reflect({ firstRow, v }: Reflector, A: Dense, firstCol: number = 0): void {
  for (let col = firstCol; col < A.cols; col++) {
    const column = A.column(col, firstRow);
    const [re, im] = innerProduct(v, column);
    addMultiple(column, -2 * re, -2 * im, v);
  }
}
