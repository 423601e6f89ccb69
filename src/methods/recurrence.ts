// What a short-recurrence method has to describe. Stopping, residual replacement and recovery
// from breakdown are added round it, in recurrence-programs.ts and recurrence-driver.ts.
import type { Block } from '../scheduler/block.js';
import type { Step } from '../scheduler/step.js';
import type { System } from './method.js';

export interface RecurrenceSystem extends System {
  /** The method adds its corrections to x, and must not read it otherwise. */
  readonly x: Block;
  /** The method keeps r equal to the residual of x. */
  readonly r: Block;
}

export interface Recurrence {
  readonly productsPerStep: number;
  /** Set to r before `start`, or to a random vector if that broke down at once. */
  readonly shadow?: Block;
  /** Prepares the first step from r. */
  start(step: Step): void;
  /** Updates x and r. */
  advance(step: Step): void;
  /**
   * Prepares the next step from r, which may have been replaced by the true residual since
   * `advance`. A method without it cannot take a replacement, and is restarted instead.
   */
  redirect?(step: Step): void;
}

export type RecurrenceMethod = (system: RecurrenceSystem) => Recurrence;
