import type { Projection } from '../dense/projection.js';
import type { CycleObserver, Cycles } from '../methods/cycles.js';
import type { Equation } from '../methods/equation.js';
import { type Ending, type Round, traceAll } from '../methods/round.js';

/** Takes the corrections of the cycles to the solution. */
export interface Carrier {
  /** Queue the opening of the first cycle, and of a later one. */
  begin(round: Round): void;
  restart(round: Round): void;
  step(round: Round, ...step: Parameters<CycleObserver['step']>): void;
  /** Gives the steps that count, the residual norms after them, and any ending that they bring. */
  end(round: Round, projection: Projection): Promise<CycleOutcome>;
}

export interface CycleOutcome {
  readonly steps: number;
  readonly norms: readonly number[];
  readonly ending?: Ending | undefined;
}

/** Forms one correction at the end of each cycle. */
export function correctAtEnd(
  { space, A, rhs, solution, tracing }: Equation,
  cycles: Cycles,
): Carrier {
  const begin = space.record('begin', (step) => {
    step.zero(solution);
    step.copy(cycles.residual, rhs);
    cycles.open(step);
  });
  const restart = space.record('restart', (step) => {
    A.residual(step, cycles.residual, solution, rhs);
    cycles.open(step);
  });
  const update = space.record('update', (step) => step.axpy(solution, 1, cycles.correction(step)));
  let steps = 0;
  return {
    begin({ machine }) {
      steps = 0;
      machine.run([begin]);
    },
    restart({ machine }) {
      steps = 0;
      machine.run([restart]);
    },
    step(round, projection, products) {
      steps++;
      round.addStep(projection.residualNorms());
      round.addProducts(products);
      if (tracing) traceAll(round, projection.traces?.());
    },
    end({ machine }, projection) {
      cycles.choose(machine, projection);
      machine.run([update]);
      return Promise.resolve({
        steps: projection.steps ?? steps,
        norms: projection.residualNorms(),
      });
    },
  };
}

export type CarrierMaker = (equation: Equation, cycles: Cycles) => Carrier;
