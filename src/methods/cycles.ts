// The restart loop of every method that builds a basis, corrects the iterate, and starts again.
import type { Machine } from '../backends/backend.js';
import type { Dense } from '../dense/matrix.js';
import type { Projection } from '../dense/projection.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import { CycleJudge } from './cycle-judge.js';
import { follower } from './follower.js';
import { type Ending, type Iteration, type Problem, type Round, traceAll } from './method.js';

export interface CycleObserver {
  /** Sees the true residual norms at the start, and gives the reason not to go on, if any. */
  start(norms: readonly number[]): Ending | undefined;
  /** Sees each step, which took this many products. `column` is its part of H. */
  step(projection: Projection, products: number, column?: Dense): void;
}

export interface Cycles {
  /** Takes the true residual before each cycle. */
  readonly residual: Block;
  /** The most steps in a cycle. */
  readonly length: number;
  /** The gate of the steps. */
  readonly state: Scalar;
  /** Records the start of a cycle from `residual`. */
  open(step: Step): void;
  /** Records the correction that `choose` has set. */
  correction(step: Step): Block;
  /** The host's work before the first cycle of a round is queued. */
  prepare?(round: Round): void;
  /** The norms of the opened residual. */
  startNorms(round: Round): Promise<number[]>;
  /** Runs an opened cycle, and gives its small problem as it stands after the last step. */
  run(round: Round, maxSteps: number, observer: CycleObserver): Promise<Projection | Ending>;
  /** Sets the correction to that of `projection` less `before`, and gives the coefficients. */
  choose(machine: Machine, projection: Projection, before?: Dense): Dense;
}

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

export function iterateCycles(problem: Problem, cycles: Cycles): Iteration {
  const carrier = (problem.smooth || problem.criterion ? follower : direct)(problem, cycles);
  return async (round) => {
    const judge = new CycleJudge(round, problem.space.roundoff);
    cycles.prepare?.(round);
    carrier.begin(round);
    for (let steps = 0; ;) {
      const projection = await cycles.run(round, Math.min(cycles.length, round.maxSteps - steps), {
        start: (norms) => judge.beginCycle(norms),
        step: (...step) => carrier.step(round, ...step),
      });
      if (typeof projection === 'string') return projection;
      const outcome = await carrier.end(round, projection);
      judge.endCycle(projection, outcome);
      steps += outcome.steps;
      if (steps === round.maxSteps) return 'max-iterations';
      if (outcome.ending) return outcome.ending;
      const claimed = judge.meetsTargets(outcome.norms) && !projection.unfinished;
      if (claimed && !problem.mixed && !projection.approximate) return 'converged';
      carrier.restart(round);
      round.addProducts(round.origins.length);
      if (claimed && judge.meetsTargets(await cycles.startNorms(round))) return 'converged';
    }
  };
}

/** Forms one correction at the end of each cycle. */
function direct({ space, A, rhs, solution }: Problem, cycles: Cycles): Carrier {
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
      traceAll(round, projection.traces?.());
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
