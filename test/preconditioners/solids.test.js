// Multigrid for solids on poor meshes, set up on the host and on the device.
import { describe, expect, it } from 'vitest';
import * as gallery from '../../src/gallery/index.ts';
import { transpose } from '../../src/matrix/csr.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { rowSurvey } from '../../src/matrix/survey.ts';
import * as blocks from '../../src/preconditioners/multigrid/solids/block-matrix.ts';
import {
  clusterInverse,
  findClusters,
} from '../../src/preconditioners/multigrid/solids/clusters.ts';
import { KeptSolver } from '../../src/solve/kept-solver.ts';
import { atOnce } from '../../src/yield.ts';
import { product, relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt, longOnGpu } from '../support/breadth.js';
import { solveWith, watchedDevice } from '../support/devices.js';
import { blockRhs, fromEntries, mapEntries, scaledMatrix } from '../support/problems.js';
import { poorSolid } from '../support/solids.js';

const { device, watcher } = await watchedDevice();
const amg = { method: 'cg', preconditioner: 'amg' };
const fork = poorSolid(2);
const withLoad = (A) => ({ A, b: product(A, blockRhs(1, A.rows)) });

/** Springs along the edges and diagonals of a strip of squares, held at one end. */
function planeTruss(length, width) {
  const entries = [];
  const unknown = (x, y, axis) => 2 * (x * width + y) + axis;
  for (let x = -1; x < length; x++)
    for (let y = 0; y < width; y++)
      for (const step of [
        [1, 0],
        [0, 1],
        [1, 1],
        [1, -1],
      ]) {
        const ends = [
          [x, y],
          [x + step[0], y + step[1]],
        ];
        if (ends[1][0] >= length || ends[1][1] < 0 || ends[1][1] >= width) continue;
        const terms = ends.flatMap((end, side) =>
          end[0] < 0
            ? []
            : [0, 1].map((axis) => [unknown(...end, axis), (2 * side - 1) * step[axis]]),
        );
        for (const [i, u] of terms) for (const [j, v] of terms) entries.push([i, j, u * v]);
      }
  return fromEntries(2 * length * width, 2 * length * width, entries);
}

const isRoller = (row) => row < 300 && row % 3 === 0;
const held = (penalty) => ({
  ...fork,
  A: mapEntries(fork.A, (i, j, value) => [[i, j, i === j && isRoller(i) ? penalty : value]]),
});
const CASES = [
  ['slivers, from the matrix alone', fork, 30],
  ['slivers, with coordinates', fork, 30, { coordinates: fork.coordinates }],
  ['a negative definite matrix', { ...fork, A: scaledMatrix(fork.A, -1e40) }, 30],
  ['cubes, whose zeros are not stored', poorSolid(2, { jitter: 0 }), 30],
  ['a floating solid', withLoad(poorSolid(2, { floats: true }).A), 30],
  ['a floating solid with mass', withLoad(poorSolid(2, { floats: true, mass: 1e-6 }).A), 30],
  ['rollers held by a penalty', held(1e9), 30],
  ['a penalty so large that the matrix is equilibrated', held(1e30), 30, { method: 'auto' }],
  ['a plane truss', withLoad(planeTruss(80, 9)), 25],
  ['a finer mesh', poorSolid(3, { jitter: 0.3 }), 35],
];

