// Random matrices for each kind of complete factors.
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { generator } from '../support/algebra.js';
import { fromEntries } from '../support/problems.js';

/** With `perRow` entries to a row at random places. Only 'definite' has a useful diagonal. */
export function drawn(kind, n, perRow, complex, seed) {
  const next = generator(seed);
  const entries = [];
  const add = (row, col, re, im) => {
    entries.push([row, col, re, im]);
    if (kind !== 'general') entries.push([col, row, re, kind === 'symmetric' ? im : -im]);
  };
  for (let row = 0; row < n; row++) {
    if (kind === 'definite') add(row, row, 2 * perRow, 0);
    else if (row % 3 === 0) add(row, row, next(), kind === 'hermitian' || !complex ? 0 : next());
    for (let k = 0; k < perRow; k++) {
      const col = k === 0 ? (row + 1) % n : Math.floor(Math.abs(next()) * n) % n;
      add(row, col, next(), complex ? next() : 0);
    }
  }
  return parseCsr(fromEntries(n, n, entries));
}

/** Each is a kind for `drawn`, whether it is complex, and the kind of its factors. */
export const KINDS = [
  ['definite', false, 'cholesky'],
  ['definite', true, 'cholesky'],
  ['hermitian', false, 'hermitian'],
  ['hermitian', true, 'hermitian'],
  ['symmetric', true, 'symmetric'],
  ['general', false, 'lu'],
  ['general', true, 'lu'],
];
