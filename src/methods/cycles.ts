// What a method that builds a basis, corrects the iterate and starts again has to describe.
// The restart loop is in drivers/cycles.ts.
import type { Machine } from '../backends/backend.js';
import type { Dense } from '../dense/matrix.js';
import type { Projection } from '../dense/projection.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Equation } from './equation.js';
import type { Ending, Round } from './round.js';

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

export type CycleMethod = (equation: Equation) => Cycles;
