// Solves with finished factors, by forward and back substitution.
import { reals, type int, type Reals } from '../../portable/arrays.js';
import { backward, forward } from './kernels.js';
import { LANES } from './kinds.js';
import type { Multifrontal } from './multifrontal.js';
import type { Triangle } from './triangle.js';

export class Substitution {
  /**
   * This holds the right-hand sides and then the solutions, one plane after another, in the caller's
   * order. With complex factors, a plane of imaginary parts follows each one of real parts.
   */
  readonly planes: Reals;
  /** This holds the same in the order of elimination, with the planes as lanes side by side. */
  readonly x: Reals;
  readonly work: Reals;

  constructor(readonly factors: Multifrontal) {
    this.planes = reals(LANES * factors.A.order);
    this.x = reals(LANES * factors.A.order);
    this.work = reals(factors.eliminator.room);
  }

  /** Solves for the first `count` planes in one pass over the factors. */
  solve(count: int, adjoint: boolean): void {
    const factors = this.factors;
    const A = factors.A;
    const conjugation = factors.eliminator.conjugation;
    // The adjoint solve is the conjugate of one with the transpose.
    const transposed = adjoint && conjugation > 0;
    const turned = transposed && A.complex ? -1.0 : 1.0;
    const first = transposed ? factors.upper : factors.lower;
    const second = transposed ? factors.lower : factors.upper;
    const lanes = count > 2 ? LANES : count;
    this.take(first, transposed ? A.colScales : A.rowScales, count, lanes, turned);
    forward(first, this.x, lanes, this.work);
    for (let lane = 0; lane < count; lane += A.complex ? 2 : 1) {
      if (A.complex) this.divideComplex(lane, lanes, conjugation);
      else this.divide(lane, lanes);
    }
    backward(second, this.x, lanes, conjugation, this.work);
    this.put(second, transposed ? A.rowScales : A.colScales, count, lanes, turned);
  }

  /** Every other plane is multiplied by `turned`. */
  private take(triangle: Triangle, scales: Reals, count: int, lanes: int, turned: number): void {
    const x = this.x;
    const planes = this.planes;
    const unknowns = triangle.pivots;
    const scaled = scales.length > 0;
    const n = unknowns.length;
    for (let lane = 0; lane < count; lane++) {
      const sign = (lane & 1 ? turned : 1) * this.factors.sign;
      for (let i = 0, start = lane * n; i < n; i++)
        x[i * lanes + lane] =
          (scaled ? sign * scales[unknowns[i]] : sign) * planes[start + unknowns[i]];
    }
    for (let i = 0; count < lanes && i < n; i++) x[i * lanes + count] = 0;
  }

  private put(triangle: Triangle, scales: Reals, count: int, lanes: int, turned: number): void {
    const x = this.x;
    const planes = this.planes;
    const unknowns = triangle.pivots;
    const scaled = scales.length > 0;
    for (let lane = 0, n = unknowns.length; lane < count; lane++) {
      const sign = lane & 1 ? turned : 1;
      for (let i = 0, start = lane * n; i < n; i++)
        planes[start + unknowns[i]] =
          (scaled ? sign * scales[unknowns[i]] : sign) * x[i * lanes + lane];
    }
  }

  private divide(lane: int, lanes: int): void {
    const x = this.x;
    const inverse = this.factors.eliminator.inverse;
    const below = this.factors.eliminator.below;
    const paired = this.factors.eliminator.pairs > 0;
    for (let i = 0, n = inverse.length; i < n; i++) {
      const at = i * lanes + lane;
      const first = x[at];
      x[at] = first * inverse[i];
      if (!paired || below[i] === 0) continue;
      x[at] += below[i] * x[at + lanes];
      x[at + lanes] = below[i] * first + inverse[i + 1] * x[at + lanes];
      i++;
    }
  }

  private divideComplex(lane: int, lanes: int, conjugation: number): void {
    const x = this.x;
    const n = this.factors.A.order;
    const inverse = this.factors.eliminator.inverse;
    const below = this.factors.eliminator.below;
    // The row before hands these down from its pair.
    let carriedRe = 0.0;
    let carriedIm = 0.0;
    for (let i = 0, at = lane; i < n; i++, at += lanes) {
      const re = x[at];
      const im = x[at + 1];
      x[at] = inverse[i] * re - inverse[n + i] * im + carriedRe;
      x[at + 1] = inverse[i] * im + inverse[n + i] * re + carriedIm;
      carriedRe = below[i] * re - below[n + i] * im;
      carriedIm = below[i] * im + below[n + i] * re;
      if (i + 1 === n) break;
      x[at] += below[i] * x[at + lanes] - conjugation * below[n + i] * x[at + lanes + 1];
      x[at + 1] += below[i] * x[at + lanes + 1] + conjugation * below[n + i] * x[at + lanes];
    }
  }
}
