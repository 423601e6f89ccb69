import { F64_ROUNDOFF, largestPart, norm, realDot, scaled } from '../matrix/numbers.js';
import { reflect, type Reflector, reflectorFor } from './householder.js';
import { Dense, multiplyBy, phase, range } from './matrix.js';

interface Tridiagonal {
  diagonal: Float64Array;
  /** Entry i couples rows i and i + 1. */
  coupling: Float64Array;
  /** A = basis·T·basisᴴ */
  basis: Dense;
  real?: boolean;
}

const MAX_SWEEPS_PER_VALUE = 60;

/**
 * Eigenvalues in ascending order and orthonormal eigenvectors of a real symmetric or Hermitian
 * matrix: Householder reduction, then implicit QR with Wilkinson's shift.
 */
export function hermitianEigen(A: Dense): { values: number[]; vectors: Dense } {
  const T = largestPart({ re: A.im }) === 0 ? tridiagonalizeReal(A) : tridiagonalize(A);
  const { diagonal, coupling } = T;
  const size = diagonal.reduce(
    (most, d, i) => Math.max(most, Math.abs(d), Math.abs(coupling[i])),
    0,
  );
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

/** The same with an eighth of the work, from the lower triangle. */
function tridiagonalizeReal(A: Dense): Tridiagonal {
  const n = A.rows;
  const [work, basis] = [A.re.slice(), Dense.identity(n)];
  const [diagonal, coupling, p] = range(0, 3).map(() => new Float64Array(n));
  // The unit vector of each reflector takes the place of the column that it clears.
  const reflectorAt = (j: number): Float64Array => work.subarray(j * n, (j + 1) * n);
  for (let j = 0; j < n; j++) {
    const v = reflectorAt(j);
    diagonal[j] = v[j];
    v.fill(0, 0, j + 1);
    const length = norm({ re: v });
    if (length === 0) continue;
    coupling[j] = v[j + 1] < 0 ? length : -length;
    v[j + 1] -= coupling[j];
    v.set(scaled({ re: v }, 1 / norm({ re: v })).re);
    reflectBothSides(work, n, j + 1, v, p);
  }
  for (let j = n - 2; j >= 0; j--)
    for (let col = j + 1; col < n; col++) reflectColumn(basis.re, col * n, j + 1, reflectorAt(j));
  return { diagonal, coupling, basis, real: true };
}

function reflectBothSides(
  A: Float64Array,
  n: number,
  first: number,
  v: Float64Array,
  p: Float64Array,
): void {
  p.fill(0);
  for (let j = first; j < n; j++) {
    const [at, factor] = [j * n, v[j]];
    let sum = A[at + j] * factor;
    for (let i = j + 1; i < n; i++) {
      sum += A[at + i] * v[i];
      p[i] += A[at + i] * factor;
    }
    p[j] += sum;
  }
  const along = realDot({ re: v }, { re: p });
  for (let i = first; i < n; i++) p[i] = 2 * (p[i] - along * v[i]);
  for (let j = first; j < n; j++) {
    const [at, a, b] = [j * n, p[j], v[j]];
    for (let i = j; i < n; i++) A[at + i] -= a * v[i] + b * p[i];
  }
}

function reflectColumn(A: Float64Array, at: number, first: number, v: Float64Array): void {
  let sum = 0;
  for (let i = first; i < v.length; i++) sum += v[i] * A[at + i];
  for (let i = first; i < v.length; i++) A[at + i] -= 2 * sum * v[i];
}

function rotateColumns(A: Float64Array, rows: number, col: number, c: number, s: number): void {
  for (let i = col * rows, end = i + rows; i < end; i++) {
    const x = A[i];
    const y = A[i + rows];
    A[i] = c * x - s * y;
    A[i + rows] = s * x + c * y;
  }
}

function chaseBulge(
  { diagonal: d, coupling: e, basis, real }: Tridiagonal,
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
    rotateColumns(basis.re, basis.rows, k, c, s);
    if (!real) rotateColumns(basis.im, basis.rows, k, c, s);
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

/**
 * The pairs of H·c = λ·G·c for a semidefinite G, ascending and with cᴴGc = 1. Directions in which G,
 * with a unit diagonal, is below `noise` are left out.
 */
export function pencilEigen(
  H: Dense,
  G: Dense,
  noise: number,
): { values: number[]; vectors: Dense } {
  const basis = orthonormalizing(G, noise);
  const { values, vectors } = hermitianEigen(hermitianPart(basis.adjoint().times(H.times(basis))));
  return { values, vectors: basis.times(vectors) };
}

/** A C with CᴴGC = I, and with a column for each direction above the `noise`. */
export function orthonormalizing(G: Dense, noise: number): Dense {
  const all = range(0, G.rows);
  const scales = new Dense(G.rows, G.rows);
  const live = all.filter((j) => G.at(j, j)[0] > 0);
  for (const j of live) scales.set(j, j, [1 / Math.sqrt(G.at(j, j)[0]), 0]);
  const D = scales.pick(all, live);
  const unit = hermitianPart(G.times(D).adjoint().times(D));
  const { values, vectors } = hermitianEigen(unit);
  values.forEach((value, j) =>
    multiplyBy(vectors.column(j), 1 / Math.sqrt(Math.max(value, noise)), 0),
  );
  const kept = range(0, live.length).filter((j) => values[j] > noise);
  return D.times(vectors.pick(range(0, live.length), kept));
}
