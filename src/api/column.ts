import { absoluteProduct, type Csr, residual } from '../matrix/csr.js';
import {
  addScaled,
  copyOf,
  F64_ROUNDOFF,
  largestPart,
  norm,
  type Numbers,
  zeros,
} from '../matrix/numbers.js';
import type { StopRule } from './options.js';
import type { StopReason, Verdict } from './types.js';

export interface Iterate {
  readonly x: Numbers;
  readonly r: Numbers;
  readonly norm: number;
}

/**
 * One right-hand side and its iterate, in f64 and in the caller's own values. Convergence is
 * decided here and nowhere else.
 */
export class Column {
  current: Iterate;
  private best: Iterate;
  readonly target: number;
  /** Relative residual estimates, from the start. */
  readonly history: number[];
  /** Products with A made here. */
  products = 0;
  private readonly bNorm: number;

  constructor(
    private readonly A: Csr,
    private readonly b: Numbers,
    x0: Numbers | undefined,
    { rtol, atol }: StopRule,
  ) {
    this.bNorm = norm(b);
    this.target = Math.max(rtol * this.bNorm, atol);
    const zero = { x: zeros(A.rows, Boolean(b.im)), r: b, norm: this.bNorm };
    // Zero solves b = 0 exactly, which no iteration from another start would.
    this.current = (x0 && this.bNorm > 0 && this.evaluate(x0)) || zero;
    this.best = this.current;
    this.history = [this.relative(this.current.norm)];
  }

  get converged(): boolean {
    return this.current.norm <= this.target;
  }

  get iterations(): number {
    return this.history.length - 1;
  }

  relative(residualNorm: number): number {
    return this.bNorm > 0 ? residualNorm / this.bNorm : residualNorm;
  }

  /** Adds a correction, unless the result would not be finite. Tells whether it did. */
  correct(correction: Numbers): boolean {
    const x = copyOf(this.current.x);
    addScaled(x, 1, correction);
    const next = this.evaluate(x);
    if (!next) return false;
    this.current = next;
    if (next.norm < this.best.norm) this.best = next;
    return true;
  }

  /** The size of the rounding error in A·x, for arithmetic of the given roundoff. */
  noise(x: Numbers = this.current.x, roundoff: number = F64_ROUNDOFF): number {
    return roundoff * norm(absoluteProduct(this.A, x));
  }

  returnToBest(): void {
    if (!this.converged) this.current = this.best;
  }

  /** Whether the residual is small, and as small as f64 lets any method make it. */
  atFloor(): boolean {
    const { x, norm: size } = this.best;
    return this.relative(size) < 1e-6 && size <= 4 * this.noise(x);
  }

  verdict(reason: StopReason): Verdict {
    return {
      converged: this.converged,
      reason: this.converged ? 'converged' : reason,
      iterations: this.iterations,
      relativeResidual: this.relative(this.current.norm),
    };
  }

  private evaluate(x: Numbers): Iterate | undefined {
    if (!Number.isFinite(largestPart(x))) return undefined;
    this.products++;
    const r = residual(this.A, x, this.b);
    const size = norm(r);
    return Number.isFinite(size) ? { x, r, norm: size } : undefined;
  }
}
