// Plain linear algebra for expected values. It shares no code with the library.
// A vector here is an array of [re, im] pairs.

export const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
export const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
export const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const conj = (a) => [a[0], -a[1]];
export const abs = (a) => Math.hypot(a[0], a[1]);
export const over = (a, b) =>
  times(
    a,
    conj(b).map((part) => part / abs(b)),
  ).map((part) => part / abs(b));

/** From a real array or { re, im }. */
export function pairs(values) {
  const { re = values, im } = values;
  return Array.from(re, (value, i) => [value, im ? im[i] : 0]);
}

/** To what the library takes. */
export function split(vector, complex = true) {
  const [re, im] = [0, 1].map((part) => Float64Array.from(vector, (entry) => entry[part]));
  return complex ? { re, im } : re;
}

export const dot = (x, y) =>
  x.reduce((sum, entry, i) => plus(sum, times(conj(entry), y[i])), [0, 0]);
export const axpy = (a, x, y) => y.map((entry, i) => plus(entry, times(a, x[i])));
export const scale = (a, x) => x.map((entry) => times(a, entry));
export const norm = (x) => x.reduce((length, entry) => Math.hypot(length, ...entry), 0);
export const distance = (x, y) => norm(axpy([-1, 0], x, y));

export function matvec({ rows, rowPtr, colIdx, values }, x) {
  const entries = pairs(values);
  return Array.from({ length: rows }, (_, row) => {
    let sum = [0, 0];
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      sum = plus(sum, times(entries[k], x[colIdx[k]]));
    return sum;
  });
}

/** A·x in the library's form. */
export function product(A, x) {
  return split(matvec(A, pairs(x)), Boolean(A.values.im ?? x.im));
}

export const timesOnes = (A) => product(A, new Float64Array(A.cols).fill(1));

export function trueResidual(A, x, b) {
  return distance(matvec(A, pairs(x)), pairs(b)) / (norm(pairs(b)) || 1);
}

export function relativeError(actual, expected) {
  return distance(pairs(actual), pairs(expected)) / (norm(pairs(expected)) || 1);
}

export function toRows({ rows, cols, rowPtr, colIdx, values }) {
  const entries = pairs(values);
  return Array.from({ length: rows }, (_, row) => {
    const line = Array.from({ length: cols }, () => [0, 0]);
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) line[colIdx[k]] = entries[k];
    return line;
  });
}

/** Gaussian elimination with partial pivoting, on rows of pairs. */
export function solveRows(matrix, rhs) {
  const rows = matrix.map((row, i) => [...row, rhs[i]]);
  const n = rows.length;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k; i < n; i++) if (abs(rows[i][k]) > abs(rows[best][k])) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    rows[k] = scale(over([1, 0], rows[k][k]), rows[k]);
    for (let i = 0; i < n; i++) {
      if (i !== k && abs(rows[i][k]) > 0)
        rows[i] = axpy(minus([0, 0], rows[i][k]), rows[k], rows[i]);
    }
  }
  return rows.map((row) => row[n]);
}

export const denseSolve = (A, b) => split(solveRows(toRows(A), pairs(b)));

/** The largest entry of QᴴQ − I in size. */
export function orthonormalityError(columns) {
  const errors = columns.flatMap((x, i) =>
    columns.map((y, j) => abs(minus(dot(x, y), [Number(i === j), 0]))),
  );
  return Math.max(0, ...errors);
}

/** Seeded numbers in (−1, 1). */
export function generator(seed) {
  let state = 12345 + 7919 * seed;
  return () => {
    state = (48271 * state) % 2147483647;
    return (2 * state) / 2147483647 - 1;
  };
}

export function randomVector(length, complex, next) {
  return Array.from({ length }, () => [next(), complex ? next() : 0]);
}
