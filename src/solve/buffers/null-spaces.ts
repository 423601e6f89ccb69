// Records the removal of null vectors from residuals and corrections that stay on the device.
import { TILE_WIDTH } from '../../backends/backend.js';
import { range } from '../../dense/matrix.js';
import { multiply } from '../../matrix/csr.js';
import { norm, randomNumbers } from '../../matrix/numbers.js';
import type { NullSpace } from '../../rank/null-space.js';
import type { Subspace } from '../../rank/subspace.js';
import { RANK_TOLERANCES } from '../../rank/tolerances.js';
import type { Block } from '../../scheduler/block.js';
import { matrixOperator, type Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';

type Removal = (step: Step, v: Block) => void;

export interface Projections {
  /** These remove the null space of Aᴴ, and that of A. */
  readonly toRange: Removal | undefined;
  readonly shorten: Removal | undefined;
  /** Finds out whether named null vectors still are such. It overwrites `spare`. */
  checkNamed?(step: Step, A: Operator, weights: Block, spare: Block): void;
}

/** For the matrix that the host knows. */
export function knownProjections(space: Workspace, nullSpace: NullSpace | undefined): Projections {
  const never = space.register();
  const [toRange, shorten] = [nullSpace?.left, nullSpace?.right].map((side) =>
    remover(space, side, never),
  );
  return { toRange, shorten };
}

/**
 * For values from a buffer, whose survey finds the constants on connected parts. Other null vectors
 * that the caller has named are removed too, for as long as the values annihilate them.
 */
export function followingProjections(
  space: Workspace,
  nullSpace: NullSpace | undefined,
): Projections {
  const foundAgain = nullSpace && [nullSpace.left, nullSpace.right].every(hasOnlyConstants);
  const promised = nullSpace?.given && !foundAgain ? nullSpace : undefined;
  const broken = space.register();
  const [toRange, shorten] = (['left', 'right'] as const).map((side): Removal => {
    const remove = remover(space, promised?.[side], broken);
    return (step, v) => {
      step.stage({ kind: 'centre', target: v, side });
      remove?.(step, v);
    };
  });
  if (!promised?.right.dimension) return { toRange, shorten };
  const { basis, dimension } = promised.right;
  const sample = multiply(basis, randomNumbers(dimension, false, 1));
  const z = space.constant('null vector', sample);
  return {
    toRange,
    shorten,
    checkNamed(step, A, weights, spare) {
      step.apply(spare, A, z);
      step.multiply(spare, weights, spare);
      step.assign(broken, step.norm(spare).above(RANK_TOLERANCES.toleratedDefect * norm(sample)));
    },
  };
}

/** Whether each vector of the basis is constant where it is not zero. */
function hasOnlyConstants({ coordinates }: Subspace): boolean {
  const { rows, rowPtr, values } = coordinates;
  return range(0, rows).every((row) => {
    const entries = values.re.subarray(rowPtr[row], rowPtr[row + 1]);
    return !values.im && entries.every((entry) => Math.abs(entry / entries[0] - 1) < 1e-7);
  });
}

/** Records the removal of a subspace from a vector. */
function remover(
  space: Workspace,
  subspace: Subspace | undefined,
  unless: Scalar,
): Removal | undefined {
  if (!subspace?.dimension) return undefined;
  if (subspace.dimension <= TILE_WIDTH) {
    const basis = range(0, subspace.dimension).map((j) =>
      space.constant('null vector', subspace.vector(j)),
    );
    return (step, v) =>
      basis.forEach((z) => step.axpy(v, unless.select(0, step.dot(z, v).neg()), z));
  }
  const [down, up] = [subspace.coordinates, subspace.basis].map((matrix) =>
    matrixOperator(space, 'null space', matrix),
  );
  const coordinates = space.block('null coordinates', subspace.dimension);
  return (step, v) => {
    step.apply(coordinates, down, v);
    step.sum(coordinates, [unless.not(), coordinates]);
    up.residual(step, v, coordinates, v);
  };
}
