// Runs a least-squares method in rounds, until the host confirms the normal equations in f64.
import { LeastSquaresDriver, meets, type Tolerance } from '../drivers/least-squares.js';
import { KrylovError } from '../errors.js';
import { addScaled, norm, type Numbers, unitScale, zeros } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import type { LeastSquaresIterate } from '../methods/least-squares/corrector.js';
import type { Ending } from '../methods/round.js';
import type { Plan } from '../planner/plan.js';
import type { Preconditioner } from '../preconditioners/preconditioner.js';
import type { StopRule } from '../problem/options.js';
import { withPrepared } from '../problem/prepare.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { Problem } from '../problem/problem.js';
import type { StopReason, Place } from '../problem/types.js';
import type { NormalPreconditioner } from './normal-matrix.js';
import type { LstsqOptions, LstsqResult } from './types.js';

const POWER_STEPS = 3;
/** The rounding error of a recomputed normal residual, in roundoffs of ‖A‖·(‖A‖·‖x‖ + ‖b‖). */
const NOISE = 4;
/** A kept basis is dropped, and a new round begins, after this many steps. */
const LONGEST_BASIS = 1000;
/** A round in f32 that lowers the normal residual by less has met an ill-conditioned matrix. */
const GAIN_IN_F32 = 1e-3;

/** Takes the steps of a plan. The problem's options give the tolerances and the limit on the steps. */
export function minimize(
  problem: Problem,
  b: Numbers,
  x0: Numbers | undefined,
  options: LstsqOptions,
  plan: Pick<Plan, 'backend' | 'inPairs' | 'why'>,
  normal?: NormalPreconditioner,
): Promise<LstsqResult> {
  const how = { powerSteps: POWER_STEPS, damp: options.damp, backend: plan.backend };
  return withPrepared(problem, how, async (prepared) => {
    const M = await normal?.setUp(prepared.scale, plan.backend === 'cpu' || !prepared.hardware.gpu);
    const result = await new Minimization(prepared, b, options, plan, M).run(x0);
    return { ...result, preconditioner: normal?.type ?? 'none' };
  });
}

/** Everything here is in units in which A and b have norms near 1. */
class Minimization {
  private readonly b: Numbers;
  private readonly bScale: number;
  private readonly damp: number;
  private readonly rule: StopRule;
  private readonly history: number[] = [];
  /** ‖Aᴴb‖ */
  private reference = 0;
  private point!: LeastSquaresIterate;

  constructor(
    private readonly A: PreparedProblem,
    b: Numbers,
    private readonly options: LstsqOptions,
    private readonly plan: Pick<Plan, 'backend' | 'inPairs' | 'why'>,
    private readonly M: Preconditioner | undefined,
  ) {
    this.bScale = unitScale(norm(b));
    this.b = A.adopt(b, this.bScale);
    this.damp = (options.damp ?? 0) * A.scale;
    // The normal equations square the condition number, so the default allows more steps.
    this.rule = A.stopRule(2 * Math.max(A.rows, A.cols));
  }

  async run(x0: Numbers | undefined): Promise<Omit<LstsqResult, 'preconditioner'>> {
    const { A, bScale, history } = this;
    this.point = await this.measure(zeros(A.cols, A.complex));
    this.reference = this.point.normal;
    if (x0 && !this.done()) this.point = await this.measure(A.adopt(x0, bScale, 1 / A.scale));
    if (!Number.isFinite(this.point.normal))
      throw new KrylovError('out-of-range', 'The residual of x0 overflows; scale it down.');
    history.push(this.relative(this.point.normal));
    const verdict = await A.escalate<StopReason>(
      (place) => this.attempt(place),
      () => history.length - 1,
      this.plan,
    );
    const residual = norm(this.point.r);
    return {
      x: toVector(A.restore(this.point.x, bScale)),
      ...verdict,
      iterations: history.length - 1,
      matvecs: A.products,
      residualNorm: residual / bScale,
      relativeResidual: residual / (norm(this.b) || 1),
      normalResidual: this.relative(this.point.normal),
      history,
      method: this.method,
    };
  }

  /** With a preconditioner, CGLS gives the iterates of LSQR from the preconditioner alone, unfactored. */
  private get method(): LstsqResult['method'] {
    return this.M ? 'cgls' : (this.options.method ?? 'lsqr');
  }

  private relative(normal: number): number {
    return normal / (this.reference || 1);
  }

