// One run of a least-squares method from a point, with its stop tests on the device.
import { type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import {
  cglsCorrector,
  type CorrectionProblem,
  type Corrector,
  type LeastSquaresIterate,
} from '../methods/least-squares/corrector.js';
import { lsmr, lsqr } from '../methods/least-squares/lsqr.js';
import { RHS_NORM } from '../methods/round.js';
import { type BatchRun, unlessAborted } from '../scheduler/batches.js';
import type { Scalar } from '../scheduler/scalar.js';
import { RecurrenceRunner } from './recurrence-runner.js';

const METHODS = { lsqr, lsmr, cgls: cglsCorrector };

/**
 * In roundoffs of ‖A‖·‖Ad‖. A gradient below this is rounding error, and following it would add
 * null vectors of A to x.
 */
const NOISE = 4;

/** Bounds on the normal residual. */
export interface Tolerance {
  /** Always enough. */
  readonly least: number;
  /** Always required, unless `least` is larger. */
  readonly most: number;
  /** Between the two, the bound is this times the damped residual… */
  readonly slope: number;
  /** …unless the damped residual is as small as this. */
  readonly consistent: number;
}

export function meets({ normal, dampedResidual }: LeastSquaresIterate, bounds: Tolerance): boolean {
  const { least, most, slope, consistent } = bounds;
  return (
    normal <= least ||
    (normal <= most && (normal <= slope * dampedResidual || dampedResidual <= consistent))
  );
}

/** The estimates must beat the tolerance by this much, to leave room for rounding. */
const MARGIN = 0.9;

export class LeastSquaresDriver {
  private readonly corrector: Corrector;
  private readonly runner: RecurrenceRunner;
  private readonly bounds: Record<keyof Tolerance, Scalar>;
  private readonly reset;

  constructor(
    private readonly problem: CorrectionProblem,
    method: keyof typeof METHODS,
    basisSteps: number | undefined,
  ) {
    const { space, correction } = problem;
    const corrector = (this.corrector = METHODS[method](problem));
    const [least, most, slope, consistent, gains] = space.registers(5);
    this.bounds = { least, most, slope, consistent };
    this.reset = space.record('reset', (step) => {
      step.zero(correction);
      step.assign(gains, 0);
    });
    this.runner = new RecurrenceRunner(
      space,
      {
        ...corrector,
        finish(step, first) {
          const { normal, dampedResidual, gain, astray } = corrector.finish(step, first);
          step.assign(gains, gains.add(gain));
          const bound = dampedResidual.above(consistent).select(dampedResidual.mul(slope), most);
          const noise = gains.sqrt().mul(NOISE * space.roundoff);
          const enough = bound.below(most).select(bound, most).max(least).max(noise);
          const stops = [normal.above(enough).not(), ...(astray ? [astray] : [])];
          return { figures: [normal], stops: first ? [] : stops };
        },
      },
      basisSteps,
    );
  }

  /** Gives the correction. `addStep` gets each normal residual, and tells whether to go on. */
  async correct(
    run: BatchRun,
    point: LeastSquaresIterate,
    tolerance: Tolerance,
    maxSteps: number,
    addStep: (normal: number) => boolean,
    afterBatch: () => void,
  ): Promise<Numbers> {
    const { machine } = run;
    const factor = RHS_NORM * unitScale(point.normal);
    this.corrector.load(machine, point, factor);
    for (const name of ['least', 'most', 'consistent'] as const)
      machine.set(this.bounds[name], Math.min(MARGIN * factor * tolerance[name], 2 ** 100));
    machine.set(this.bounds.slope, MARGIN * Math.min(tolerance.slope, 2));
    machine.run([this.reset]);
    this.runner.start(run);
    await this.runner.extend(
      run,
      maxSteps,
      ([normal], index) => index === 0 || addStep(normal / factor),
      afterBatch,
    );
    const correction = machine.download(this.problem.correction);
    return scaled(await unlessAborted(correction, run.signal), 1 / factor);
  }
}
