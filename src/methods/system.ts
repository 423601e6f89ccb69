// The operators that every method works with.
import type { Block } from '../scheduler/block.js';
import type { Operator } from '../scheduler/operator.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

export interface System {
  readonly space: Workspace;
  readonly A: Operator;
  /** Applies the inverse of the preconditioner. */
  readonly M: Operator | undefined;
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

/** Blocks of the shape of `like`, one for each label. */
export function blocksLike(space: Workspace, like: Block, ...labels: string[]): Block[] {
  return labels.map((label) => space.block(label, like.rows, like.count));
}
