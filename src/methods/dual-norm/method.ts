// What a method that works in the dual norm is given. Its own scalars are that norm of the residual,
// so the stopping rule takes no further solve with H.
import type { Numbers } from '../../matrix/numbers.js';
import type { Block } from '../../scheduler/block.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { ArnoldiRun } from '../gmres/arnoldi.js';
import type { Ending } from '../round.js';

/** A·x = r, to be solved from zero. */
export interface DualSystem {
  readonly space: Workspace;
  readonly A: Operator;
  readonly H: Operator;
  /** Applies H⁻¹, perhaps inexactly. */
  readonly M: Operator;
  /** Arrives with a dual norm of 1, and may be overwritten. */
  readonly r: Block;
  readonly x: Block;
  readonly restart: number;
}

/** The round ends at a dual norm of max(target, bound·‖origin + x‖_H). */
export interface DualRound extends ArnoldiRun {
  readonly origin: Numbers;
  readonly originNorm: number;
  readonly target: number;
  readonly bound: number;
  readonly maxSteps: number;
  addStep(dualNorm: number): void;
}

/** 'converged' is only a claim; 'max-iterations' may be the end of a cycle. */
export type DualMethod = (system: DualSystem) => (round: DualRound) => Promise<Ending>;

export interface DualRecurrence {
  /** Its size is the dual norm of the residual. */
  readonly remainder: Scalar;
  start(step: Step): void;
  advance(step: Step): void;
}
