// Elastic solids on poor tetrahedral meshes, for tests and benchmarks.
import { randomNumbers } from '../../src/matrix/numbers.ts';

/** The six tetrahedra of a cube, as corners whose bits are the axes. */
const TETRAHEDRA = [
  [0, 1, 3, 7],
  [0, 1, 5, 7],
  [0, 2, 3, 7],
  [0, 2, 6, 7],
  [0, 4, 5, 7],
  [0, 4, 6, 7],
];

const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];

/** A palm with three slender fingers, in a box of 5 × 1 × 6 units. */
const isInFork = (x, _, z) => z < 2 || Math.floor(x) % 2 === 0;

/**
 * A fork with n cubes to a unit, or a `box` of cubes, clamped at z = 0 unless it `floats`. Every node is moved by up to
 * `jitter` cells along each axis, which from about 0.3 on makes some tetrahedra all but flat.
 */
export function poorSolid(
  n,
  { box, jitter = 0.35, nu = 0.3, floats = false, mass = 0, young = () => 1, seed = 1 } = {},
) {
  const [nx, ny, nz] = box ?? [5 * n, n, 6 * n];
  const strides = [1, nx + 1, (nx + 1) * (ny + 1)];
  const offsets = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
    strides.reduce((sum, stride, axis) => sum + stride * ((bits >> axis) & 1), 0),
  );
  const all = strides[2] * (nz + 1);
  const cellOf = (node) => [
    node % (nx + 1),
    Math.floor(node / strides[1]) % (ny + 1),
    Math.floor(node / strides[2]),
  ];
  const noise = randomNumbers(3 * all, false, seed).re;
  const pointOf = (node) =>
    cellOf(node).map((index, axis) => index + jitter * noise[3 * node + axis]);
  const cubes = Array.from({ length: all }, (_, node) => node).filter((node) => {
    const [x, y, z] = cellOf(node);
    return x < nx && y < ny && z < nz && (box || isInFork(x / n, y / n, z / n));
  });
  const used = new Uint8Array(all);
  for (const cube of cubes) for (const offset of offsets) used[cube + offset] = 1;
  const free = [...used.keys()].filter((node) => used[node] && (floats || node >= strides[2]));
  const numbers = new Int32Array(all).fill(-1);
  free.forEach((node, number) => (numbers[node] = number));

  // A node has a block for itself and for each of 14 neighbours.
  const reach = [...new Set(offsets.flatMap((offset) => [offset, -offset]))].sort((a, b) => a - b);
  const blocks = new Float64Array(free.length * reach.length * 9);
  const [lambda, mu] = [nu / (1 + nu) / (1 - 2 * nu), 0.5 / (1 + nu)];
  for (const cube of cubes) {
    const corners = offsets.map((offset) => pointOf(cube + offset));
    for (const tetrahedron of TETRAHEDRA) {
      const edges = tetrahedron
        .slice(1)
        .map((corner) => corners[corner].map((x, axis) => x - corners[0][axis]));
      const normals = edges.map((_, i) => cross(edges[(i + 1) % 3], edges[(i + 2) % 3]));
      normals.unshift(
        [0, 1, 2].map((axis) => -normals[0][axis] - normals[1][axis] - normals[2][axis]),
      );
      const weight =
        young(...cellOf(cube)) /
        Math.abs(6 * edges[0].reduce((sum, x, axis) => sum + x * normals[1][axis], 0));
      for (let pair = 0; pair < 16; pair++) {
        const [g, h] = [normals[pair >> 2], normals[pair & 3]];
        const [from, to] = [offsets[tetrahedron[pair >> 2]], offsets[tetrahedron[pair & 3]]];
        if (numbers[cube + from] < 0 || numbers[cube + to] < 0) continue;
        const first = 9 * (numbers[cube + from] * reach.length + reach.indexOf(to - from));
        const both = mu * (g[0] * h[0] + g[1] * h[1] + g[2] * h[2]);
        for (let i = 0; i < 3; i++)
          for (let j = 0; j < 3; j++)
            blocks[first + 3 * i + j] +=
              weight * (lambda * (g[i] * h[j]) + mu * (g[j] * h[i]) + (i === j ? both : 0));
      }
    }
  }

  const rows = 3 * free.length;
  const rowPtr = new Int32Array(rows + 1);
  const [colIdx, values] = [new Int32Array(blocks.length), new Float64Array(blocks.length)];
  for (let row = 0, count = 0; row < rows; rowPtr[++row] = count) {
    const node = Math.floor(row / 3);
    for (let k = 0; k < 3 * reach.length; k++) {
      const neighbour = Math.floor(k / 3);
      const value = blocks[9 * (node * reach.length + neighbour) + 3 * (row % 3) + (k % 3)];
      if (value === 0) continue;
      colIdx[count] = 3 * numbers[free[node] + reach[neighbour]] + (k % 3);
      values[count] = value + (colIdx[count++] === row ? mass : 0);
    }
  }
  const entries = rowPtr[rows];
  return {
    A: {
      rows,
      cols: rows,
      rowPtr,
      colIdx: colIdx.subarray(0, entries),
      values: values.subarray(0, entries),
    },
    coordinates: Float64Array.from(free.flatMap(pointOf)),
    /** Its own weight, across the fingers. */
    b: Float64Array.from({ length: rows }, (_, row) => (row % 3 === 1 ? -1 : 0)),
  };
}
