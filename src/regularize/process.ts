// What every regularizing method is given, and how the driver moves it along.
import type { Numbers } from '../matrix/numbers.js';
import type { BatchRun } from '../scheduler/batches.js';
import type { Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Hold } from './factors.js';
import type { RegularizeSettings } from './settings.js';
import type { Figures } from './trace.js';

/** The problem in units in which ‖A‖ is near 1. */
export interface Start {
  readonly x: Numbers;
  /** b − Ax; for the GMRES family with damping, Aᴴ(b − Ax) − damp²·x. */
  readonly residual: Numbers;
  /** The fixed one, or the first that a search tries. */
  readonly damp: number;
  readonly stepSize: number;
  /** Orthonormal. */
  readonly prior: readonly Numbers[];
}

export interface Task {
  readonly space: Workspace;
  readonly A: Operator;
  readonly rows: number;
  readonly settings: RegularizeSettings;
  readonly start: Start;
  /** C, for the preconditioner CCᴴ. */
  readonly factor: Operator | undefined;
  readonly hold: Hold;
}

export interface IterateListener {
  /** Sees the figures of each iterate in order, from 0, and tells whether to go on. */
  read(figures: Figures): boolean;
  afterBatch(): void;
}

export interface RegularizingProcess {
  /** The damping of the latest step. */
  readonly damp: number;
  /** Starts over. A residual of `target` may end the run on the device, which saves a replay. */
  begin(run: BatchRun, target: number): void;
  /** Goes on to step `last`, and tells whether it could go further. */
  extend(run: BatchRun, last: number, listener: IterateListener): Promise<boolean>;
  /** An iterate that has been read, unless the method no longer has it. */
  iterate(run: BatchRun, n: number): Promise<Numbers | undefined>;
}
