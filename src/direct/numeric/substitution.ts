// Solves with finished factors, by forward and back substitution.
import { reals, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { inverted } from '../../portable/lists.js';
import { backward, forward } from './kernels.js';
import { CHOLESKY, HERMITIAN, LU } from './kinds.js';
import type { Multifrontal } from './multifrontal.js';
import { sweep, type Triangle } from './triangle.js';

export class Substitution {
  /** This holds the right-hand side and then the solution, in the caller's order. Imaginary parts follow the real ones. */
  readonly vector: Reals;
  private readonly x: Reals;
  private readonly work: Reals;

  /**
   * The factors are of a matrix whose row i was the caller's `rows[i]`, and then scaled. Each of the
   * three lists is empty if there is nothing to undo. The triangles' pivots get the caller's numbers.
   */
  constructor(
    readonly factors: Multifrontal,
    private readonly kind: int,
    private readonly sign: number,
    order: Integers,
    rows: Integers,
    private readonly rowScales: Reals,
    private readonly colScales: Reals,
  ) {
    this.vector = reals(factors.eliminator.inverse.length);
    this.x = reals(factors.eliminator.inverse.length);
    this.work = reals(factors.eliminator.room);
    for (let side = 0; side < (kind === LU ? 2 : 1); side++) {
      const triangle = side === 0 ? factors.lower : factors.upper;
      // A postponed pivot has changed the order, which the fronts' rows have to follow.
      if (kind !== CHOLESKY) renumber(triangle.rows, triangle.rowCount, inverted(triangle.pivots));
      renumber(triangle.pivots, order.length, order);
    }
    renumber(factors.lower.pivots, rows.length, rows);
  }

  solve(adjoint: boolean): void {
    const hermitian = this.kind === CHOLESKY || this.kind === HERMITIAN;
    // The adjoint solve is the conjugate of one with the transpose.
    const transposed = adjoint && !hermitian;
    const first = transposed ? this.factors.upper : this.factors.lower;
    const second = transposed ? this.factors.lower : this.factors.upper;
    const n = first.pivots.length;
    for (let start = 0; start < this.x.length; start += n)
      this.take(
        first,
        transposed ? this.colScales : this.rowScales,
        start,
        start > 0 && transposed ? -this.sign : this.sign,
      );
    if (first.complex) sweep(first, this.x, true, 1);
    else forward(first, this.x, this.work);
    if (first.complex) this.divideComplex(n, hermitian ? -1 : 1);
    else this.divide(n);
    if (first.complex) sweep(second, this.x, false, hermitian ? -1 : 1);
    else backward(second, this.x, this.work);
    for (let start = 0; start < this.x.length; start += n)
      this.put(
        second,
        transposed ? this.rowScales : this.colScales,
        start,
        start > 0 && transposed ? -1 : 1,
      );
  }

  private take(triangle: Triangle, scales: Reals, start: int, sign: number): void {
    const x = this.x;
    const vector = this.vector;
    const unknowns = triangle.pivots;
    const scaled = scales.length > 0;
    for (let i = 0, n = unknowns.length; i < n; i++)
      x[start + i] = (scaled ? sign * scales[unknowns[i]] : sign) * vector[start + unknowns[i]];
  }

  private put(triangle: Triangle, scales: Reals, start: int, sign: number): void {
    const x = this.x;
    const vector = this.vector;
    const unknowns = triangle.pivots;
    const scaled = scales.length > 0;
    for (let i = 0, n = unknowns.length; i < n; i++)
      vector[start + unknowns[i]] = (scaled ? sign * scales[unknowns[i]] : sign) * x[start + i];
  }

  private divide(n: int): void {
    const x = this.x;
    const inverse = this.factors.eliminator.inverse;
    const below = this.factors.eliminator.below;
    const paired = this.factors.eliminator.pairs > 0;
    for (let i = 0; i < n; i++) {
      const first = x[i];
      x[i] = first * inverse[i];
      if (!paired || below[i] === 0) continue;
      x[i] += below[i] * x[i + 1];
      x[i + 1] = below[i] * first + inverse[i + 1] * x[i + 1];
      i++;
    }
  }

  private divideComplex(n: int, conjugation: number): void {
    const x = this.x;
    const inverse = this.factors.eliminator.inverse;
    const below = this.factors.eliminator.below;
    // The row before hands these down from its pair.
    let carriedRe = 0.0;
    let carriedIm = 0.0;
    for (let i = 0; i < n; i++) {
      const re = x[i];
      const im = x[n + i];
      x[i] = inverse[i] * re - inverse[n + i] * im + carriedRe;
      x[n + i] = inverse[i] * im + inverse[n + i] * re + carriedIm;
      carriedRe = below[i] * re - below[n + i] * im;
      carriedIm = below[i] * im + below[n + i] * re;
      if (i + 1 === n) break;
      x[i] += below[i] * x[i + 1] - conjugation * below[n + i] * x[n + i + 1];
      x[n + i] += below[i] * x[n + i + 1] + conjugation * below[n + i] * x[i + 1];
    }
  }
}

function renumber(indices: Integers, count: int, numbers: Integers): void {
  for (let i = 0; i < count; i++) indices[i] = numbers[indices[i]];
}
