// What multigrid should know of the nodes of a mesh: their unknowns, and their rigid motions.
import { alignmentOf, blockSizeOf } from '../matrix/block-size.js';
import type { Csr } from '../matrix/csr.js';
import { parseValues } from '../matrix/values.js';
import { optionError } from '../option-checks.js';
import { rigidMotions } from '../preconditioners/multigrid/rigid-motions.js';
import type { MultigridOptions } from '../preconditioners/spec.js';
import { propertiesOf } from '../matrix/properties.js';
import { isDiffusive } from './candidates.js';

/** Coordinates and unknowns to a node: solids, plane solids, frames, plane frames, scalar fields. */
const LAYOUTS = [
  [3, 3],
  [2, 2],
  [3, 6],
  [2, 3],
  [3, 1],
  [2, 1],
];

export function parseCoordinates(input: unknown, rows: number): Float64Array | undefined {
  if (input === undefined) return undefined;
  const { re, im } = parseValues(input, 'coordinates', 'invalid-option');
  if (!im && layoutsFor(re.length, rows).length > 0) return re;
  throw optionError(
    `Option coordinates has ${re.length} numbers, which does not fit ${rows} unknowns. Give 2 or 3 ` +
      'for each node that has unknowns, in their order, and leave out the nodes that were eliminated.',
  );
}

function layoutsFor(length: number, rows: number): number[][] {
  return LAYOUTS.filter(
    ([dimension, size]) => rows % size === 0 && length * size === rows * dimension,
  );
}

/** Multigrid's options for A, as far as its pattern and any coordinates tell them. */
export function nodeOptions(A: Csr, coordinates: Float64Array | undefined): MultigridOptions {
  const seen = blockSizeOf(A);
  if (!coordinates) return seen > 1 && !isDiffusive(propertiesOf(A)) ? { blockSize: seen } : {};
  const layouts = layoutsFor(coordinates.length, A.rows);
  const [dimension, blockSize] =
    layouts.find(([, size]) => size === seen) ??
    layouts.toSorted(([, a], [, b]) => alignmentOf(A, b) - alignmentOf(A, a))[0];
  if (blockSize === 1) return {};
  return { blockSize, nearNullSpace: rigidMotions(coordinates, dimension, blockSize) };
}
