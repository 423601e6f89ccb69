// What every linear solver method is given, and what it gives back.
import type { BatchRun } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { MatrixOperator, Operator } from '../scheduler/operator.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

/** Each nonzero right-hand side arrives at about this norm, mid-way in the range of its square. */
export const RHS_NORM = 2 ** 20;

export interface System {
  readonly space: Workspace;
  readonly A: Operator;
  /** Applies the inverse of the preconditioner. */
  readonly M: Operator | undefined;
}

/** A·solution = rhs, to be solved from a zero start. */
export interface Problem extends System {
  readonly A: MatrixOperator;
  readonly rhs: Block;
  /** Always holds a valid iterate, though perhaps not the latest. */
  readonly solution: Block;
  /** Whether `rhs`, `solution` and A's residual are more precise than the iteration. */
  readonly mixed: boolean;
  readonly restart: number;
}

/** One run of a method on the right-hand sides now in `rhs`. */
export interface Round extends BatchRun {
  /** The residual norm to reach in each column. */
  readonly targets: readonly number[];
  readonly maxSteps: number;
  /** Go on to `maxSteps` even without progress. */
  readonly exhaustive: boolean;
  /** Give up after this many steps that fail to halve the residual. */
  readonly patience: number;
  /** Counts a step, with the method's residual norm for each column. */
  addStep(norms: readonly number[]): void;
  addProducts(count: number): void;
  afterBatch(): void;
}

/** 'converged' is only the method's claim. 'rounding' is stagnation that precision may cure. */
export type Ending =
  'converged' | 'max-iterations' | 'breakdown' | 'stagnation' | 'rounding' | 'diverged';

export type Iteration = (round: Round) => Promise<Ending>;

/** Declares vectors and records programs. */
export type Builder = (problem: Problem) => Iteration;

export interface Method {
  /** Takes several right-hand sides at once. */
  readonly block?: boolean;
  /** Needs a Hermitian matrix and a Hermitian definite preconditioner. */
  readonly hermitian?: boolean;
  /** Allows a preconditioner that changes from step to step. */
  readonly flexible?: boolean;
  /** Fetches the method's code, so that a page loads only the families that it uses. */
  load: () => Promise<Builder>;
}

/**
 * A function that records M⁻¹x and gives the vector that holds it until the next call. Without a
 * preconditioner that is x itself, at no cost.
 */
export function preconditioned({ space, M }: System, like: Block): (step: Step, x: Block) => Block {
  if (!M) return (_, x) => x;
  const z = space.scratch('preconditioned vector', like.rows, like.count);
  return (step, x) => {
    step.apply(z, M, x);
    return z;
  };
}
