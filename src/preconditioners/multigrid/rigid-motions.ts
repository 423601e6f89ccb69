import { range } from '../../dense/matrix.js';

const PLANES_IN_SPACE = [
  [1, 2],
  [2, 0],
  [0, 1],
];

/** Gives the translations and rotations of nodes. A node with more unknowns than coordinates has angles too. */
export function rigidMotions(
  coordinates: Float64Array,
  dimension: number,
  blockSize: number,
): Float64Array[] {
  const nodes = coordinates.length / dimension;
  const centres = new Float64Array(dimension);
  for (let i = 0; i < coordinates.length; i++) centres[i % dimension] += coordinates[i] / nodes;
  const modeOf = (
    write: (mode: Float64Array, first: number, node: number) => void,
  ): Float64Array => {
    const mode = new Float64Array(nodes * blockSize);
    for (let node = 0; node < nodes; node++) write(mode, node * blockSize, node);
    return mode;
  };
  const translations = range(0, dimension).map((axis) =>
    modeOf((mode, first) => (mode[first + axis] = 1)),
  );
  const rotations = (dimension === 2 ? [[0, 1]] : PLANES_IN_SPACE).map(([from, to], axis) =>
    modeOf((mode, first, node) => {
      mode[first + from] = centres[to] - coordinates[node * dimension + to];
      mode[first + to] = coordinates[node * dimension + from] - centres[from];
      if (blockSize > dimension) mode[first + dimension + axis] = 1;
    }),
  );
  return [...translations, ...rotations];
}
