// Small systems for tests.
import { coo } from '../../src/index.ts';
import { generator, randomVector, split } from './algebra.js';

/** From [row, col, re, im?] entries. */
export function fromEntries(rows, cols, entries) {
  const complex = entries.some((entry) => entry[3]);
  return coo({
    rows,
    cols,
    rowIdx: entries.map((entry) => entry[0]),
    colIdx: entries.map((entry) => entry[1]),
    values: split(
      entries.map(([, , re, im = 0]) => [re, im]),
      complex,
    ),
  });
}

/** From rows of numbers or [re, im] pairs. */
export function dense(rows) {
  const entries = rows.flatMap((row, i) => row.map((value, j) => [i, j, value].flat()));
  return fromEntries(
    rows.length,
    rows[0].length,
    entries.filter(([, , re, im]) => re || im),
  );
}

export function diagonal(values) {
  return fromEntries(
    values.length,
    values.length,
    values.map((value, i) => [i, i, value].flat()),
  );
}

export function tridiagonal(n, below, on, above) {
  const entries = Array.from({ length: n }, (_, i) => [
    [i, i - 1, below],
    [i, i, on],
    [i, i + 1, above],
  ]);
  return fromEntries(
    n,
    n,
    entries
      .flat()
      .filter(([, j]) => j >= 0 && j < n)
      .map((entry) => entry.flat()),
  );
}

/** A five-point stencil on an n × n grid, x fastest. */
export function grid(n, { centre, west, east, south, north }) {
  const entries = [];
  for (let row = 0; row < n * n; row++) {
    const [x, y] = [row % n, Math.floor(row / n)];
    entries.push([row, row, centre].flat());
    if (x > 0) entries.push([row, row - 1, west].flat());
    if (x < n - 1) entries.push([row, row + 1, east].flat());
    if (y > 0) entries.push([row, row - n, south].flat());
    if (y < n - 1) entries.push([row, row + n, north].flat());
  }
  return fromEntries(n * n, n * n, entries);
}

/** Δu + c·u + d·uₓ by central differences (Zhou and Walker 1994). */
export function zhouWalker(n, c, d) {
  const [inverse, drift] = [(n + 1) ** 2, (d * (n + 1)) / 2];
  return grid(n, {
    centre: c - 4 * inverse,
    west: inverse - drift,
    east: inverse + drift,
    south: inverse,
    north: inverse,
  });
}

export const convection20 = () =>
  grid(20, { centre: 4, west: -1.3, east: -0.7, south: -1.1, north: -0.9 });

/** Right-hand side j, from 1, of a family that is exact in f32. */
export function blockRhs(j, length = 400) {
  return Float64Array.from({ length }, (_, index) => {
    const i = index + 1;
    return ((i * i * (2 * j + 1) + 17 * i * j * j + 5 * j) % 1009) / 1024 - 0.5;
  });
}

/** A well-conditioned system that suits a method: Hermitian definite or symmetric if it needs that. */
export function wellPosed({ hermitian, symmetric, complex = false, size = 7 }) {
  const twist = complex ? 0.3 : 0;
  const mirrored = [-1, hermitian ? -twist : twist];
  const A =
    hermitian || symmetric
      ? grid(size, { centre: 4.3, west: [-1, twist], east: mirrored, south: -0.9, north: -0.9 })
      : grid(size, {
          centre: [4.3, twist],
          west: [-1.3, twist],
          east: -0.7,
          south: -1.1,
          north: -0.9,
        });
  return { A, b: split(randomVector(A.rows, complex, generator(1)), complex) };
}

export const ones = (length) => new Float64Array(length).fill(1);

export function scaledValues(values, factor) {
  if (!values.re) return Float64Array.from(values, (value) => factor * value);
  return { re: scaledValues(values.re, factor), im: scaledValues(values.im, factor) };
}

export const scaledMatrix = (A, factor) => ({ ...A, values: scaledValues(A.values, factor) });

/** A nonsymmetric 2 × 2 block system whose lower right block has entries of size d. */
export function blockSystem(n, m, d) {
  const entries = [];
  const size = Math.sqrt(2 / n);
  for (let j = 1; j <= n; j++) {
    entries.push([j - 1, j - 1, 4]);
    if (j > 1) entries.push([j - 1, j - 2, -1.5], [j - 2, j - 1, -0.5]);
    for (let i = 1; i <= m; i++) {
      const b = size * Math.sin(i * j);
      entries.push([j - 1, n + i - 1, b], [n + i - 1, j - 1, b + 0.5 * size * Math.cos(i * j * j)]);
      if (j <= m) entries.push([n + i - 1, n + j - 1, d * Math.cos(i * j + i)]);
    }
  }
  return {
    K: fromEntries(n + m, n + m, entries),
    b: Float64Array.from({ length: n + m }, (_, k) => Math.cos((k + 1) ** 2)),
  };
}

/** A grid Laplacian with natural boundaries, whose null space is the constants. */
export function neumann(n) {
  const A = grid(n, { centre: 0.5, west: -1, east: -1, south: -1, north: -1 });
  for (let row = 0; row < A.rows; row++) {
    A.values[A.colIdx.indexOf(row, A.rowPtr[row])] = A.rowPtr[row + 1] - A.rowPtr[row] - 1;
  }
  return A;
}

/** Each entry (row, col, value) becomes those that `change` returns. */
export function mapEntries(A, change, order = A.rows) {
  const entries = [];
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++)
      entries.push(...change(row, A.colIdx[k], A.values[k]));
  }
  return fromEntries(order, order, entries);
}

/** The convection-diffusion system of Tichý (2002), with 100 unknowns. */
export function tichy() {
  return {
    A: grid(10, { centre: 4, west: -1.3, east: -0.7, south: -1.1, north: -0.9 }),
    b: ones(100).map((_, i) => 1 + Math.sin((i + 1) ** 2) / 2),
  };
}

/** A·eᵢ = eᵢ₊₁, wrapping round. */
export const cyclicShift = (n) =>
  fromEntries(
    n,
    n,
    Array.from({ length: n }, (_, i) => [(i + 1) % n, i, 1]),
  );

export const unitVector = (n, index) => ones(n).map((_, i) => Number(i === index));

/** Right-hand sides 1 to `count` of that family. */
export const blockRhsUpTo = (count, length) =>
  Array.from({ length: count }, (_, j) => blockRhs(j + 1, length));

/** Δu − (x² + y²)uₓ − (x² − y²)u_y − exp(x + y)·u (Elbouyahyaoui and Heyouni 2018). */
export function variableConvection(n) {
  const h = 1 / (n + 1);
  const pattern = grid(n, { centre: 1, west: 1, east: 1, south: 1, north: 1 });
  return mapEntries(pattern, (row, col) => {
    const [x, y] = [((row % n) + 1) * h, (Math.floor(row / n) + 1) * h];
    if (row === col) return [[row, col, -4 / h ** 2 - Math.exp(x + y)]];
    const wind = Math.abs(col - row) === 1 ? x * x + y * y : x * x - y * y;
    return [[row, col, 1 / h ** 2 - (Math.sign(col - row) * wind) / (2 * h)]];
  });
}

/** A definite matrix whose last row and column are full, with a chain of the other unknowns. */
export function arrow(n) {
  const entries = [[n - 1, n - 1, n]];
  for (let i = 0; i < n - 1; i++) {
    const coupling = Math.sin(i + 1);
    entries.push([i, i, 4], [i, n - 1, coupling], [n - 1, i, coupling]);
    if (i > 0) entries.push([i, i - 1, -1], [i - 1, i, -1]);
  }
  return fromEntries(n, n, entries);
}
