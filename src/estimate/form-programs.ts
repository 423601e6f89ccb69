// Records a form process together with its stop tests, and hands each step's numbers to the host.
import type { StopReason } from '../api/types.js';
import type { Machine } from '../backends/backend.js';
import { BREAKDOWN, type Program, type Table } from '../backends/program.js';
import type { Complex } from '../dense/complex.js';
import { range } from '../dense/matrix.js';
import { norm, type Numbers, randomNumbers, scaled, unitScale } from '../matrix/numbers.js';
import type { FormProcess, FormSystem } from '../methods/forms/form.js';
import { type BatchRun, MAX_STEPS_IN_FLIGHT, runBatches } from '../scheduler/batches.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Iterates } from './iterates.js';

/** Besides these, a vanishing divisor sets BREAKDOWN. */
export const FormState = { running: 1, fired: 2, closed: 3, diverged: 4 } as const;

/** Why a run that has ended in this state cannot go on. */
export function failureOf(state: number): StopReason {
  if (state === BREAKDOWN) return 'breakdown';
  return state === FormState.diverged ? 'diverged' : 'stagnation';
}

/** Leaves room in f32 for products of two residuals that have fallen or risen far. */
const START_NORM = 2 ** 12;
const DIVERGED = 1e11;
/** In roundoffs. A residual that has fallen further tells nothing of the true one. */
const CLOSED = 4;

/** The device's part of a stopping rule. It sees the host's units, in every round. */
export interface Watch {
  /** Numbers that the host gets at each step, after the term and the reduction. */
  readonly extraWidth: number;
  /** Takes the start of a round. `fresh` discards what earlier steps have shown. */
  arm(machine: Machine, start: Iterates, fresh: boolean): void;
  afterStep(
    step: Step,
    term: Scalar,
    reduction: Scalar,
  ): { fires: Scalar | undefined; extra: Scalar[] };
}

export interface FormRun extends BatchRun {
  afterBatch(): void;
}

export class FormPrograms {
  readonly state: Scalar;
  /** Registers that take r and s back to the host's units. */
  readonly weights: Scalar[];
  readonly watch: Watch;
  private readonly steps: Scalar;
  private readonly width: number;
  /** A ring with a row for each of the latest steps. */
  private readonly ring: Table;
  private readonly start: Program;
  private readonly cycle: Program[];
  private seen = 0;

  constructor(
    private readonly system: FormSystem,
    private readonly process: FormProcess,
    watchWith: (weights: readonly Scalar[]) => Watch,
  ) {
    const { space } = system;
    const [state, steps, cursor] = Array.from({ length: 3 }, () => space.register());
    [this.state, this.steps] = [state, steps];
    const weights = (this.weights = [space.register(), space.register()]);
    const watch = (this.watch = watchWith(weights));
    this.width = 2 + watch.extraWidth;
    const ring = (this.ring = space.table('steps', MAX_STEPS_IN_FLIGHT * this.width));
    this.start = space.record('start', (step) => {
      for (const counter of [steps, cursor]) step.assign(counter, 0);
      step.assign(state, FormState.running);
      step.when(state, FormState.running, () => process.start(step));
    });
    this.cycle = range(0, process.cycle ?? 1).map((index) =>
      space.record('iterate', (step) =>
        step.when(state, FormState.running, () => {
          const {
            term: unscaled,
            reduction,
            meanReduction = reduction,
          } = process.advance(step, index);
          step.stopIf(reduction.below(DIVERGED).not(), FormState.diverged);
          const term = unscaled.mul(weights[0]).mul(weights[1]);
          const { fires, extra } = watch.afterStep(step, term, meanReduction);
          [term, meanReduction, ...extra].forEach((entry, i) =>
            step.store(ring, cursor.add(i), entry),
          );
          const following = cursor.add(this.width);
          step.assign(cursor, following.below(ring.length).select(following, 0));
          step.assign(steps, steps.add(1));
          if (fires) step.stopIf(fires, FormState.fired);
          step.stopIf(reduction.below(CLOSED * space.roundoff), FormState.closed);
          process.redirect?.(step, index);
        }),
      ),
    );
  }

  /**
   * Starts from r and s, and gives their weights. A random vector of no weight stands in for one
   * that is missing. `factor` is the one that A was multiplied by.
   */
  begin(
    machine: Machine,
    residuals: readonly (Numbers | undefined)[],
    factor: number = 1,
  ): number[] {
    const weights = [this.system.r, this.system.s].map((block, side) => {
      const values = residuals[side] ?? randomNumbers(block.rows, false, side);
      const scale = unitScale(norm(values));
      machine.upload(block, scaled(values, scale, factor * START_NORM));
      const weight = residuals[side] ? 1 / scale / START_NORM / (side === 0 ? 1 : factor) : 0;
      machine.set(this.weights[side], weight);
      return weight;
    });
    this.process.load?.(machine);
    machine.run([this.start]);
    this.seen = 0;
    return weights;
  }

  /** Takes up to `count` more steps, and gives the state that they end in. */
  async advance(run: FormRun, count: number, accept: (row: Complex[]) => void): Promise<number> {
    const { cycle, ring, width, seen: first } = this;
    const last = await runBatches(run, {
      typicalStep: cycle[Math.floor(cycle.length / 2)],
      steps: count,
      submit(start, end) {
        run.machine.run(range(first + start, first + end).map((k) => cycle[k % cycle.length]));
        return run.machine.read({ table: ring, start: 0, end: ring.length });
      },
      inspect: (snapshot) => {
        const { re, im } = snapshot.entries;
        for (; this.seen < snapshot.get(this.steps); this.seen++) {
          const at = (this.seen * width) % ring.length;
          accept(range(at, at + width).map((i) => [re[i], im?.[i] ?? 0]));
        }
        run.afterBatch();
        return snapshot.get(this.state) === FormState.running;
      },
    });
    return last.get(this.state);
  }
}
