// Linear elasticity on a box of cubic trilinear elements, clamped at x = 0.
import { RowBuilder } from '../matrix/builder.js';
import type { RealArray } from '../matrix/fields.js';
import { realMatrix, type BuiltMatrix } from '../matrix/sparse-matrix.js';
import { checkOptions, number } from '../option-checks.js';
import { checkGrid } from './stencil.js';

export interface Elasticity {
  /** Three displacements per node, with x numbered fastest among the nodes. */
  A: BuiltMatrix<RealArray>;
  /** The three translations and three rotations, for multigrid's `nearNullSpace`. */
  rigidBodyModes: Float64Array[];
}

const AXES = [0, 1, 2];
const CORNERS = Array.from({ length: 8 }, (_, corner) => AXES.map((axis) => (corner >> axis) & 1));

/** ∫ ∂φ_a/∂x_i · ∂φ_b/∂x_j over the unit cube, as a product of integrals along each axis. */
function gradientProduct(a: readonly number[], i: number, b: readonly number[], j: number): number {
  return AXES.reduce((product, axis) => {
    const [slopeA, slopeB] = [2 * a[axis] - 1, 2 * b[axis] - 1];
    if (axis === i) return product * slopeA * (axis === j ? slopeB : 0.5);
    if (axis === j) return product * slopeB * 0.5;
    return product * (a[axis] === b[axis] ? 1 / 3 : 1 / 6);
  }, 1);
}

/** For Young's modulus 1. Entry [a][b] is the 3 × 3 block between two corners, by rows. */
function elementMatrix(poissonRatio: number): number[][][] {
  const mu = 1 / (2 + 2 * poissonRatio);
  const lambda = (2 * mu * poissonRatio) / (1 - 2 * poissonRatio);
  return CORNERS.map((a) =>
    CORNERS.map((b) => {
      const laplacian = AXES.reduce((sum, axis) => sum + gradientProduct(a, axis, b, axis), 0);
      return AXES.flatMap((i) =>
        AXES.map(
          (j) =>
            lambda * gradientProduct(a, i, b, j) +
            mu * (gradientProduct(a, j, b, i) + (i === j ? laplacian : 0)),
        ),
      );
    }),
  );
}

/** nx × ny × nz unit elements. `poissonRatio` defaults to 0.3. */
export function elasticity3d(
  nx: number,
  ny: number = nx,
  nz: number = nx,
  options?: {
    /** Poisson's ratio of the material. Default 0.3. */
    poissonRatio?: number;
  },
): Elasticity {
  checkGrid([nx, ny, nz], 243);
  const rules = {
    poissonRatio: number('between -1 and 0.5', (ratio) => ratio > -1 && ratio < 0.5),
  };
  const element = elementMatrix(checkOptions(options, rules, 'elasticity3d').poissonRatio ?? 0.3);
  const sizes = [nx, ny, nz];
  const nodes = nx * (ny + 1) * (nz + 1);
  const builder = new RowBuilder(3 * nodes, false, 243 * nodes);
  const rigidBodyModes = Array.from({ length: 6 }, () => new Float64Array(3 * nodes));
  for (let node = 0; node < nodes; node++) {
    const point = [
      1 + (node % nx),
      Math.floor(node / nx) % (ny + 1),
      Math.floor(node / nx / (ny + 1)),
    ];
    // The blocks towards the 27 surrounding nodes, in ascending order.
    const blocks: (number[] | undefined)[] = Array.from({ length: 27 });
    CORNERS.forEach((own, a) => {
      if (
        AXES.some((axis) => point[axis] - own[axis] < 0 || point[axis] - own[axis] >= sizes[axis])
      )
        return;
      CORNERS.forEach((other, b) => {
        if (point[0] - own[0] + other[0] === 0) return;
        const place = AXES.reduce(
          (sum, axis) => sum + 3 ** axis * (other[axis] - own[axis] + 1),
          0,
        );
        blocks[place] = element[a][b].map((entry, k) => entry + (blocks[place]?.[k] ?? 0));
      });
    });
    for (const i of AXES) {
      blocks.forEach((block, place) => {
        const [dx, dy, dz] = AXES.map((axis) => (Math.floor(place / 3 ** axis) % 3) - 1);
        const neighbour = node + dx + nx * (dy + (ny + 1) * dz);
        for (const j of block ? AXES : []) builder.add(3 * neighbour + j, block![3 * i + j]);
      });
      builder.endRow();
      const [next, last] = [(i + 1) % 3, (i + 2) % 3];
      rigidBodyModes[i][3 * node + i] = 1;
      rigidBodyModes[3 + i][3 * node + next] = -point[last];
      rigidBodyModes[3 + i][3 * node + last] = point[next];
    }
  }
  const { rows, cols, rowPtr, colIdx, values } = builder.finish(3 * nodes);
  return {
    A: realMatrix({ rows, cols, rowPtr, colIdx, values }),
    rigidBodyModes,
  };
}
