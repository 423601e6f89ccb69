// Rational arithmetic on BigInts, for references that rounding cannot touch.

function reduced(top, bottom) {
  let [a, b] = [top < 0n ? -top : top, bottom < 0n ? -bottom : bottom];
  while (b) [a, b] = [b, a % b];
  return bottom < 0n ? [-top / a, -bottom / a] : [top / a, bottom / a];
}

export function rational(value) {
  let bottom = 1n;
  for (; !Number.isInteger(value); value *= 2) bottom *= 2n;
  return [BigInt(value), bottom];
}

export function toNumber([top, bottom]) {
  const shift = 80 + bottom.toString(2).length - top.toString(2).length;
  const quotient = shift > 0 ? (top << BigInt(shift)) / bottom : top / (bottom << BigInt(-shift));
  return Number(quotient) * 2 ** -shift;
}

const ZERO = [0n, 1n];
const plus = (a, b) => reduced(a[0] * b[1] + b[0] * a[1], a[1] * b[1]);
const minus = (a, b) => plus(a, [-b[0], b[1]]);
const times = (a, b) => reduced(a[0] * b[0], a[1] * b[1]);
const over = (a, b) => reduced(a[0] * b[1], a[1] * b[0]);
const dot = (x, y) => x.reduce((sum, value, i) => plus(sum, times(value, y[i])), ZERO);
const exactRows = (rows) => rows.map((row) => Array.from(row, rational));

/** b − Ax for an array of rows, rounded once. */
export function exactResidual(rows, x, b) {
  const point = Array.from(x, rational);
  return exactRows(rows).map((row, i) => toNumber(minus(rational(b[i]), dot(row, point))));
}

/** Gauss-Jordan on a consistent system. Gives one solution and a basis of the null space. */
function eliminate(matrix, rhs) {
  const rows = matrix.map((row, i) => [...row, rhs[i]]);
  const [order, pivots, free] = [matrix[0].length, [], []];
  for (let col = 0; col < order; col++) {
    const at = rows.findIndex((row, i) => i >= pivots.length && row[col][0] !== 0n);
    if (at < 0) {
      free.push(col);
      continue;
    }
    const pivot = rows[at].map((value) => over(value, rows[at][col]));
    rows[at] = rows[pivots.length];
    rows.forEach((row, i) => (rows[i] = row.map((v, j) => minus(v, times(row[col], pivot[j])))));
    rows[pivots.length] = pivot;
    pivots.push(col);
  }
  const solutionFor = (col) => matrix[0].map((_, j) => rows[pivots.indexOf(j)]?.[col] ?? ZERO);
  return { x: solutionFor(order), nulls: free.map((col) => solutionFor(col).with(col, [-1n, 1n])) };
}

function normalEquations(columns, b) {
  const gram = columns.map((first) => columns.map((second) => dot(first, second)));
  return eliminate(
    gram,
    columns.map((column) => dot(column, b)),
  );
}

/** The shortest least-squares solution, its residual, and the dimension of the null space. */
export function exactLeastSquares(rows, rhs) {
  const [A, b] = [exactRows(rows), Array.from(rhs, rational)];
  const { x: any, nulls } = normalEquations(
    A[0].map((_, j) => A.map((row) => row[j])),
    b,
  );
  const along = nulls.length > 0 ? normalEquations(nulls, any).x : [];
  const x = any.map((value, i) =>
    minus(
      value,
      dot(
        along,
        nulls.map((vector) => vector[i]),
      ),
    ),
  );
  const residual = A.map((row, i) => toNumber(minus(b[i], dot(row, x))));
  return { x: x.map(toNumber), residual, nullity: nulls.length };
}
