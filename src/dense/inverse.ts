import { magnitude } from '../matrix/numbers.js';
import { addMultiple, type Dense, multiplyBy, range } from './matrix.js';

/**
 * The inverse by Gauss-Jordan elimination with partial pivoting. A column with no pivot above
 * `tiny` is skipped, and counted in `deficiency`. The result is then a generalized inverse: it
 * solves consistent systems, with the skipped unknowns at zero.
 */
export function invert(A: Dense, tiny: number): { inverse: Dense; deficiency: number } {
  const n = A.rows;
  const W = A.clone();
  const complex = A.im.some((value) => value !== 0);
  // Columns are contiguous, so this eliminates by columns and swaps columns for pivoting.
  const swaps: number[] = [];
  const skipped: number[] = [];
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let j = k + 1; j < n; j++)
      if (magnitude(W, j * n + k) > magnitude(W, best * n + k)) best = j;
    const size = magnitude(W, best * n + k);
    // Staying on the diagonal where that is safe keeps a symmetric inverse symmetric.
    if (!(size > tiny) || magnitude(W, k * n + k) >= 0.1 * size) best = k;
    swaps.push(best);
    if (!(size > tiny)) {
      skipped.push(k);
      continue;
    }
    swap(W, k * n, best * n, 1);
    eliminate(W, k, complex);
  }
  for (const k of skipped) {
    for (let i = 0; i < n; i++)
      W.re[k * n + i] = W.im[k * n + i] = W.re[i * n + k] = W.im[i * n + k] = 0;
  }
  for (let k = n - 1; k >= 0; k--) swap(W, k, swaps[k], n);
  return { inverse: W, deficiency: skipped.length };
}

function swap({ re, im, rows }: Dense, first: number, second: number, step: number): void {
  if (first === second) return;
  for (let i = 0, a = first, b = second; i < rows; i++, a += step, b += step) {
    [re[a], re[b], im[a], im[b]] = [re[b], re[a], im[b], im[a]];
  }
}

function eliminate(W: Dense, k: number, complex: boolean): void {
  const pivot = W.column(k);
  const size = magnitude(pivot, k);
  const [re, im] = [pivot.re[k] / size / size, -pivot.im[k] / size / size];
  [pivot.re[k], pivot.im[k]] = [1, 0];
  multiplyBy(pivot, re, im);
  const n = W.rows;
  for (let j = 0; j < W.cols; j++) {
    const a = -W.re[j * n + k];
    const b = -W.im[j * n + k];
    if (j === k || (a === 0 && b === 0)) continue;
    W.re[j * n + k] = W.im[j * n + k] = 0;
    if (complex) addMultiple(W.column(j), a, b, pivot);
    else addColumn(W.re, j * n, a, k * n, n);
  }
}

function addColumn(
  entries: Float64Array,
  to: number,
  factor: number,
  from: number,
  n: number,
): void {
  for (let i = 0; i < n; i++) entries[to + i] += factor * entries[from + i];
}

/**
 * The same for a real symmetric matrix that is about definite. The largest diagonal entry is always the
 * next pivot, so that those of a null space come last, and no small pivot magnifies their rounding.
 * If there is such a null space, pivots up to `doubtful` are counted to it.
 */
export function invertSemidefinite(A: Dense, tiny: number, doubtful: number = tiny): Dense {
  const [W, n] = [A.clone(), A.rows];
  const sizeAt = (k: number): number => Math.abs(W.re[k * n + k]);
  const empty = range(0, n).filter((k) => sizeAt(k) === 0);
  const left = new Set(range(0, n));
  while (left.size > 0) {
    const best = [...left].reduce((one, other) => (sizeAt(other) > sizeAt(one) ? other : one));
    if (!(sizeAt(best) > tiny)) break;
    eliminate(W, best, false);
    left.delete(best);
  }
  if (left.size > empty.length && doubtful > tiny) return invertSemidefinite(A, doubtful);
  for (const k of left) for (let i = 0; i < n; i++) W.re[k * n + i] = W.re[i * n + k] = 0;
  return W;
}
