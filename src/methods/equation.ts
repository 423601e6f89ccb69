// What every linear solver method is given.
import type { Block } from '../scheduler/block.js';
import type { MatrixOperator } from '../scheduler/operator.js';
import type { CriterionBuilder } from './criterion.js';
import type { RecurrenceMethod } from './recurrence.js';
import type { System } from './system.js';

/** A·solution = rhs, to be solved from a zero start. */
export interface Equation extends System {
  readonly A: MatrixOperator;
  readonly rhs: Block;
  /** Always holds a valid iterate, though perhaps not the latest. */
  readonly solution: Block;
  /** Whether `rhs`, `solution` and A's residual are more precise than the iteration. */
  readonly mixed: boolean;
  readonly restart: number;
  /** Whether the caller wants traces. */
  readonly tracing?: boolean | undefined;
  /** Wraps a sequence of iterates in the caller's residual smoothing. */
  readonly smooth?: ((method: RecurrenceMethod) => RecurrenceMethod) | undefined;
  /** The caller's stopping rule, which raises the targets as the iterate develops. */
  readonly criterion?: CriterionBuilder | undefined;
}
