// Solves that mend what small pivots have lost, by iterative refinement on the componentwise backward
// error (Skeel 1980), and that notice a right-hand side outside the range.
import { copyReals, reals, type int, type Reals } from '../../portable/arrays.js';
import { largerSize } from './kernels.js';
import { CHOLESKY, INACCURATE, LANES, OUTSIDE_RANGE, OVERFLOWED, SOLVED } from './kinds.js';
import type { Substitution } from './substitution.js';

/** A solve with a larger backward error than this is refined. */
const ACCURATE = 1e-14;
const MOST_STEPS = 6;
/** This share of |A|·|x| in a residual is put down to rounding, and this share of b to the caller's. */
const ROUNDING = 1e-13;
const IN_RANGE = 1e-8;

export class RefinedSolve {
  /** These have the layout of the substitution's planes, which hold the residuals meanwhile. */
  private readonly b: Reals;
  private readonly x: Reals;
  /** This holds |A|·|x| + |b|. */
  private readonly bounds: Reals;

  constructor(private readonly substitution: Substitution) {
    const length = LANES * substitution.factors.A.order;
    this.b = reals(length);
    this.x = reals(length);
    this.bounds = reals(length);
  }

  /** Works on the substitution's planes, and gives the outcome. */
  solve(count: int, adjoint: boolean): int {
    const factors = this.substitution.factors;
    const planes = this.substitution.planes;
    const length = count * factors.A.order;
    const stable = factors.kind === CHOLESKY && factors.eliminator.nullity === 0;
    if (!stable) copyReals(this.b, planes, length);
    this.substitution.solve(count, adjoint);
    for (let i = 0; i < length; i++) if (!(Math.abs(planes[i]) < Infinity)) return OVERFLOWED;
    if (stable) return SOLVED;
    const x = this.x;
    copyReals(x, planes, length);
    let error = this.findResiduals(count, adjoint);
    for (
      let step = 0, before = Infinity;
      step < MOST_STEPS && error > ACCURATE && 2 * error < before;
      step++
    ) {
      this.substitution.solve(count, adjoint);
      for (let i = 0; i < length; i++) x[i] += planes[i];
      before = error;
      error = this.findResiduals(count, adjoint);
    }
    let solved = true;
    if (!(error <= ACCURATE)) factors.A.measure(false);
    for (let plane = 0; !(error <= ACCURATE) && plane < count; plane += factors.A.complex ? 2 : 1)
      solved =
        solved && this.isSolved(plane, adjoint, false) && this.isSolved(plane, adjoint, true);
    copyReals(planes, x, length);
    return solved ? SOLVED : factors.eliminator.nullity > 0 ? OUTSIDE_RANGE : INACCURATE;
  }

  /** Gives the largest backward error. */
  private findResiduals(count: int, adjoint: boolean): number {
    const A = this.substitution.factors.A;
    const residuals = this.substitution.planes;
    const bounds = this.bounds;
    const length = count * A.order;
    copyReals(residuals, this.b, length);
    for (let i = 0; i < length; i++) bounds[i] = Math.abs(residuals[i]);
    for (let plane = 0; plane < count; plane++) {
      this.subtract(plane, A.re, 1, plane, adjoint);
      if (A.complex)
        this.subtract(plane, A.im, ((plane & 1) === 1) === adjoint ? -1 : 1, plane ^ 1, adjoint);
    }
    let error = 0.0;
    for (let i = 0; i < length; i++)
      if (!(Math.abs(residuals[i]) <= error * bounds[i]))
        error = Math.abs(residuals[i]) / bounds[i];
    return error;
  }

  /** Subtracts from one plane of the residuals `sign` times the product of these entries with a plane of x. */
  private subtract(
    target: int,
    entries: Reals,
    sign: number,
    source: int,
    transposed: boolean,
  ): void {
    const A = this.substitution.factors.A;
    const residuals = this.substitution.planes;
    const bounds = this.bounds;
    const x = this.x;
    const columns = A.columns;
    const to = target * A.order;
    const from = source * A.order;
    const starts = A.starts;
    for (let row = 0, k = 0, order = A.order; row < order; row++) {
      const end = starts[row + 1];
      let sum = 0.0;
      let size = 0.0;
      for (; transposed && k < end; k++) {
        residuals[to + columns[k]] -= sign * entries[k] * x[from + row];
        bounds[to + columns[k]] += Math.abs(entries[k] * x[from + row]);
      }
      for (; k < end; k++) {
        const product = entries[k] * x[from + columns[k]];
        sum += product;
        size += Math.abs(product);
      }
      residuals[to + row] -= sign * sum;
      bounds[to + row] += size;
    }
  }

  /** Judges one column, perhaps `balanced`, so that a heavy row cannot speak for the others. */
  private isSolved(plane: int, adjoint: boolean, balanced: boolean): boolean {
    const A = this.substitution.factors.A;
    const maxima = adjoint ? A.colMaxima : A.rowMaxima;
    let excess = 0.0;
    let largest = 0.0;
    for (let part = plane; part < plane + (A.complex ? 2 : 1); part++) {
      for (let i = 0, at = part * A.order; i < A.order; i++, at++) {
        const size = balanced ? maxima[i] : 1.0;
        if (size === 0) continue;
        excess += (Math.abs(this.substitution.planes[at]) - ROUNDING * this.bounds[at]) / size;
        largest = largerSize(largest, Math.abs(this.b[at]) / size);
      }
    }
    return excess <= IN_RANGE * largest;
  }
}
