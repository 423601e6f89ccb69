// Solves with finished factors, by forward and back substitution.
import { reals, type int, type Reals } from '../../portable/arrays.js';
import { withRealRoom } from '../../portable/lists.js';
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
  /** This has room for the rows of a front. */
  work: Reals = reals(0);

  constructor(readonly factors: Multifrontal) {
    this.planes = reals(LANES * factors.A.order);
    this.x = reals(LANES * factors.A.order);
    this.makeRoom();
  }

  /** This has to follow a factorization, whose fronts may have grown. */
  makeRoom(): void {
    this.work = withRealRoom(this.work, 0, LANES * this.factors.eliminator.room);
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
    for (let lane = 0; A.complex && lane < count; lane += 2)
      this.divideComplex(lane, lanes, conjugation);
    if (!A.complex) this.divide(lanes);
    backward(second, this.x, lanes, conjugation, this.work);
    this.put(second, transposed ? A.rowScales : A.colScales, count, lanes, turned);
  }

  /** Every other plane is multiplied by `turned`. */
  private take(triangle: Triangle, scales: Reals, count: int, lanes: int, turned: number): void {
    const x = this.x;
    const planes = this.planes;
    const unknowns = triangle.pivots;
    const scaled = scales.length > 0;
    const sign = this.factors.sign;
    for (let i = 0, at = 0, n = unknowns.length; i < n; i++, at += lanes) {
      const unknown = unknowns[i];
      const scale = scaled ? sign * scales[unknown] : sign;
      x[at] = scale * planes[unknown];
      if (count > 1) x[at + 1] = turned * scale * planes[n + unknown];
      if (count <= 2) continue;
      x[at + 2] = scale * planes[2 * n + unknown];
      x[at + 3] = count > 3 ? turned * scale * planes[3 * n + unknown] : 0;
    }
  }

  private put(triangle: Triangle, scales: Reals, count: int, lanes: int, turned: number): void {
    const x = this.x;
    const planes = this.planes;
    const unknowns = triangle.pivots;
    const scaled = scales.length > 0;
    for (let i = 0, at = 0, n = unknowns.length; i < n; i++, at += lanes) {
      const unknown = unknowns[i];
      const scale = scaled ? scales[unknown] : 1.0;
      planes[unknown] = scale * x[at];
      if (count > 1) planes[n + unknown] = turned * scale * x[at + 1];
      if (count > 2) planes[2 * n + unknown] = scale * x[at + 2];
      if (count > 3) planes[3 * n + unknown] = turned * scale * x[at + 3];
    }
  }

  private divide(lanes: int): void {
    const x = this.x;
    const inverse = this.factors.eliminator.inverse;
    const below = this.factors.eliminator.below;
    const paired = this.factors.eliminator.pairs > 0;
    for (let i = 0, at = 0, n = inverse.length; i < n; i++) {
      const end = at + lanes;
      const own = inverse[i];
      if (!paired || below[i] === 0) {
        for (; at < end; at++) x[at] *= own;
        continue;
      }
      for (; at < end; at++) {
        const first = x[at];
        x[at] = first * own + below[i] * x[at + lanes];
        x[at + lanes] = below[i] * first + inverse[i + 1] * x[at + lanes];
      }
      at += lanes;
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
