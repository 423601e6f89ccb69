import { type Complex, divOrZero, modulus, sub } from '../dense/complex.js';
import { addMultiple, Dense, innerProduct, multiplyBy } from '../dense/matrix.js';
import { norm, randomNumbers } from '../matrix/numbers.js';

const MOST_CELLS = 1500;
const INVERSE_ITERATIONS = 12;
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
];

/**
 * A curve round the set where σ_min(zI − T) < ε, for triangular T: the outline of the squares of
 * an ever finer grid that may meet the set. σ_min changes no faster than z, so a square's centre
 * tells whether it can.
 */
export function enclosePseudospectrum(
  T: Dense,
  epsilon: number,
): { points: Complex[]; length: number } {
  let side = 2 * (norm(T) + epsilon);
  let cells = [
    [-1, -1],
    [-1, 0],
    [0, -1],
    [0, 0],
  ];
  while (cells.length <= MOST_CELLS && side > epsilon / 8) {
    const width = (side /= 2);
    cells = cells
      .flatMap(([x, y]) => [0, 1, 2, 3].map((k) => [2 * x + (k & 1), 2 * y + (k >> 1)]))
      // Inverse iteration errs upwards, so the half diagonal gets a margin.
      .filter(
        ([x, y]) =>
          smallestSingularValue(T, [(x + 0.5) * width, (y + 0.5) * width]) <
          1.1 * (epsilon + width * Math.SQRT1_2),
      );
  }
  const kept = new Set(cells.map(String));
  const edges = cells.flatMap(([x, y]) =>
    SIDES.filter(([dx, dy]) => !kept.has(String([x + dx, y + dy]))).map(([dx, dy]) =>
      [-0.5, 0, 0.5].map((t): Complex => [
        (x + 0.5 + dx / 2 + t * dy) * side,
        (y + 0.5 + dy / 2 + t * dx) * side,
      ]),
    ),
  );
  return { points: edges.flat(), length: edges.length * side };
}

function smallestSingularValue(T: Dense, z: Complex): number {
  const n = T.rows;
  const x = Dense.from(n, 1, randomNumbers(n, true, 0));
  const above = Array.from({ length: n }, (_, j) => ({
    re: T.column(j).re.subarray(0, j),
    im: T.column(j).im.subarray(0, j),
  }));
  const pivots = above.map((_, j) => sub(T.at(j, j), z));
  const nearest = Math.min(...pivots.map(modulus));
  let estimate = nearest;
  for (let round = 0; round < INVERSE_ITERATIONS && estimate > 0; round++) {
    multiplyBy(x, 1 / norm(x), 0);
    for (let j = 0; j < n; j++)
      x.set(
        j,
        0,
        divOrZero(sub(x.at(j, 0), innerProduct(above[j], x)), [pivots[j][0], -pivots[j][1]]),
      );
    for (let j = n - 1; j >= 0; j--) {
      x.set(j, 0, divOrZero(x.at(j, 0), pivots[j]));
      addMultiple(x, -x.re[j], -x.im[j], above[j]);
    }
    // An overflow leaves zero or NaN, and means that z is deep inside the set.
    estimate = norm(x) > 0 ? 1 / Math.sqrt(norm(x)) : 0;
  }
  return Math.min(estimate, nearest);
}
