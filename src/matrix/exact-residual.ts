// b − Ax as if in twice the precision of f64 (Ogita, Rump and Oishi 2005).
import { byEntry, changed } from '../portable/uses.js';
import type { Csr, Pattern } from './csr.js';
import { coreLoops, ownRows } from './loops/index.js';
import { addScaled, copyOf, type Numbers, zeros } from './numbers.js';

/** x is complex if b is. */
export function exactResidual(A: Csr, x: Numbers, b: Numbers): Numbers {
  const { re, im } = A.values;
  const [sums, errors] = [copyOf(b), zeros(A.rows, Boolean(b.im))];
  accumulate(sums.re, errors.re, -1, A, re, x.re);
  if (sums.im && errors.im && x.im) {
    accumulate(sums.im, errors.im, -1, A, re, x.im);
    if (im) accumulate(sums.re, errors.re, 1, A, im, x.im);
    if (im) accumulate(sums.im, errors.im, -1, A, im, x.re);
  }
  addScaled(sums, 1, errors);
  return sums;
}

function accumulate(
  sums: Float64Array,
  errors: Float64Array,
  sign: number,
  A: Pattern,
  entries: Float64Array,
  x: Float64Array,
): void {
  const results = [changed(sums, 'rows'), changed(errors, 'rows')] as const;
  coreLoops.run('addExactProduct', A, [...ownRows(A), byEntry(entries), x, sign, ...results]);
}
