// Which of some long vectors are independent, by pivoted Cholesky on their Gram matrix.
import { addScaled, asComplex, norm, type Numbers, realDot, scaled } from '../matrix/numbers.js';
import { conj, mul, sub } from './complex.js';
import { GrowingLeastSquares } from './least-squares.js';
import { Dense, range } from './matrix.js';

export interface Selection {
  /** All indices, as a column-pivoted QR factorization would take them. */
  readonly order: number[];
  /** So many of the first are independent. */
  readonly rank: number;
  /** Vector j is about Σ coefficients[i, j]·vector order[i]. */
  readonly coefficients: Dense;
}

/** XᴴX */
export function gramMatrix(X: readonly Numbers[]): Dense {
  const G = new Dense(X.length, X.length);
  X.forEach((x, i) =>
    X.forEach((y, j) => {
      if (j < i) return G.set(i, j, conj(G.at(j, i)));
      if (!x.im && !y.im) return G.set(i, j, [realDot(x, y), 0]);
      const [a, b] = [asComplex(x), asComplex(y)];
      const cross = realDot({ re: a.re }, { re: b.im! }) - realDot({ re: a.im! }, { re: b.re });
      G.set(i, j, [realDot(a, b), cross]);
    }),
  );
  return G;
}

/** A vector within the angle `tolerance` of the span of those before it is dependent. */
export function selectIndependent(vectors: readonly Numbers[], tolerance: number): Selection {
  const sizes = vectors.map(norm);
  // Subnormal sizes have no inverse.
  const G = gramMatrix(vectors.map((v, j) => scaled(v, sizes[j] > 1e-300 ? 1 / sizes[j] : 0)));
  const rest = G.clone();
  const left = (j: number): number => Math.sqrt(Math.max(0, rest.at(j, j)[0]));
  const order: number[] = [];
  let waiting = range(0, vectors.length);
  for (;;) {
    const candidates = waiting.filter((j) => left(j) > tolerance);
    if (candidates.length === 0) break;
    const pivot = candidates.reduce((a, b) => (left(b) * sizes[b] > left(a) * sizes[a] ? b : a));
    order.push(pivot);
    waiting = waiting.filter((j) => j !== pivot);
    for (const j of waiting) {
      const factor = mul(rest.at(pivot, j), [1 / rest.at(pivot, pivot)[0], 0]);
      for (const i of waiting) rest.set(i, j, sub(rest.at(i, j), mul(rest.at(i, pivot), factor)));
    }
  }
  const normal = new GrowingLeastSquares(order.length, G.pick(order, range(0, G.cols)), 0);
  normal.append(G.pick(order, order));
  const coefficients = normal.solve();
  order.forEach((source, i) =>
    sizes.forEach((size, j) => {
      const entry = mul(coefficients.at(i, j), [size / sizes[source], 0]);
      coefficients.set(i, j, order.includes(j) ? [Number(j === source), 0] : entry);
    }),
  );
  return { order: [...order, ...waiting], rank: order.length, coefficients };
}

/** Σ coefficients[i, column]·vectors[i] */
export function combination(
  vectors: readonly Numbers[],
  coefficients: Dense,
  column: number,
): Numbers {
  const sum = scaled(vectors[0], 0);
  vectors.forEach(({ re, im }, i) => {
    const [a, b] = coefficients.at(i, column);
    if (a !== 0) addScaled(sum, a, { re, im });
    if (b === 0 || !im || !sum.im) return;
    addScaled({ re: sum.re }, -b, { re: im });
    addScaled({ re: sum.im }, b, { re });
  });
  return sum;
}
