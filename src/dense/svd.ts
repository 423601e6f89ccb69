import { F64_ROUNDOFF, largestPart, norm, scaled, unitScale } from '../matrix/numbers.js';
import { Dense, innerProduct, multiplyBy, phase, range, rotate } from './matrix.js';
import { qr } from './qr.js';

export interface Svd {
  U: Dense;
  /** Largest first. */
  values: number[];
  V: Dense;
}

const MAX_SWEEPS = 60;

/** The thin decomposition A = U·diag(values)·Vᴴ, by one-sided Jacobi rotations (Hestenes 1958). */
export function svd(A: Dense): Svd {
  if (A.rows < A.cols) {
    const { U, values, V } = svd(A.adjoint());
    return { U: V, values, V: U };
  }
  const scale = unitScale(largestPart(A));
  const W = Dense.from(A.rows, A.cols, scaled(A, scale));
  const V = Dense.identity(A.cols);
  for (let sweep = 0, rotated = true; rotated && sweep < MAX_SWEEPS; sweep++) {
    rotated = false;
    for (let q = 1; q < A.cols; q++) {
      for (let p = 0; p < q; p++) rotated = orthogonalizePair(W, V, p, q) || rotated;
    }
  }
  const all = range(0, A.cols);
  const lengths = all.map((j) => norm(W.column(j)));
  const order = all.toSorted((a, b) => lengths[b] - lengths[a]);
  // QR normalises the columns and supplies directions for the zero ones.
  const { Q: U, R } = qr(W.pick(range(0, A.rows), order));
  for (const j of all) multiplyBy(U.column(j), ...phase(R.column(j).re[j], R.column(j).im[j]));
  return { U, values: order.map((j) => lengths[j] / scale), V: V.pick(all, order) };
}

function orthogonalizePair(W: Dense, V: Dense, p: number, q: number): boolean {
  const first = norm(W.column(p));
  const second = norm(W.column(q));
  // Rotating on would shrink a dependent column into the subnormal range, where QR fails.
  if (Math.min(first, second) < 1e-100) return false;
  const [re, im] = innerProduct(W.column(p), W.column(q));
  const overlap = Math.hypot(re, im);
  if (overlap <= 4 * F64_ROUNDOFF * first * second) return false;
  const ratio = ((second - first) * (second + first)) / (2 * overlap);
  const tangent = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.hypot(1, ratio));
  const cosine = 1 / Math.hypot(1, tangent);
  for (const M of [W, V]) {
    multiplyBy(M.column(q), re / overlap, -im / overlap);
    rotate(M.column(p), M.column(q), cosine, cosine * tangent);
  }
  return true;
}
