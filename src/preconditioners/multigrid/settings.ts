// What the set-up on the host and that on the device have to agree on.
import { KrylovError } from '../../errors.js';
import { entrywise } from '../../matrix/numbers.js';
import { indexRange } from '../../matrix/rearrange.js';
import { parseVector } from '../../matrix/values.js';
import type { SetupContext } from '../preconditioner.js';
import type { MultigridOptions } from '../spec.js';

/** Tells how a level's unknowns form nodes, and which vectors the coarse levels must hold. */
export interface Unknowns {
  readonly nodeStarts: Int32Array;
  readonly nearNullSpace: readonly Float64Array[];
}

/** Beside a unit diagonal, smaller couplings are left to the smoother alone. */
export const NEGLIGIBLE = 1e-4;

/** It is divided by an overestimate of the largest eigenvalue, so it exceeds the usual 4/3. */
export const DAMPING = 1.5;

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
