import type { Complex } from '../dense/complex.js';
import { addMultiple, type Column, Dense, innerProduct, multiplyBy } from '../dense/matrix.js';
import { largestPart, magnitude, norm } from '../matrix/numbers.js';

const LAWSON_ROUNDS = 60;

/**
 * max |p| over the points, for a polynomial p of the given degree with p(0) = 1 that makes it
 * nearly least: Lawson's reweighted least squares. Any such p gives a valid bound on GMRES.
 */
export function smallestPolynomial(points: readonly Complex[], degree: number): number {
  const z = new Dense(points.length, 1);
  points.forEach((point, i) => z.set(i, 0, point));
  multiplyBy(z.column(0), 1 / (largestPart(z) || 1), 0);
  let weights = new Float64Array(points.length).fill(1);
  let best = 1;
  for (let round = 0; round < LAWSON_ROUNDS && best > 0; round++) {
    const sizes = weightedFit(z, weights, degree);
    const largest = sizes.reduce((a, b) => Math.max(a, b));
    best = Math.min(best, largest);
    const next = weights.map((weight, i) => weight * Math.sqrt(sizes[i]));
    const top = largestPart({ re: next });
    weights = next.map((weight) => Math.max(weight / top, 1e-6));
  }
  return best;
}

/** |p| at each point, where p minimises ‖weights·p‖₂: GMRES on diag(z), by its simpler form. */
function weightedFit(z: Dense, weights: Float64Array, degree: number): Float64Array {
  const residual = Dense.from(z.rows, 1, { re: weights }).column(0);
  const basis: Column[] = [];
  for (let previous = Dense.from(z.rows, 1, residual); basis.length < degree;) {
    const next = new Dense(z.rows, 1);
    for (let i = 0; i < z.rows; i++) {
      next.re[i] = z.re[i] * previous.re[i] - z.im[i] * previous.im[i];
      next.im[i] = z.re[i] * previous.im[i] + z.im[i] * previous.re[i];
    }
    const [v, before] = [next.column(0), norm(next)];
    for (const earlier of [...basis, ...basis]) project(v, earlier);
    if (!(norm(v) > 1e-13 * before)) break;
    multiplyBy(v, 1 / norm(v), 0);
    project(residual, v);
    basis.push(v);
    previous = next;
  }
  return weights.map((weight, i) => magnitude(residual, i) / weight);
}

function project(vector: Column, unit: Column): void {
  const [re, im] = innerProduct(unit, vector);
  addMultiple(vector, -re, -im, unit);
}
