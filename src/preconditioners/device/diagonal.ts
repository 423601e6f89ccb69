// The set-up on a GPU of the preconditioners that invert the diagonal, or blocks on it.
import {
  invertDiagonal,
  finestContext,
  LARGEST_BLOCK,
  invertBlocks,
} from '../../backends/webgpu/set-up/diagonals.js';
import type { Properties } from '../../matrix/properties.js';
import { matrixOperator } from '../../scheduler/operator.js';
import { polynomial } from '../polynomial.js';
import { type ChebyshevOptions, type BlockJacobiOptions, DEFAULT_BLOCK_SIZE } from '../spec.js';
import {
  type DeviceBuilder,
  withWantedSign,
  residentDiagonal,
  relaxableOnDevice,
  residentPart,
} from './builder.js';

const dividesByDiagonal = (_: unknown, matrix: Properties): boolean =>
  matrix.signedDiagonal && !matrix.emptyRows;

export const jacobiOnDevice: DeviceBuilder<unknown> = {
  suits: dividesByDiagonal,
  build(_, input) {
    const { work, raw, anchors } = input;
    const { inverse } = invertDiagonal(work, raw, finestContext(work, raw.rows, anchors));
    return withWantedSign({ attach: (space) => residentDiagonal(space, inverse) }, input);
  },
};

export const chebyshevOnDevice: DeviceBuilder<ChebyshevOptions> = {
  suits: dividesByDiagonal,
  build(spec, input) {
    const { work, raw, anchors } = input;
    const { damped } = invertDiagonal(work, raw, finestContext(work, raw.rows, anchors), input);
    return withWantedSign(polynomial(relaxableOnDevice(input.matrix, damped), spec), input);
  },
};

export const blockJacobiOnDevice: DeviceBuilder<BlockJacobiOptions> = {
  suits: ({ blockSize = DEFAULT_BLOCK_SIZE }) => blockSize <= LARGEST_BLOCK,
  build({ blockSize = DEFAULT_BLOCK_SIZE }, { work, raw }) {
    const { inverse, failed } = invertBlocks(work, raw, blockSize);
    const blocks = residentPart(inverse);
    return { attach: (space) => matrixOperator(space, 'inverse blocks', blocks), failed };
  },
};
