// Runs steps that stop themselves on the device, and hands the host a row of numbers from each.
import type { Machine } from '../backends/backend.js';
import { BREAKDOWN, type Program } from '../backends/program.js';
import type { Complex } from '../dense/complex.js';
import { range } from '../dense/matrix.js';
import type { ArnoldiRun } from '../methods/gmres/arnoldi.js';
import { MAX_STEPS_IN_FLIGHT, runBatches } from '../scheduler/batches.js';
import type { Scalar } from '../scheduler/scalar.js';
import { StepLog } from '../scheduler/step-log.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

/** Besides these, a vanishing divisor sets BREAKDOWN. */
export const RingState = { running: 1, fired: 2, closed: 3, diverged: 4 } as const;

/** Why a run that has ended in this state cannot go on. */
export function failureOf(state: number): 'breakdown' | 'diverged' | 'stagnation' {
  if (state === BREAKDOWN) return 'breakdown';
  return state === RingState.diverged ? 'diverged' : 'stagnation';
}

const DIVERGED = 1e11;
/** In roundoffs. A residual that has fallen further tells nothing of the true one. */
const CLOSED = 4;

export interface RingShape {
  /** Numbers in a row. */
  readonly width: number;
  /** Advances until their index starts from zero again. Default 1. */
  readonly cycle?: number | undefined;
  /** Default 1. */
  readonly stepsPerAdvance?: number | undefined;
}

export class StepRing {
  private readonly state: Scalar;
  private readonly log: StepLog;
  private start!: Program;
  private cycle: Program[] = [];
  private seen = 0;

  constructor(
    private readonly space: Workspace,
    private readonly shape: RingShape,
  ) {
    this.state = space.register();
    const { width, stepsPerAdvance = 1 } = shape;
    this.log = new StepLog(space, width, MAX_STEPS_IN_FLIGHT * stepsPerAdvance);
  }

  /** `advance` calls `endStep` for each step that it takes. */
  record(start: (step: Step) => void, advance: (step: Step, index: number) => void): void {
    const { space, state } = this;
    this.start = space.record('start', (step) => {
      this.log.clear(step);
      step.assign(state, RingState.running);
      step.when(state, RingState.running, () => start(step));
    });
    this.cycle = range(0, this.shape.cycle ?? 1).map((index) =>
      space.record('iterate', (step) =>
        step.when(state, RingState.running, () => advance(step, index)),
      ),
    );
  }

  /** `reduction` is the residual as a share of the first. */
  endStep(step: Step, row: readonly Scalar[], reduction: Scalar, fires?: Scalar): void {
    step.stopIf(reduction.below(DIVERGED).not(), RingState.diverged);
    this.log.append(step, row);
    if (fires) step.stopIf(fires, RingState.fired);
    step.stopIf(reduction.below(CLOSED * this.space.roundoff), RingState.closed);
  }

  begin(machine: Machine): void {
    machine.run([this.start]);
    this.seen = 0;
  }

  /** Takes up to `count` more steps, and gives the state that they end in. */
  async advance(run: ArnoldiRun, count: number, accept: (row: Complex[]) => void): Promise<number> {
    const { cycle, log, seen: first } = this;
    const { stepsPerAdvance = 1 } = this.shape;
    const last = await runBatches(run, {
      typicalStep: cycle[Math.floor(cycle.length / 2)],
      steps: Math.ceil(count / stepsPerAdvance),
      submit(start, end) {
        run.machine.run(range(first + start, first + end).map((k) => cycle[k % cycle.length]));
        return run.machine.read(log.range);
      },
      inspect: (snapshot) => {
        for (; this.seen < Math.min(first + count, snapshot.get(log.count)); this.seen++) {
          const { re, im } = log.row(snapshot, this.seen);
          accept(Array.from(re, (part, i) => [part, im?.[i] ?? 0]));
        }
        run.afterBatch();
        return snapshot.get(this.state) === RingState.running;
      },
    });
    // What happened after the last step that was asked for does not count.
    return last.get(log.count) > this.seen ? RingState.running : last.get(this.state);
  }
}
