import {
  addScaled,
  copyOf,
  entrywise,
  F64_ROUNDOFF,
  largestPart,
  magnitude,
  norm,
  type Numbers,
  scaled,
  zeros,
} from '../matrix/numbers.js';
import type { HostProduct } from '../operators/operator-kind.js';
import type { NullSpace } from '../rank/null-space.js';
import type { Assessment, PreparedRule } from '../stopping/rule.js';
import { yieldIfDue } from '../yield.js';
import type { StopRule } from './options.js';
import type { Diagnosis, StopReason, Verdict } from './types.js';

export interface Iterate {
  readonly x: Numbers;
  /** The part of the residual that a correction can remove. */
  readonly r: Numbers;
  readonly norm: number;
  /** With the rows at like size, and without those in which only rounding is left. */
  readonly balanced: number;
  /** The norm of the part that no correction removes. */
  readonly outside: number;
  /** The size of the rounding error in A·x, or 0 if that is far below the target. */
  readonly noise: number;
  /** By a stopping rule other than the residual's. */
  readonly assessment?: Assessment | undefined;
}

/** The residual with the rows at like size may be this many tolerances. */
export const BALANCED_SLACK = 16;

/** What an answer is judged by. */
interface Tolerances extends Pick<StopRule, 'rtol' | 'atol'> {
  readonly A: HostProduct;
  readonly nullSpace: NullSpace | undefined;
  /** Whether every equation counts, however small its coefficients. */
  readonly balanced: boolean;
}

/** In units of the noise: a residual that no x in f64 can be expected to beat. */
const FLOOR = 4;
/** Noise below this share of a residual, or of its target, cannot sway the verdict. */
const HARMLESS = 1e-3;
const SETTLED = 0.01;
/** Any factor with a full mantissa makes a product round differently. */
const ODD_FACTOR = Math.SQRT1_2;

/**
 * One right-hand side and its iterate, in f64 and in the caller's own values. Convergence of
 * arrays is decided here and nowhere else.
 */
export class Answer {
  current!: Iterate;
  /** The norm of `r` that does whatever the iterate is. */
  target = 0;
  /** Relative residual estimates, from the start. */
  readonly history: number[] = [];
  /** Products with A made here. */
  products = 0;
  /** Without its part outside the range, if the caller gave the null space. */
  b: Numbers;
  bNorm = 0;
  /** Whether the iterate is known to be a least-squares solution. */
  minimal = false;
  /** Whether CG has met curvatures of both signs on the way. */
  indefinite = false;
  /** Whether the last correction was small beside x. */
  settled = false;
  /** Whether the residual may hide an error that no correction has yet ruled out. */
  unsettled = false;
  diagnosis: Diagnosis | undefined;
  private best!: Iterate;
  private trusted: Iterate | undefined;
  private origin!: Iterate;
  private tolerance = 0;
  private weights: Numbers | undefined;
  /** Whether b lies in heavy rows, as boundary values do. Even balanced, they are most of it. */
  private penalized = false;
  private rule: PreparedRule | undefined;

  private constructor(
    private tolerances: Tolerances,
    b: Numbers,
    private readonly x0: Numbers | undefined,
  ) {
    this.b = b;
  }

  static async start(tolerances: Tolerances, b: Numbers, x0: Numbers | undefined): Promise<Answer> {
    const { A } = tolerances;
    const column = new Answer(tolerances, A.confine?.(b) ?? b, x0 && (A.confine?.(x0) ?? x0));
    await column.begin(tolerances.nullSpace);
    column.addStep(column.current.norm);
    return column;
  }

  /** Goes back to the starting guess, perhaps knowing more of the null space. */
  async begin(nullSpace: NullSpace | undefined): Promise<void> {
    if (nullSpace !== this.nullSpace) this.tolerances = { ...this.tolerances, nullSpace };
    const { A, rtol, atol, balanced } = this.tolerances;
    const whole = norm(this.b);
    const { r, outside } = this.split(this.b);
    const left = nullSpace ? norm(r) : whole;
    const [inRange, size] = left > FLOOR * F64_ROUNDOFF * whole ? [r, left] : [scaled(r, 0), 0];
    if (nullSpace?.given) this.b = inRange;
    this.bNorm = nullSpace?.given ? size : whole;
    this.tolerance = Math.max(rtol * this.bNorm, atol);
    const share = outside / this.tolerance;
    this.target =
      outside === 0
        ? this.tolerance
        : share < 1
          ? this.tolerance * Math.sqrt(1 - share ** 2)
          : Math.max(rtol * size, atol, rtol && FLOOR * F64_ROUNDOFF * whole);
    this.weights = balanced && rtol > 0 ? A.byRow?.weights() : undefined;
    const x = zeros(r.re.length, Boolean(r.im));
    this.origin = { x, r: inRange, norm: size, balanced: this.weigh(inRange), outside, noise: 0 };
    this.current = this.best = this.origin;
    this.unsettled = false;
    const typical = this.weights ? norm(this.weights) / Math.sqrt(x.re.length) : 0;
    this.penalized = typical * size > BALANCED_SLACK ** 2 * this.origin.balanced;
    // Zero solves b = 0 exactly, which no iteration from another start would.
    if (this.x0 && size > 0) await this.moveTo(this.shortest(this.x0));
  }

