// What a process for eigenvalues or singular values has to describe. Restarts are added round it,
// in drivers/thick-restart.ts.
import type { Dense } from '../../dense/matrix.js';
import type { Arnoldi, ArnoldiRun, ArnoldiShape } from '../gmres/arnoldi.js';

/** Of a tall or square matrix. */
export interface SpectralShape extends Pick<ArnoldiShape, 'rows' | 'width' | 'length'> {
  readonly cols: number;
}

/** Most wanted first. */
export interface RitzCycle {
  readonly values: number[];
  readonly residuals: number[];
  /** For each of the bases, the Ritz vectors in terms of it. */
  readonly rotations: Dense[];
  /** The columns of the block after the last that came out zero, and need new vectors. */
  readonly emptyColumns: number[];
}

export interface SpectralProcess {
  /** The first holds the wanted vectors, and its steps fill all of them. */
  readonly bases: readonly Arnoldi[];
  /** Fills the bases from block `first` to block `last`. They begin with the kept Ritz vectors. */
  cycle(
    run: ArnoldiRun,
    keptValues: readonly number[],
    first: number,
    last: number,
  ): Promise<RitzCycle>;
}
