// The small problems that turn an Arnoldi basis into an iterate.
import type { Dense } from './matrix.js';

/** Chooses Y for the residual coordinates G − HY, as H grows by block columns. */
export interface Projection {
  /** The length of the longest column of H. */
  readonly largestColumn: number;
  /** Whether a nonzero column was left out as dependent. */
  readonly truncated: boolean;
  /** The steps behind it, if an observer was not told of each. */
  readonly steps?: number;
  /** Whether the residual norms are only a guess, as when another norm is minimized. */
  readonly approximate?: boolean;
  /** Whether the method wants to go on, even if each column meets its target. */
  readonly unfinished?: boolean;
  /** For each right-hand side. */
  residualNorms(): number[];
  /** The least residual norms that the same space offers, if they are not the above. */
  leastNorms?(): number[];
  /** Figures of the latest step, for the caller's traces. */
  traces?(): Record<string, number>;
  /** Y, padded with zeros to `rows`. */
  solve(rows: number): Dense;
}

export interface GrowingProjection extends Projection {
  append(block: Dense): void;
}
