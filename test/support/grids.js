// Descriptions of grids, and the systems that they stand for, assembled from the definition.
import { coo } from '../../src/index.ts';
import { product } from './algebra.js';

export const sizeOf = (shape) => shape.reduce((size, extent) => size * extent);

/** Calls `make(i, j, k)` for each cell. */
export function perCell([nx, ny, nz = 1], make) {
  return Array.from({ length: nx * ny * nz }, (_, p) =>
    make(p % nx, Math.floor(p / nx) % ny, Math.floor(p / (nx * ny))),
  );
}

/** Calls `visit(p, q, axis)` for each face. */
function forFaces({ shape, periodic = [] }, visit) {
  shape.forEach((extent, axis) => {
    const stride = sizeOf([1, ...shape.slice(0, axis)]);
    for (let p = 0; p < sizeOf(shape); p++) {
      if (Math.floor(p / stride) % extent < extent - 1) visit(p, p + stride, axis);
      else if (periodic[axis]) visit(p, p - (extent - 1) * stride, axis);
    }
  });
}

/** Held cells and walls get rows of the identity. The pattern is that of the shape alone. */
export function assembled(described) {
  const { shape, cells, weights, diagonal = 0 } = described;
  const n = sizeOf(shape);
  const [rowIdx, colIdx, values] = [[], [], []];
  const add = (i, j, value) => [rowIdx.push(i), colIdx.push(j), values.push(value)];
  const code = (p) => cells?.[p] ?? 0;
  for (let p = 0; p < n; p++) add(p, p, code(p) === 0 ? (diagonal[p] ?? diagonal) : 1);
  const half = (p, q, weight) => {
    add(p, p, code(p) === 0 && code(q) !== 2 ? weight : 0);
    add(p, q, code(p) === 0 && code(q) === 0 ? -weight : 0);
  };
  forFaces(described, (p, q, axis) => {
    half(p, q, weights?.[axis * n + p] ?? 1);
    half(q, p, weights?.[axis * n + p] ?? 1);
  });
  return coo({ rows: n, cols: n, rowIdx, colIdx, values });
}

/** Gives b with zeros where a grid ignores it. */
export const confined = ({ cells }, b) =>
  Float64Array.from(b, (value, p) => (cells?.[p] ? 0 : value));

/** The harmonic means of the cells' conductivities, rounded to f32. */
export function weightsOf(shape, conductivity) {
  const weights = new Float32Array(shape.length * conductivity.length).fill(1);
  forFaces({ shape }, (p, q, axis) => {
    weights[axis * conductivity.length + p] = 2 / (1 / conductivity[p] + 1 / conductivity[q]);
  });
  return weights;
}

/** Calls `make(x, y, z)` for the centre of each cell, in the unit box. */
const perCentre = (shape, make) =>
  perCell(shape, (...cell) => make(...cell.map((i, axis) => (i + 0.5) / (shape[axis] ?? 1))));

const inBall = (x, y, z, [u, v, radius]) => Math.hypot(x - u, y - v, z - 0.5) < radius;

function tank(shape, time = 0) {
  const cells = perCentre(shape, (x, y, z) => {
    if (inBall(x, y, z, [0.4 + time, 0.35, 0.17]) || inBall(x, y, z, [0.75, 0.5, 0.07])) return 2;
    return y > 0.8 + 0.08 * Math.sin(9 * (x + time)) * Math.cos(5 * z) ? 1 : 0;
  });
  return { shape, cells };
}

const withJumps = (shape, time, isHigh) => ({
  ...tank(shape, time),
  weights: weightsOf(
    shape,
    perCentre(shape, (...point) => (isHigh(...point) ? 1000 : 1)),
  ),
});

/** A hash of some integers, between 0 and 1. */
const noiseAt = (...place) =>
  Math.abs(
    Math.sin(place.reduce((sum, i, axis) => sum + i * [12.9898, 78.233, 37.719][axis], 1)) *
      43_758.5453,
  ) % 1;

/** Each takes a shape. The first two also move with a time of up to 0.2. */
export const SCENES = {
  'obstacles and a free surface': tank,
  'jumps of 1,000': (shape, time = 0) =>
    withJumps(
      shape,
      time,
      (x, y, z) => inBall(x, y, z, [0.2, 0.6 - time, 0.13]) || inBall(x, y, z, [0.7, 0.2, 0.15]),
    ),
  'a checkerboard of such jumps': (shape) =>
    withJumps(shape, 0, (...point) => point.reduce((sum, x) => sum + Math.floor(7 * x), 0) % 2),
  'scattered droplets': (shape) => ({
    shape,
    cells: perCell(shape, (i, j, k) =>
      Number(3 * j > shape[1] && noiseAt(i >> 1, j >> 1, k >> 1) > 0.2),
    ),
  }),
  'thin walls': (shape) => {
    const { cells } = tank(shape);
    const at = [Math.floor(shape[0] / 3), Math.floor((2 * shape[0]) / 3) + 1];
    const walls = perCell(shape, (i, j) => at.includes(i) && 10 * j > shape[1]);
    return { shape, cells: cells.map((code, p) => (walls[p] ? 2 : code)) };
  },
  // Each room of 7 × 7 cells opens to the east or to the north, so one way leads to the held corner.
  'a maze': (shape) => ({
    shape,
    cells: perCell(shape, (i, j) => {
      const [eastmost, northmost] = [
        i >> 3 === (shape[0] - 1) >> 3,
        j >> 3 === (shape[1] - 1) >> 3,
      ];
      if (eastmost && northmost) return 1;
      const opensEast = northmost || (!eastmost && noiseAt(i >> 3, j >> 3) < 0.5);
      return (i % 8 === 7 && !opensEast) ||
        (j % 8 === 7 && opensEast) ||
        (i % 8 === 7 && j % 8 === 7)
        ? 2
        : 0;
    }),
  }),
};

/** The buffers that `encode` takes for a description. They replace all that an earlier frame brought. */
export function frameInputs(upload, { shape, cells, weights, diagonal = 0 }) {
  const n = sizeOf(shape);
  return {
    // The codes pass through `upload` as the floats with their bits.
    cells: upload(new Float32Array(Uint32Array.from(cells ?? Array(n).fill(0)).buffer)),
    weights: upload(weights ?? new Float32Array(shape.length * n).fill(1)),
    diagonal: upload(diagonal.length ? diagonal : new Float32Array(n).fill(diagonal)),
  };
}

/** A small grid of any kind. Weights and diagonal fit f32, and about a third have no held cell. */
export function randomGrid(next, dimension, longest) {
  const upTo = (most) => Math.floor(Math.abs(next()) * (most + 1));
  const shape = Array.from({ length: dimension }, () => 1 + upTo(longest - 1));
  const some = (length, make) => (upTo(2) > 0 ? Array.from({ length }, make) : undefined);
  const [n, holds] = [sizeOf(shape), upTo(2) > 0];
  const sparse = (share) => () => (Math.abs(next()) < share ? Math.fround(3 ** next()) : 0);
  return {
    shape,
    periodic: shape.map(() => next() > 0),
    cells: some(n, () => [holds ? 1 : 2, 2, 2][upTo(11)] ?? 0),
    weights: some(dimension * n, sparse(0.9)),
    diagonal: [0, 0, 0.25, some(n, sparse(0.05))][upTo(3)],
  };
}

/** A right-hand side in the range, with junk where it is ignored. */
export function consistentLoad(described, next) {
  const A = assembled(described);
  const x = Array.from({ length: A.rows }, next);
  return Array.from(product(A, x), (value, p) => (described.cells?.[p] ? 1e6 : value));
}