  private async measure(x: Numbers): Promise<LeastSquaresIterate> {
    const r = await this.A.residual(this.b, x);
    const gradient = await this.A.multiplyAdjoint(r);
    addScaled(gradient, -(this.damp ** 2), x);
    const dampedResidual = Math.hypot(norm(r), this.damp * norm(x));
    return { x, r, gradient, normal: norm(gradient), dampedResidual };
  }

  /**
   * A small normal residual alone says little when A is ill-conditioned, so the backward error
   * has to be small too, as far as rounding lets it be.
   */
  private tolerance(): Tolerance {
    const { A, reference } = this;
    const { rtol, atol } = this.rule;
    const size = Math.hypot(A.norm, this.damp);
    const single =
      A.startingPlace(this.plan.backend).precision === 'f32' && this.options.precision === 'f32';
    const roundoff = single ? A.hardware.backend.roundoff.ordinary : A.roundoff;
    const noise = (x: number): number => NOISE * roundoff * A.norm * (size * x + norm(this.b));
    const most = rtol * reference;
    // If Aᴴb is itself only rounding error, no share of it can be reached, and x = 0 is the answer.
    const orthogonal = rtol > 0 && reference <= NOISE * A.roundoff * A.norm * norm(this.b);
    const floor = orthogonal ? reference : Math.min(most, noise(norm(this.point.x)));
    return {
      least: Math.max(atol * this.bScale * A.scale, floor),
      most,
      slope: rtol * size,
      consistent: rtol * norm(this.b),
    };
  }

  private done(): boolean {
    return meets(this.point, this.tolerance());
  }

  private get stepsLeft(): number {
    return this.rule.maxIterations - (this.history.length - 1);
  }

  private async attempt(place: Place): Promise<Ending> {
    const { precision } = place;
    if (this.done()) return 'converged';
    if (this.stepsLeft === 0) return 'max-iterations';
    const { rows, cols } = this.A;
    const { space, A } = this.A.workspace(place);
    const problem = {
      space,
      A,
      M: this.M?.attach(space, 1),
      rows,
      damp: this.damp,
      correction: space.block('d', cols),
    };
    const round = new LeastSquaresDriver(problem, this.method, this.basisSteps());
    // In exact arithmetic a round would be over by then.
    const patience = precision === 'mixed' ? Math.min(rows, cols) + 10 : Infinity;
    return this.A.run(space, async (run) => {
      for (;;) {
        const [before, lastStep] = [this.point, this.stepsLeft - patience];
        const x = await round.correct(
          run,
          before,
          this.tolerance(),
          Math.min(this.stepsLeft, patience),
          (normal) => this.addStep(normal),
          () => this.report(),
        );
        addScaled(x, 1, before.x);
        const after = Number.isFinite(norm(x)) ? await this.measure(x) : undefined;
        if (!after || !Number.isFinite(after.normal))
          return precision === 'mixed' ? 'rounding' : 'diverged';
        this.point = after;
        if (this.done()) return 'converged';
        if (this.stepsLeft === 0) return 'max-iterations';
        if (!gained(before, after)) {
          if (before.normal < after.normal) this.point = before;
          return 'rounding';
        }
        const slow = after.normal > GAIN_IN_F32 * before.normal || this.stepsLeft === lastStep;
        if (precision === 'mixed' && slow) return 'rounding';
      }
    });
  }

  private addStep(normal: number): boolean {
    if (!Number.isFinite(normal)) return false;
    this.history.push(this.relative(normal));
    this.A.products += 2;
    return true;
  }

  private report(): void {
    const iteration = this.history.length - 1;
    this.rule.onProgress?.({ iteration, residual: this.history[iteration] });
  }

  /** The basis takes at most half of the memory, in the widest format. */
  private basisSteps(): number | undefined {
    if (!this.options.reorthogonalize) return undefined;
    const { rows, cols, complex, hardware } = this.A;
    const fitting = Math.floor(hardware.memoryLimit / (2 * cols * (complex ? 16 : 8)));
    return Math.max(1, Math.min(LONGEST_BASIS, fitting, this.stepsLeft, cols, rows + 1));
  }
}

/** The methods lower the damped residual at every step, but not always the normal residual. */
function gained(before: LeastSquaresIterate, after: LeastSquaresIterate): boolean {
  return (
    2 * after.normal < before.normal || after.dampedResidual < (1 - 1e-6) * before.dampedResidual
  );
}
