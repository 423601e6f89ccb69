import { addScaled, copyOf, largestPart, norm, type Numbers, zeros } from '../matrix/numbers.js';
import type { Assessment, PreparedRule } from '../stopping/rule.js';
import type { HostProduct } from './host-product.js';
import type { StopRule } from './options.js';
import type { StopReason, Verdict } from './types.js';

export interface Iterate {
  readonly x: Numbers;
  readonly r: Numbers;
  readonly norm: number;
  /** By a stopping rule other than the residual's. */
  readonly assessment?: Assessment | undefined;
}

/**
 * One right-hand side and its iterate, in f64 and in the caller's own values. Convergence of
 * arrays is decided here and nowhere else.
 */
export class Answer {
  current: Iterate;
  /** The residual norm that does whatever the iterate is. */
  target: number;
  /** Relative residual estimates, from the start. */
  readonly history: number[] = [];
  /** Products with A made here. */
  products = 0;
  private best: Iterate;
  readonly bNorm: number;
  private rule: PreparedRule | undefined;

  private constructor(
    private readonly A: HostProduct,
    readonly b: Numbers,
    private readonly tolerances: StopRule,
  ) {
    this.bNorm = norm(b);
    this.target = Math.max(tolerances.rtol * this.bNorm, tolerances.atol);
    this.current = this.best = { x: zeros(b.re.length, Boolean(b.im)), r: b, norm: this.bNorm };
  }

  static async start(
    A: HostProduct,
    b: Numbers,
    x0: Numbers | undefined,
    rule: StopRule,
  ): Promise<Answer> {
    const column = new Answer(A, b, rule);
    // Zero solves b = 0 exactly, which no iteration from another start would.
    if (x0 && column.bNorm > 0) await column.correct(x0);
    column.history.push(column.relative(column.current.norm));
    return column;
  }

  get converged(): boolean {
    const { norm: size, assessment } = this.current;
    return size <= this.target || size <= (assessment?.allowed ?? 0);
  }

  /** From now on, `rule` decides in place of rtol·‖b‖. */
  async adopt(rule: PreparedRule | undefined): Promise<void> {
    if (rule === this.rule) return;
    this.rule = rule;
    this.target = this.tolerances.atol;
    this.current = this.best = await this.assessed(this.current);
  }

  get iterations(): number {
    return this.history.length - 1;
  }

  relative(residualNorm: number): number {
    return this.bNorm > 0 ? residualNorm / this.bNorm : residualNorm;
  }

  /** Adds a correction, unless the result would not be finite. Tells whether it did. */
  async correct(correction: Numbers): Promise<boolean> {
    const x = copyOf(this.current.x);
    addScaled(x, 1, correction);
    if (!Number.isFinite(largestPart(x))) return false;
    this.products++;
    const r = await this.A.residual(this.b, x);
    const size = norm(r);
    if (!Number.isFinite(size)) return false;
    this.current = await this.assessed({ x, r, norm: size });
    if (size < this.best.norm) this.best = this.current;
    return true;
  }

  /** The size of the rounding error in A·x. */
  noise(x: Numbers = this.current.x, roundoff?: number): number {
    return this.A.noise(x, roundoff);
  }

  returnToBest(): void {
    if (!this.converged && this.iterations > 0) this.current = this.best;
  }

  /** Whether the residual is small, and as small as rounding lets any method make it. */
  atFloor(): boolean {
    const { x, norm: size } = this.best;
    return this.relative(size) < 1e-6 && size <= 4 * this.noise(x);
  }

  verdict(reason: StopReason): Verdict {
    const [rule, { assessment }] = [this.rule, this.current];
    return {
      converged: this.converged,
      reason: this.converged ? 'converged' : reason,
      iterations: this.iterations,
      relativeResidual: this.relative(this.current.norm),
      ...(rule && assessment && { rule: { name: rule.name, value: assessment.value } }),
    };
  }

  private async assessed(iterate: Iterate): Promise<Iterate> {
    const { b, rule, tolerances } = this;
    return { ...iterate, assessment: await rule?.assess({ ...iterate, b, rtol: tolerances.rtol }) };
  }
}
