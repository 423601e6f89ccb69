// Runs a short recurrence, with or without reorthogonalization. Each step leaves a few figures on
// the device, which the host reads a batch at a time.
import type { Machine } from '../backends/backend.js';
import type { Program } from '../backends/program.js';
import { RUNNING, STOPPED } from '../methods/gmres/arnoldi.js';
import type { SplitRecurrence } from '../methods/least-squares/split-recurrence.js';
import { type BatchRun, MAX_STEPS_IN_FLIGHT, runBatches } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import { Orthonormalizer } from '../scheduler/orthonormalize.js';
import type { Scalar } from '../scheduler/scalar.js';
import { StepLog } from '../scheduler/step-log.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

const MOST_FIGURES = 8;

/** Sees the figures of the start and of each step in order, and tells whether to go on. */
export type FigureReader = (figures: Float64Array, index: number) => boolean;

export class RecurrenceRunner {
  /** The most steps between two starts. */
  readonly capacity: number;
  private readonly state: Scalar;
  /** A row for the start, and one for each step. */
  private readonly figures: StepLog;
  private readonly programsOf: (index: number) => Program[];
  private readonly typicalStep: Program;
  private seen = 0;

  /** Reorthogonalizes if there is a `basisSteps`, and then can take only so many. */
  constructor(space: Workspace, recurrence: SplitRecurrence, basisSteps?: number) {
    this.state = space.register();
    this.figures = new StepLog(space, MOST_FIGURES, MAX_STEPS_IN_FLIGHT);
    this.capacity = basisSteps ?? Infinity;
    const purges =
      basisSteps === undefined ? undefined : this.recordPurges(space, recurrence.fresh);
    const [start, later] = [true, false].map((first): Program[] => {
      const before = (step: Step): void => {
        if (first) this.figures.clear(step);
        if (first) step.assign(this.state, RUNNING);
        this.gated(step, () => (first ? recurrence.open(step) : recurrence.advance(step)));
      };
      const after = (step: Step): void =>
        this.gated(step, () => this.log(step, recurrence.finish(step, first)));
      if (purges) return [space.record('advance', before), space.record('finish', after)];
      return [space.record('step', (step) => [before, after].forEach((half) => half(step)))];
    });
    this.typicalStep = later[0];
    this.programsOf = (index) => {
      const halves = index === 0 ? start : later;
      return purges ? [halves[0], purges[index], halves[1]] : halves;
    };
  }

  start({ machine, pacer }: BatchRun): void {
    machine.run(this.programsOf(0));
    pacer.begin();
    this.seen = 0;
  }

  /**
   * Goes on to step `last`. Tells whether it could go further: not once `read` has declined, nor
   * after a stop on the device.
   */
  async extend(
    run: BatchRun,
    last: number,
    read: FigureReader,
    afterBatch?: () => void,
  ): Promise<boolean> {
    const { machine } = run;
    const taken = Math.max(0, this.seen - 1);
    const end = Math.min(last, this.capacity);
    let open = true;
    await runBatches(run, {
      typicalStep: this.typicalStep,
      // The start needs a readback even if no step follows it.
      steps: Math.max(1, end - taken),
      submit: (from, to) => {
        const queue: Program[] = [];
        for (let index = taken + from + 1; index <= Math.min(taken + to, end); index++)
          queue.push(...this.programsOf(index));
        machine.run(queue);
        return machine.read(this.figures.range);
      },
      inspect: (snapshot) => {
        for (; open && this.seen < snapshot.get(this.figures.count); this.seen++) {
          open = read(this.figures.row(snapshot, this.seen).re, this.seen);
        }
        afterBatch?.();
        return (open &&= snapshot.get(this.state) === RUNNING);
      },
    });
    return open && end < this.capacity;
  }

  /** The steps that the device has taken, those past a reader's stop included. */
  async stepsTaken(machine: Machine): Promise<number> {
    return (await machine.read()).get(this.figures.count) - 1;
  }

  private gated(step: Step, record: () => void): void {
    step.when(this.state, RUNNING, record);
  }

  private log(step: Step, { figures, stops }: ReturnType<SplitRecurrence['finish']>): void {
    this.figures.append(step, figures);
    for (const stop of stops) step.stopIf(stop, STOPPED);
  }

  /** For each step, a program that clears `fresh` of its predecessors and files it among them. */
  private recordPurges(space: Workspace, fresh: Block): Program[] {
    const columns = this.capacity + 1;
    const basis = space.block('Krylov basis', fresh.rows, columns, { width: 1 });
    const orthonormalizer = new Orthonormalizer(space, columns, 1);
    const table = space.table('projections', columns);
    return Array.from({ length: columns }, (_, j) =>
      space.record(`reorthogonalization ${j}`, (step) =>
        this.gated(step, () => {
          step.copy(basis.column(j), fresh);
          orthonormalizer.record(step, basis.columns(0, j + 1), {
            table,
            offset: 0,
            stride: j + 1,
          });
          step.sum(fresh, [step.load(table, j), basis.column(j)]);
        }),
      ),
    );
  }
}
