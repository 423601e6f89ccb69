// What every linear solver method is given, and what it gives back.
import type { Numbers } from '../matrix/numbers.js';
import type { Rules } from '../option-checks.js';
import type { BatchRun } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { MatrixOperator, Operator } from '../scheduler/operator.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { CriterionBuilder } from './criterion.js';
import type { RecurrenceMethod } from './recurrence.js';

/** Each nonzero right-hand side arrives at about this norm, mid-way in the range of its square. */
export const RHS_NORM = 2 ** 20;
/** Squares of residual norms up to this stay within f32. */
export const DIVERGED_NORM = 1e11 * RHS_NORM;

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
  /** Whether the caller wants traces. */
  readonly tracing?: boolean | undefined;
  /** Wraps a sequence of iterates in the caller's residual smoothing. */
  readonly smooth?: ((method: RecurrenceMethod) => RecurrenceMethod) | undefined;
  /** The caller's stopping rule, which raises the targets as the iterate develops. */
  readonly criterion?: CriterionBuilder | undefined;
}

/** How one column of a round relates to the caller's system. */
export interface Origin {
  readonly b: Numbers;
  /** The iterate that the round corrects, and its residual. */
  readonly x: Numbers;
  readonly r: Numbers;
  /** What 1 in a residual, and in a solution, of the method is to the caller. */
  readonly residualUnit: number;
  readonly solutionUnit: number;
}

/** One run of a method on the right-hand sides now in `rhs`. */
export interface Round extends BatchRun {
  /** The residual norm to reach in each column. */
  readonly targets: readonly number[];
  /** One for each column in use. Any further columns of `rhs` are zero. */
  readonly origins: readonly Origin[];
  /** The caller's tolerance, for a criterion. */
  readonly rtol: number;
  /** A criterion aims at this share of what it allows; below 1 after an unconfirmed claim. */
  readonly margin: number;
  readonly maxSteps: number;
  /** Go on to `maxSteps` even without progress. */
  readonly exhaustive: boolean;
  /** Give up after this many steps that fail to halve the residual. */
  readonly patience: number;
  /** Counts a step, with the method's residual norm for each column that took it. */
  addStep(norms: readonly (number | undefined)[]): void;
  addProducts(count: number): void;
  /** Appends to a series of the result. One whose name ends in Residual is made relative. */
  trace(name: string, value: number): void;
  afterBatch(): void;
}

/** 'converged' is only the method's claim. 'rounding' is stagnation that precision may cure. */
export type Ending =
  'converged' | 'max-iterations' | 'breakdown' | 'stagnation' | 'rounding' | 'diverged';

export type Iteration = (round: Round) => Promise<Ending>;

/** Declares vectors and records programs. */
export type Builder = (problem: Problem) => Iteration;

/** Options once they are checked, with each vector copied. */
export type Checked<Options> = {
  readonly [Key in keyof Options]?: Key extends 'shadow' ? Numbers : Options[Key];
};

/** How a method takes several right-hand sides at once. */
export interface BlockTraits {
  /** The most columns, if more than the block kernels take. */
  readonly widest?: number;
  /** Its iterates depend on the relative sizes of the columns, so all are scaled alike. */
  readonly sharedScale?: boolean;
  /** It knows the Frobenius norm of the residual only, and has one target. */
  readonly frobenius?: boolean;
  /** It is given independent columns only; the others are combined from their solutions. */
  readonly independent?: boolean;
  /** It applies A and M to one vector at a time. */
  readonly singleVector?: boolean;
  /** It takes the option `smoothing`. */
  readonly smoothable?: boolean;
}

export interface Method<Options extends object = object> {
  readonly block?: BlockTraits;
  /** Independent columns can go through it together, each in a lane of its own. */
  readonly lanes?: boolean;
  /** Needs A = Aᵀ and M = Mᵀ, even if they are complex. */
  readonly symmetric?: boolean;
  /** Needs a Hermitian matrix and a Hermitian definite preconditioner. */
  readonly hermitian?: boolean;
  /** Allows a preconditioner that changes from step to step. */
  readonly flexible?: boolean;
  /** Its step has two halves that smoothing can take apart. */
  readonly halves?: boolean;
  readonly rules?: Rules<Options> | undefined;
  /** Fetches the method's code, so that a page loads only the families that it uses. */
  load(options?: Checked<Options>, wanted?: { tracing: boolean; lanes: boolean }): Promise<Builder>;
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

/** The norms of a step that one column took alone. */
export function inLane(lane: number, norm: number): (number | undefined)[] {
  return [...Array<undefined>(lane), norm];
}

export function isResidual(trace: string): boolean {
  return trace.endsWith('Residual');
}

export function traceAll(round: Round, values: Record<string, number> | undefined): void {
  for (const name in values) round.trace(name, values[name]);
}

/** Blocks of the shape of `like`, one for each label. */
export function blocksLike(space: Workspace, like: Block, ...labels: string[]): Block[] {
  return labels.map((label) => space.block(label, like.rows, like.count));
}