  get converged(): boolean {
    const { norm: size, outside, assessment } = this.current;
    if (assessment) return size <= Math.max(this.target, assessment.allowed);
    return Math.hypot(size, outside) <= this.tolerance && this.imbalance <= BALANCED_SLACK;
  }

  get inconsistent(): boolean {
    return this.origin.outside > 0 && this.origin.outside >= this.tolerance;
  }

  /** Whether more steps could add nothing that was asked for. */
  get finished(): boolean {
    return this.solved && !this.unsettled;
  }

  /** Whether the residual is as small as was asked for, or as it can be. */
  get solved(): boolean {
    if (this.minimal) return true;
    const met = this.converged || (this.inconsistent && this.current.norm <= this.target);
    return met && this.shortfall <= 1;
  }

  /** How many times the balanced residual exceeds its aim. */
  get shortfall(): number {
    return this.imbalance / (this.penalized ? 1 / BALANCED_SLACK : BALANCED_SLACK);
  }

  /** The plain norm that the balanced residual would have if it lay in the lightest rows. */
  get lightNorm(): number {
    return this.weights ? this.current.balanced / largestPart(this.weights) : this.current.norm;
  }

  /** The balanced residual in tolerances. */
  private get imbalance(): number {
    const { balanced, norm: size } = this.current;
    const { rtol, atol } = this.tolerances;
    return balanced === 0 || size <= atol ? 0 : balanced / (rtol * this.origin.balanced);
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

  /** At the pace since step `since`. */
  stepsLeft(since: number): number {
    const pace =
      Math.log(this.history[since] / this.relative(this.current.norm)) / (this.iterations - since);
    return pace > 0 && this.current.norm > this.target
      ? Math.log(this.current.norm / this.target) / pace
      : Infinity;
  }

  /** Takes a method's estimate of the norm of `r`. */
  addStep(size: number): void {
    this.history.push(this.relative(size));
  }

  /** Adds a correction, unless the result would not be finite. Tells whether it did. */
  async correct(correction: Numbers): Promise<boolean> {
    const x = copyOf(this.current.x);
    const { A, nullSpace } = this.tolerances;
    addScaled(x, 1, nullSpace?.right.remove(correction) ?? correction);
    const taken = await this.moveTo(A.confine?.(x) ?? x);
    const { norm: size, noise } = this.current;
    this.settled = noise > 0 && norm(correction) < SETTLED * norm(x);
    if (Number.isNaN(this.history.at(-1))) this.history[this.iterations] = this.relative(size);
    return taken;
  }

  async moveTo(x: Numbers): Promise<boolean> {
    const largest = largestPart(x);
    if (!Number.isFinite(largest)) return false;
    const iterate = await this.measure(x, largest);
    if (!Number.isFinite(iterate.norm)) return false;
    this.current = this.rule ? await this.assessed(iterate) : iterate;
    if (this.shortcoming(iterate) < this.shortcoming(this.best)) this.best = this.current;
    return true;
  }

  /** The size of the rounding error in A·x. */
  noise(x: Numbers = this.current.x, roundoff?: number): number {
    return this.tolerances.A.noise(x, roundoff);
  }

  returnToBest(): void {
    if (!this.converged && !this.solved && this.iterations > 0) this.current = this.best;
  }

  /** The noise of the iterate beside b. It is large only if A is close to singular. */
  get relativeNoise(): number {
    return this.current.noise / (this.bNorm || 1);
  }

  /** Whether the residual is small enough, or as small as rounding lets any method make it. */
  atFloor(): boolean {
    const { norm: size, noise } = this.current;
    if (this.converged) return !this.unsettled;
    const meaningful = noise < this.bNorm || this.current === this.trusted;
    return this.imbalance <= BALANCED_SLACK && size <= FLOOR * noise && meaningful;
  }

  /** Keeps the present iterate whatever its residual, because corrections have shown it to be right. */
  trust(): void {
    this.best = this.trusted = this.current;
  }

  /** The residual without the rounding of A·x, which would drown what a weak coupling adds to it. */
  exactResidual(): Numbers {
    this.products++;
    const { x, r } = this.current;
    return this.split(this.tolerances.A.byRow?.exactResidual(this.b, x) ?? r).r;
  }

  /** Whether the floor is so far above the target that no luck can help. */
  isHopeless(): boolean {
    return this.atFloor() && this.current.norm > FLOOR * this.target;
  }

  verdict(reason: StopReason): Verdict {
    const [{ rule, diagnosis, converged }, { assessment }] = [this, this.current];
    const verdict: Verdict = {
      converged,
      reason: converged ? 'converged' : this.solved ? 'stagnation' : reason,
      iterations: this.iterations,
      relativeResidual: this.relative(this.current.norm),
    };
    if (rule && assessment) verdict.rule = { name: rule.name, value: assessment.value };
    if (diagnosis) verdict.diagnosis = diagnosis;
    return verdict;
  }

  private relative(size: number): number {
    const { outside } = this.current;
    return (outside > 0 ? Math.hypot(size, outside) : size) / (this.bNorm || 1);
  }

  private shortest(x: Numbers): Numbers {
    const { nullSpace } = this.tolerances;
    return nullSpace?.given ? nullSpace.right.remove(x) : x;
  }

  /** An iterate whose residual is small only beside its own noise is no better for it. */
  private shortcoming({ norm: size, balanced, noise }: Iterate): number {
    const { origin } = this;
    const unbalanced = balanced && balanced / origin.balanced / BALANCED_SLACK;
    return Math.max(size / origin.norm, unbalanced, noise / this.bNorm);
  }

  /** The null spaces that the answer allows for. */
  get nullSpace(): NullSpace | undefined {
    return this.tolerances.nullSpace;
  }

  private split(whole: Numbers): { r: Numbers; outside: number } {
    const { nullSpace } = this.tolerances;
    if (!nullSpace) return { r: whole, outside: 0 };
    const { rest, inside } = nullSpace.left.split(whole);
    return { r: rest, outside: nullSpace.given ? 0 : inside };
  }

  private weigh(r: Numbers): number {
    return this.weights ? norm(entrywise(r, this.weights)) : 0;
  }

  private async measure(x: Numbers, largest: number): Promise<Iterate> {
    const { A } = this.tolerances;
    this.products++;
    await yieldIfDue();
    let whole = await A.residual(this.b, x);
    await yieldIfDue();
    const matters = this.weights ?? A.noiseBound(x, largest) > HARMLESS * this.target;
    const byRow = matters ? A.byRow?.noise(x) : undefined;
    const noise = byRow ? norm(byRow) : matters ? A.noise(x) : 0;
    if (noise > HARMLESS * this.target && noise > HARMLESS * norm(whole))
      whole = await this.recheck(whole, x, noise);
    const { r, outside } = this.split(whole);
    const iterate = { x, r, norm: norm(r), balanced: 0, outside, noise };
    if (!this.weights || !byRow || this.weigh(r) <= FLOOR * this.weigh(byRow)) return iterate;
    const cleaned = copyOf(r);
    for (let i = 0; i < r.re.length; i++) {
      if (magnitude(r, i) > FLOOR * byRow.re[i]) continue;
      cleaned.re[i] = 0;
      if (cleaned.im) cleaned.im[i] = 0;
    }
    // The noise of heavy rows would hide the other rows from the next round.
    const rest = iterate.norm <= this.target ? this.split(cleaned).r : r;
    return { ...iterate, r: rest, balanced: this.weigh(cleaned) };
  }

  /** The residual once more, in a way that rounding cannot fake. A claim has to survive both. */
  private async recheck(plain: Numbers, x: Numbers, noise: number): Promise<Numbers> {
    const { A } = this.tolerances;
    const { b, tolerance } = this;
    if (A.byRow) {
      const exact = A.byRow.exactResidual(b, x);
      return norm(exact) <= tolerance && norm(plain) > tolerance ? plain : exact;
    }
    if (norm(plain) > tolerance || noise <= FLOOR * tolerance) return plain;
    this.products++;
    const other = await A.residual(scaled(b, ODD_FACTOR), scaled(x, ODD_FACTOR));
    return norm(other) > ODD_FACTOR * tolerance ? scaled(other, 1 / ODD_FACTOR) : plain;
  }

  private async assessed(iterate: Iterate): Promise<Iterate> {
    const { b, rule, tolerances } = this;
    return { ...iterate, assessment: await rule?.assess({ ...iterate, b, rtol: tolerances.rtol }) };
  }
}
