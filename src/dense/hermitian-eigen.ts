import { F64_ROUNDOFF } from '../matrix/numbers.js';
import { reflect, type Reflector, reflectorFor } from './householder.js';
import { Dense, multiplyBy, phase, range, rotate } from './matrix.js';

interface Tridiagonal {
  diagonal: Float64Array;
  /** Entry i couples rows i and i + 1. */
  coupling: Float64Array;
  /** A = basis·T·basisᴴ */
  basis: Dense;
}

const MAX_SWEEPS_PER_VALUE = 60;

/**
 * Eigenvalues in ascending order and orthonormal eigenvectors of a real symmetric or Hermitian
 * matrix: Householder reduction, then implicit QR with Wilkinson's shift.
 */
export function hermitianEigen(A: Dense): { values: number[]; vectors: Dense } {
  const T = tridiagonalize(A);
  const { diagonal, coupling } = T;
  const size = diagonal.reduce((most, d, i) => Math.max(most, Math.abs(d), coupling[i]), 0);
  const isSplit = (i: number): boolean => !(Math.abs(coupling[i]) > F64_ROUNDOFF * size);
  for (let last = A.rows - 1; last > 0; last--) {
    for (let sweep = 0; sweep < MAX_SWEEPS_PER_VALUE && !isSplit(last - 1); sweep++) {
      let first = last - 1;
      while (first > 0 && !isSplit(first - 1)) first--;
      chaseBulge(T, first, last);
    }
  }
  const all = range(0, A.rows);
  const order = all.toSorted((a, b) => diagonal[a] - diagonal[b]);
  return { values: order.map((i) => diagonal[i]), vectors: T.basis.pick(all, order) };
}

function tridiagonalize(A: Dense): Tridiagonal {
  const n = A.rows;
  let work = A.clone();
  const reflectors: Reflector[] = [];
  for (let j = 0; j < n - 2; j++) {
    const reflector = reflectorFor(work, j, j + 1, n);
    // P·A·P = P·(P·A)ᴴ for Hermitian A.
    reflect(reflector, work, j);
    work = work.adjoint();
    reflect(reflector, work, j);
    reflectors.push(reflector);
  }
  const basis = Dense.identity(n);
  for (const reflector of reflectors.toReversed()) reflect(reflector, basis, reflector.firstRow);

  // A phase on each basis vector makes the couplings real.
  const diagonal = new Float64Array(n);
  const coupling = new Float64Array(n);
  let [turnRe, turnIm] = [1, 0];
  for (let j = 0; j < n; j++) {
    const { re, im } = work.column(j, j);
    diagonal[j] = re[0];
    multiplyBy(basis.column(j), turnRe, turnIm);
    if (j === n - 1) break;
    coupling[j] = Math.hypot(re[1], im[1]);
    [turnRe, turnIm] = phase(turnRe * re[1] - turnIm * im[1], turnRe * im[1] + turnIm * re[1]);
  }
  return { diagonal, coupling, basis };
}

function chaseBulge(
  { diagonal: d, coupling: e, basis }: Tridiagonal,
  first: number,
  last: number,
): void {
  const half = (d[last - 1] - d[last]) / 2;
  const tail = e[last - 1];
  const shift = d[last] - tail * (tail / (half + (half < 0 ? -1 : 1) * Math.hypot(half, tail)));
  let lead = d[first] - shift;
  let bulge = e[first];
  for (let k = first; k < last; k++) {
    const [c, s] = phase(lead, -bulge);
    if (k > first) e[k - 1] = c * lead - s * bulge;
    const [upper, lower, between] = [d[k], d[k + 1], e[k]];
    d[k] = c * c * upper - 2 * c * s * between + s * s * lower;
    d[k + 1] = s * s * upper + 2 * c * s * between + c * c * lower;
    e[k] = c * s * (upper - lower) + (c * c - s * s) * between;
    rotate(basis.column(k), basis.column(k + 1), c, s);
    if (k + 1 === last) break;
    lead = e[k];
    bulge = -s * e[k + 1];
    e[k + 1] *= c;
  }
}

export function hermitianPart(T: Dense): Dense {
  const result = T.adjoint();
  for (let i = 0; i < T.re.length; i++) {
    result.re[i] = (result.re[i] + T.re[i]) / 2;
    result.im[i] = (result.im[i] + T.im[i]) / 2;
  }
  return result;
}
