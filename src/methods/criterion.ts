// A stopping rule as the methods see it: the residual norm that would do for the present iterate.
import type { Machine } from '../backends/backend.js';
import type { Dense } from '../dense/matrix.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Listener } from './recurrence.js';
import type { Round } from './round.js';
import type { System } from './system.js';

export interface Watched extends System {
  /** Present if the iterates are smoothed. */
  readonly smooth?: unknown;
  /** Their sum is the round's correction so far. */
  readonly correction: readonly Block[];
  /** Its carried residual. */
  readonly r: Block;
}

export interface Criterion {
  /** Registers whose values after each step are traced. */
  readonly traces?: Readonly<Record<string, Scalar>>;
  /** Hears the coefficients of CG and of the methods that descend from BiCG. */
  readonly listener?: Listener;
  /** Sets registers and vectors on the host's side, before a round. */
  prepare(round: Round): void;
  /** Records what a start or restart of the method calls for. */
  start?(step: Step): void;
  /** In the Arnoldi family, sees each column of H before its step is judged. */
  seeColumn?(machine: Machine, column: Dense, index: number): void;
  /** Records the largest residual norm that the rule accepts, once after each step. */
  allowed(step: Step, residualNorm: Scalar): Scalar;
}

export type CriterionBuilder = (watched: Watched) => Criterion;
