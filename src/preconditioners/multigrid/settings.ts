// What the set-up on the host and that on the device have to agree on.
import { KrylovError } from '../../errors.js';
import { entrywise } from '../../matrix/numbers.js';
import { indexRange } from '../../matrix/rearrange.js';
import { parseVector } from '../../matrix/values.js';
import type { SetupContext } from '../preconditioner.js';
import type { MultigridOptions } from '../spec.js';

/** The unknowns of a level: how they form nodes, and the vectors that coarse levels must hold. */
export interface Unknowns {
  readonly nodeStarts: Int32Array;
  readonly nearNullSpace: readonly Float64Array[];
}

export const DEFAULT_THRESHOLD = 0.25;

export const MAX_LEVELS = 20;

/** Beside a unit diagonal. The smoother alone deals with rows that have only such couplings. */
export const NEGLIGIBLE = 1e-4;

/** Over an estimate from above of the largest eigenvalue, so a little more than the usual 4/3. */
export const DAMPING = 1.5;

/** Coarse couplings fall off faster, most of all between nodes of several unknowns, so the same threshold would cut too much. */
export function thresholdAt(level: number, threshold: number, vectors: number): number {
  return level === 0 ? threshold : threshold * (vectors > 1 ? 0.25 : 0.8);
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
  const nodes = indexRange(0, rows / blockSize + 1);
  const constantOf = (component: number): Float64Array => {
    const vector = new Float64Array(rows);
    for (let row = component; row < rows; row += blockSize)
      vector[row] = constant ? constant[row] : 1;
    return vector;
  };
  return {
    nodeStarts: blockSize > 1 ? nodes.map((node) => node * blockSize) : nodes,
    nearNullSpace:
      nearNullSpace?.map((vector, j) => {
        const own = parseVector(vector, `nearNullSpace[${j}]`, rows);
        return (constant ? entrywise(own, { re: constant }) : own).re;
      }) ?? Array.from({ length: blockSize }, (_, component) => constantOf(component)),
  };
}
