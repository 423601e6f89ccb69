import type { Operand } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';

/** A short recurrence. Its step is split where it has made the next vector of its Krylov basis. */
export interface SplitRecurrence {
  /** That vector. */
  readonly fresh: Block;
  /** Makes the first one. */
  open(step: Step): void;
  /** Makes the next one. */
  advance(step: Step): void;
  /** The rest of either: gives figures for the host, and the conditions that end the run. */
  finish(step: Step, first: boolean): { figures: Operand[]; stops: Scalar[] };
}
