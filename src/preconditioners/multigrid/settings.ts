// What the set-up on the host and that on the device have to agree on.
import { KrylovError } from '../../errors.js';
import { entrywise } from '../../matrix/numbers.js';
import { parseVector } from '../../matrix/values.js';
import type { SetupContext } from '../preconditioner.js';
import type { MultigridOptions } from '../spec.js';
import { SMALL_ORDER } from './levels.js';

/** Tells how a level's unknowns form nodes, and which vectors the coarse levels must hold. */
export interface Unknowns {
  /** Each node has this many unknowns. */
  readonly size: number;
  readonly nearNullSpace: readonly Float64Array[];
}

/** Beside a unit diagonal, smaller couplings are left to the smoother alone. */
export const NEGLIGIBLE = 1e-4;

/** It is divided by an overestimate of the largest eigenvalue, so it exceeds the usual 4/3. */
export const DAMPING = 1.5;

export const CLUSTERS = {
  /** Beside a unit diagonal, a block of this size ties two nodes together. Cubes have none as large. */
  tight: 0.25,
  unknowns: 24,
  /** In each round, clusters that prefer each other merge. */
  rounds: 10,
  /** A cluster's diagonal grows by this share, so that rounding leaves its inverse definite. */
  shift: { f32: 1e-5, f64: 1e-10 },
} as const;

export function nodesInCluster(size: number): number {
  return Math.min(8, Math.floor(CLUSTERS.unknowns / size));
}

/** The matrix of traces gets this share of its diagonal added, so that a floating solid's is regular. */
export const TRACE_SHIFT = 1e-5;

/** Tells whether a real symmetric matrix is treated as a solid: in dense blocks, and with clusters. */
export function isSolid({ blockSize = 1, nearNullSpace }: MultigridOptions): boolean {
  return blockSize > 1 && Math.max(blockSize, nearNullSpace?.length ?? 0) <= CLUSTERS.unknowns / 2;
}

/** Rotations can be learnt if a node's unknowns may be its displacements. */
export function lacksRotations(
  rows: number,
  { blockSize = 1, nearNullSpace }: MultigridOptions,
): boolean {
  return blockSize <= 3 && !nearNullSpace && rows > SMALL_ORDER;
}

export function finestUnknowns(
  rows: number,
  { blockSize = 1, nearNullSpace }: MultigridOptions,
  { constant }: Pick<SetupContext, 'constant'>,
): Unknowns {
  if (rows % blockSize !== 0) {
    throw new KrylovError(
      'invalid-option',
      `Option blockSize is ${blockSize}, which does not divide the ${rows} rows.`,
    );
  }
  const constantOf = (component: number): Float64Array => {
    const vector = new Float64Array(rows);
    for (let row = component; row < rows; row += blockSize)
      vector[row] = constant ? constant[row] : 1;
    return vector;
  };
  return {
    size: blockSize,
    nearNullSpace:
      nearNullSpace?.map((vector, j) => {
        const own = parseVector(vector, `nearNullSpace[${j}]`, rows);
        return (constant ? entrywise(own, { re: constant }) : own).re;
      }) ?? Array.from({ length: blockSize }, (_, component) => constantOf(component)),
  };
}