describe.each([
  ['host', { backend: 'cpu' }, {}],
  ['device', { device }, { deviceSetupEntries: 0 }],
])('on the %s', (setup, where, overrides) => {
  const isQuick = (one) => (setup === 'host' ? one !== CASES.at(-1) : one === CASES[0]);

  itEach(CASES, isQuick)('takes few steps on %s', async (_, { A, b }, mostSteps, more) => {
    const result = await solveWith(overrides, A, b, { ...where, ...amg, ...more });
    expect(result.attempts).toMatchObject([{ setup, outcome: 'converged' }]);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
    expect(result.iterations).toBeLessThanOrEqual(mostSteps);
    expect(watcher.alive.size).toBe(0);
  });

  longOnGpu(where.backend)('learns rotations that are as good as the true ones', async () => {
    const { A, rigidBodyModes } = gallery.elasticity3d(24, 4, 4);
    const stepsWith = async (nearNullSpace) => {
      const preconditioner = { type: 'amg', blockSize: 3, nearNullSpace };
      return (
        await solveWith(overrides, A, blockRhs(1, A.rows), { ...where, ...amg, preconditioner })
      ).iterations;
    };
    const informed = await stepsWith(rigidBodyModes);
    expect(await stepsWith(undefined)).toBeLessThanOrEqual(1.25 * informed);
    expect(await stepsWith(rigidBodyModes.slice(0, 3))).toBeGreaterThan(1.5 * informed);
  });

  longOnGpu(where.backend)(
    'renews the numbers for new values, and learns nothing again',
    async () => {
      const { A } = poorSolid(2, { young: (x, y, z) => 1e3 * (1 + 0.04 * z) });
      const stages = [];
      const onSetup = ({ stage }) => stages.push(stage);
      const solver = new KeptSolver(fork.A, { ...where, ...amg, onSetup }, overrides);
      const { iterations } = await solver.solve(fork.b);
      expect(stages.splice(0)).toContain('rigid motions');
      const { reads } = await watcher.during(() => solver.update(A.values));
      const result = await solver.solve(fork.b);
      solver.destroy();
      expect(reads).toEqual([]);
      expect(stages).toContain('loading');
      expect(stages).not.toContain('rigid motions');
      expect(trueResidual(A, result.x, fork.b)).toBeLessThanOrEqual(1e-8);
      expect(result.iterations).toBeLessThanOrEqual(iterations + 3);
    },
  );
});

longIt('repeats bit for bit', async () => {
  const overrides = { deviceSetupEntries: 0 };
  const run = () => solveWith(overrides, fork.A, fork.b, { device, ...amg });
  const first = await run();
  expect(first.iterations).toBeLessThanOrEqual(30);
  expect((await run()).x).toEqual(first.x);
});

// The smaller mesh runs as JavaScript, and the larger as WebAssembly.
describe.each([[[1, 1, 2]], [[4, 4, 6]]])('the blocks of a box of %j cubes', (box) => {
  const A = parseCsr(poorSolid(1, { box }).A);
  const own = atOnce(blocks.inBlocks(A, atOnce(blocks.patternInBlocks(A, 3))));
  const x = blockRhs(1, A.rows);
  const plain = (matrix) => ({ ...matrix, values: matrix.values.re });
  const times = (matrix, vector) => product(plain(atOnce(blocks.asCsr(matrix))), vector);

  it('multiply and transpose as their entries do', () => {
    const lopsided = { ...own, values: own.values.map((value, k) => value * Math.sin(k)) };
    const turned = atOnce(blocks.transposedBlocks(lopsided));
    const entries = plain(transpose(atOnce(blocks.asCsr(lopsided))));
    const both = atOnce(
      blocks.blockProduct(atOnce(blocks.productPattern(turned, own)), 1, turned, own),
    );
    expect(relativeError(times(both, x), product(entries, product(plain(A), x)))).toBeLessThan(
      1e-13,
    );
  });

  it('are inverted within clusters', () => {
    const weights = rowSurvey(A).diagonal.map((entry) => entry ** -0.5);
    const { pattern } = atOnce(findClusters(own, weights));
    const leaderOf = (row) => pattern.nodes.colIdx[pattern.nodes.rowPtr[Math.floor(row / 3)]];
    const within = mapEntries(plain(A), (i, j, value) =>
      leaderOf(i) === leaderOf(j) ? [[i, j, value]] : [],
    );
    expect(pattern.nodes.colIdx.length).toBeGreaterThan(A.rows / 3);
    const inverse = atOnce(clusterInverse(own, pattern, weights, 0));
    expect(relativeError(times(inverse, product(within, x)), x)).toBeLessThan(1e-10);
  });
});
