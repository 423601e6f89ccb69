// The complex Schur form of a general matrix, and what follows from it.
import { F64_ROUNDOFF, magnitude, norm } from '../matrix/numbers.js';
import { add, type Complex, divOrZero, modulus, mul, principalRoot, sub } from './complex.js';
import { reflect, reflectorFor } from './householder.js';
import { Dense, multiplyBy, range } from './matrix.js';

const MAX_SWEEPS_PER_VALUE = 300;

/** A = Q·T·Qᴴ with T upper triangular, by Hessenberg reduction and shifted QR steps. */
export function schurForm(A: Dense): { Q: Dense; T: Dense } {
  const n = A.rows;
  let T = A.clone();
  const adjointQ = Dense.identity(n);
  for (let j = 0; j < n - 2; j++) {
    const reflector = reflectorFor(T, j, j + 1, n);
    reflect(reflector, adjointQ);
    for (let side = 0; side < 2; side++) {
      reflect(reflector, T);
      T = T.adjoint();
    }
  }
  const Q = adjointQ.adjoint();
  const noise = F64_ROUNDOFF * norm(A);
  const isSplit = (row: number): boolean => !(magnitude(T, (row - 1) * n + row) > noise);
  for (let last = n - 1; last > 0; last--) {
    for (let sweep = 1; sweep <= MAX_SWEEPS_PER_VALUE && !isSplit(last); sweep++) {
      let first = last - 1;
      while (first > 0 && !isSplit(first)) first--;
      // An odd shift now and then breaks the cycles that symmetry can cause.
      const shift =
        sweep % 10 === 0
          ? add(T.at(last, last), mul([0.7, 0.4], T.at(last, last - 1)))
          : wilkinsonShift(T, last);
      qrStep(T, Q, first, last, shift);
    }
  }
  for (let j = 0; j < n; j++) for (let i = j + 1; i < n; i++) T.set(i, j, [0, 0]);
  return { Q, T };
}

function wilkinsonShift(T: Dense, last: number): Complex {
  const corner = T.at(last, last);
  const half = mul([0.5, 0], sub(T.at(last - 1, last - 1), corner));
  const coupling = mul(T.at(last - 1, last), T.at(last, last - 1));
  const root = principalRoot(add(mul(half, half), coupling));
  const [plus, minus] = [add(half, root), sub(half, root)];
  return sub(corner, divOrZero(coupling, modulus(plus) > modulus(minus) ? plus : minus));
}

function qrStep(T: Dense, Q: Dense, first: number, last: number, shift: Complex): void {
  let [top, below] = [sub(T.at(first, first), shift), T.at(first + 1, first)];
  for (let k = first; k < last; k++) {
    rotateBothSides(T, Q, k, Math.max(first, k - 1), top, below);
    if (k + 1 < last) [top, below] = [T.at(k + 1, k), T.at(k + 2, k)];
  }
}

/** The rotation of rows and columns k and k + 1 that would clear `below` under `top`. */
function rotateBothSides(
  T: Dense,
  Q: Dense,
  k: number,
  firstCol: number,
  top: Complex,
  below: Complex,
): void {
  const length = Math.hypot(...top, ...below);
  const [c, s] =
    length === 0
      ? [[1, 0] as const, [0, 0] as const]
      : [top, below].map((z) => mul([1 / length, 0], z));
  for (let j = firstCol; j < T.cols; j++) mix(T, j * T.rows + k, 1, c[0], -c[1], s[0], -s[1]);
  for (const M of [T, Q])
    for (let i = 0; i < M.rows; i++) mix(M, k * M.rows + i, M.rows, c[0], c[1], s[0], s[1]);
}

/** (x, y) ← (c·x + s·y, c̄·y − s̄·x) for the entries at `at` and `at + gap`. */
function mix(
  { re, im }: Dense,
  at: number,
  gap: number,
  cr: number,
  ci: number,
  sr: number,
  si: number,
): void {
  const xr = re[at];
  const xi = im[at];
  const yr = re[at + gap];
  const yi = im[at + gap];
  re[at] = cr * xr - ci * xi + sr * yr - si * yi;
  im[at] = cr * xi + ci * xr + sr * yi + si * yr;
  re[at + gap] = cr * yr + ci * yi - sr * xr - si * xi;
  im[at + gap] = cr * yi - ci * yr - sr * xi + si * xr;
}

/** Reorders a Schur form in place, so that the eigenvalues fall in `merit`. */
export function sortSchurForm(
  { Q, T }: { Q: Dense; T: Dense },
  merit: (value: Complex) => number,
): void {
  for (let j = 1; j < T.rows; j++) {
    for (let k = j - 1; k >= 0 && merit(T.at(k + 1, k + 1)) > merit(T.at(k, k)); k--) {
      rotateBothSides(T, Q, k, k, T.at(k, k + 1), sub(T.at(k + 1, k + 1), T.at(k, k)));
      T.set(k + 1, k, [0, 0]);
    }
  }
}

export function diagonalOf(T: Dense): Complex[] {
  return range(0, T.rows).map((i) => T.at(i, i));
}

/** Unit eigenvectors of a triangular matrix. Those of a defective one come out nearly parallel. */
export function triangularEigenvectors(T: Dense): Dense {
  const V = Dense.identity(T.rows);
  const noise = 100 * F64_ROUNDOFF * norm(T);
  for (let j = 0; j < T.cols; j++) {
    for (let i = j - 1; i >= 0; i--) {
      const sum = range(i + 1, j + 1).reduce<Complex>(
        (total, k) => add(total, mul(T.at(i, k), V.at(k, j))),
        [0, 0],
      );
      const gap = sub(T.at(j, j), T.at(i, i));
      // Equal eigenvalues with no coupling between them have independent eigenvectors.
      if (modulus(gap) > noise) V.set(i, j, divOrZero(sum, gap));
      else if (modulus(sum) > noise) V.set(i, j, mul(sum, [1 / noise, 0]));
      multiplyBy(V.column(j), 1 / norm(V.column(j)), 0);
    }
  }
  return V;
}

/** The principal square root of a triangular matrix (Björck and Hammarling 1983). */
export function triangularRoot(T: Dense): Dense {
  const R = new Dense(T.rows, T.cols);
  for (let j = 0; j < T.cols; j++) {
    R.set(j, j, principalRoot(T.at(j, j)));
    for (let i = j - 1; i >= 0; i--) {
      const rest = range(i + 1, j).reduce(
        (total, k) => sub(total, mul(R.at(i, k), R.at(k, j))),
        T.at(i, j),
      );
      R.set(i, j, divOrZero(rest, add(R.at(i, i), R.at(j, j))));
    }
  }
  return R;
}
