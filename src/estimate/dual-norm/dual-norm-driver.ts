// Runs a method in the dual norm in rounds, each from a residual that the host has recomputed and
// measured in f64. No round goes on past the reach of its arithmetic.
import {
  addScaled,
  largestPart,
  norm,
  type Numbers,
  scaled,
  unitScale,
  zeros,
} from '../../matrix/numbers.js';
import type { DualMethod } from '../../methods/dual-norm/method.js';
import type { Ending } from '../../methods/round.js';
import { unscaled } from '../../problem/scaling.js';
import type { Place } from '../../problem/types.js';
import { unlessAborted } from '../../scheduler/batches.js';
import { credibleSize, type InverseNorm } from '../../stopping/norms.js';
import type { EstimateDriver, EstimateProblem } from '../estimate-problem.js';
import type { NormMatrix } from './norm-matrix.js';

/** Rounds in a row that may claim success, and bring next to nothing. */
const EMPTY_CLAIMS = 2;
/** The share of the residual that a round must remove: with a claim, and as a cycle. */
const LEAST_GAIN = { claimed: 0.1, cycle: 1e-7 };

export interface DualTask {
  readonly H: NormMatrix;
  readonly inverse: InverseNorm;
  readonly method: DualMethod;
  readonly restart: number;
  readonly b: Numbers;
  readonly x0?: Numbers | undefined;
  readonly stability: number;
  /** Instead of the rule: the share of the first dual norm to reach. */
  readonly reduction?: number;
}

/** Norms are in the scaled H. */
interface DualNormIterate {
  readonly x: Numbers;
  readonly r: Numbers;
  readonly size: number;
  readonly dualNorm: number;
}

export class DualNormDriver implements EstimateDriver {
  steps = 0;
  private readonly dualNorms: number[] = [];
  private readonly b: Numbers;
  private readonly bScale: number;
  private readonly bound: number;
  private target = 0;
  private rhsNorm = 0;
  private current!: DualNormIterate;

  /** Only within `system.open`. */
  constructor(
    private readonly problem: EstimateProblem,
    private readonly task: DualTask,
  ) {
    this.bScale = unitScale(norm(task.b));
    this.b = problem.adopt(task.b, this.bScale);
    this.bound = task.reduction ? 0 : problem.rule.rtol * this.stability;
  }

  get x(): Numbers {
    return unscaled(this.current.x, this.bScale, 1 / this.problem.scale);
  }

  /** ‖r‖_H⁻¹/(C₂·‖x‖_H) */
  get value(): number {
    const { dualNorm, size } = this.current;
    return dualNorm && dualNorm / credibleSize(this.stability * size, this.rhsNorm, dualNorm);
  }

  get relativeResidual(): number {
    return norm(this.current.r) / (norm(this.b) || 1);
  }

  /** The dual norm at the start and after each step, in the caller's units. */
  get history(): number[] {
    return this.dualNorms.map((size) => size * this.dualUnit);
  }

  async attempt(place: Place): Promise<Ending> {
    const { problem, task } = this;
    if (this.dualNorms.length === 0) await this.start();
    if (this.met) return 'converged';
    if (this.steps === problem.rule.maxIterations) return 'max-iterations';
    const { space, A } = problem.declare(place);
    const [r, x] = ['r', 'x'].map((label) => space.block(label, problem.rows));
    const [H, M] = [task.H.attach(space), task.inverse.attach(space)];
    const iterate = task.method({ space, A, H, M, r, x, restart: task.restart });
    const run = problem.reporting(await problem.load(space), () => ({
      iteration: this.steps,
      residual: this.dualNorms[this.steps] / this.dualNorms[0],
    }));
    const { machine } = run;
    const round = async (margin: number): Promise<Ending> => {
      const { x: origin, r: residual, size, dualNorm: unit } = this.current;
      machine.upload(r, scaled(residual, 1 / unit));
      const ending = await iterate({
        ...run,
        origin: scaled(origin, 1 / unit),
        originNorm: size / unit,
        target: (margin * this.target) / unit,
        bound: margin * this.bound,
        maxSteps: problem.rule.maxIterations - this.steps,
        addStep: (dualNorm) => {
          this.dualNorms[++this.steps] = dualNorm * unit;
          problem.products++;
        },
      });
      const moved = scaled(await unlessAborted(machine.download(x), run.signal), unit);
      addScaled(moved, 1, origin);
      if (!Number.isFinite(largestPart(moved))) return 'diverged';
      this.current = await this.measure(moved);
      return ending;
    };
    return this.rounds(round, place.precision === 'mixed').finally(() => machine.destroy());
  }

  private async rounds(
    round: (margin: number) => Promise<Ending>,
    mixed: boolean,
  ): Promise<Ending> {
    for (let [margin, empty] = [1, 0]; ;) {
      const before = this.current;
      const ending = await round(margin);
      if (this.met) return 'converged';
      if (this.steps === this.problem.rule.maxIterations) return 'max-iterations';
      const gain = 1 - this.current.dualNorm / before.dualNorm;
      const claimed = ending === 'converged';
      // An inexact H⁻¹ makes the method's norm differ from the true one.
      if (claimed) margin = Math.max(margin / 2, 1 / 64);
      const useful = gain > (ending === 'max-iterations' ? LEAST_GAIN.cycle : LEAST_GAIN.claimed);
      empty = useful ? 0 : empty + 1;
      if (!(gain > 0)) this.current = before;
      if (useful || (claimed && empty <= EMPTY_CLAIMS)) continue;
      if (mixed) return 'rounding';
      return ending === 'breakdown' || ending === 'diverged' ? ending : 'stagnation';
    }
  }

  private get stability(): number {
    return (this.task.stability * this.problem.scale) / this.task.H.scale;
  }

  private get dualUnit(): number {
    return Math.sqrt(this.task.H.scale) / this.bScale;
  }

  private get met(): boolean {
    return (
      this.current.dualNorm <= this.target ||
      (this.bound > 0 && this.value <= this.problem.rule.rtol)
    );
  }

  private async start(): Promise<void> {
    const { problem, b } = this;
    const { x0, reduction } = this.task;
    // Zero solves b = 0 exactly, which no iteration from another start would.
    const guess = x0 && norm(b) > 0 && scaled(x0, this.bScale, 1 / problem.scale);
    const usable = guess && largestPart(guess) < 1e100;
    this.current = await this.measure(problem.adopt(usable ? guess : zeros(problem.rows, false)));
    this.rhsNorm = usable ? await this.task.inverse.norm(b) : this.current.dualNorm;
    this.dualNorms.push(this.current.dualNorm);
    this.target = reduction ? reduction * this.current.dualNorm : problem.rule.atol / this.dualUnit;
  }

  private async measure(x: Numbers): Promise<DualNormIterate> {
    const { problem, task } = this;
    const r = await problem.residual(this.b, x);
    return { x, r, size: await task.H.norm(x), dualNorm: await task.inverse.norm(r) };
  }
}
