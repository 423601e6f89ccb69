// Makes the levels of a geometric multigrid on the host. Its twin is shaders/grid/levels.wgsl.
import { type GridLevel, type GridLevels, LEAST_GROUND_SHARE } from '../../backends/grid-levels.js';
import type { Stencil } from '../../matrix/grid/stencil.js';
import { once } from '../../scheduler/operator.js';

/** Planes start at multiples of this, and have room for a SIMD loop to run past either end. */
const [ALIGNMENT, OVERRUN] = [32, 8];

/** The couplings of one level along each axis, and then its ground, with x fastest. */
type Couplings = readonly Float64Array[];

export function buildLevels(A: Stencil): Omit<GridLevels, 'steps'> {
  const { axes } = A;
  const dimension = axes.length;
  const levels: GridLevel[] = [];
  let [extents, size] = [[0, 1, 2].map((axis) => axes[axis]?.extent ?? 1), ALIGNMENT];
  while (levels.length < 2 || countOf(levels.at(-1)!.extents) > 1) {
    const blocks = extents.map((extent) => Math.ceil(extent / 2));
    const pitch = 4 * Math.ceil(blocks[0] / 4);
    const plane = ALIGNMENT * Math.ceil((pitch * blocks[1] * blocks[2] + OVERRUN) / ALIGNMENT);
    levels.push({ extents, blocks, start: size, plane, pitch });
    [extents, size] = [blocks, size + plane * 2 ** dimension];
  }
  const records = once(() => recordsOf(A, levels, size));
  return { dimension, levels, size, periodic: axes[0].periodic, records };
}

function recordsOf(
  A: Stencil,
  levels: readonly GridLevel[],
  size: number,
): Uint32Array<ArrayBuffer> {
  const [{ axes, rows }, records] = [A, new Uint32Array(2 * size)];
  let couplings: Couplings = [...axes, 'ground'].map((_, own) =>
    A.couplings.subarray(own * rows, (own + 1) * rows),
  );
  for (const level of levels) {
    store(records, level, couplings, A.factor);
    couplings = coarsened(level, couplings);
  }
  return records;
}

function countOf([nx, ny, nz]: readonly number[]): number {
  return nx * ny * nz;
}

const single = new Float32Array(1);
const itsBits = new Uint32Array(single.buffer);

/** A negative ground counts by its size, which keeps the cycle definite. */
function upperHalf(value: number): number {
  single[0] = Math.abs(value);
  return (itsBits[0] + 0x8000) >>> 16;
}

/**
 * An odd extent leaves a spare cell in the last block. On a periodic axis the colours would clash
 * there, so the face across the ends goes through that cell, as two faces of twice the weight.
 */
function store(
  records: Uint32Array,
  { extents: [nx, ny, nz], blocks, start, plane, pitch }: GridLevel,
  couplings: Couplings,
  factor: number,
): void {
  const [size, deep] = [records.length / 2, couplings.length > 3];
  const [alongX, alongY, alongZ, ground] = deep
    ? couplings
    : couplings.toSpliced(2, 0, couplings[0]);
  for (let k = 0, p = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      const corner = 2 * (j & 1) + 4 * (k & 1);
      const row = start + corner * plane + ((k >> 1) * blocks[1] + (j >> 1)) * pitch;
      const [splitY, splitZ] = [j === ny - 1 && ny % 2 === 1, deep && k === nz - 1 && nz % 2 === 1];
      for (let i = 0; i < nx; i++, p++) {
        const place = row + (i & 1) * plane + (i >> 1);
        const splitX = i === nx - 1 && nx % 2 === 1;
        const x = upperHalf((splitX ? 2 : 1) * factor * alongX[p]);
        const y = upperHalf((splitY ? 2 : 1) * factor * alongY[p]) << 16;
        const z = deep ? upperHalf((splitZ ? 2 : 1) * factor * alongZ[p]) : 0;
        records[place] = x | y;
        records[size + place] = z | (upperHalf(factor * ground[p]) << 16);
        if (splitX) records[place + plane] = x;
        if (splitY) records[place + 2 * plane] = y;
        if (splitZ) records[size + place + 4 * plane] = z;
      }
    }
  }
}

/**
 * A coarse face is the sum of the fine faces that it covers, as in a Galerkin product, so closed faces
 * stay closed. It is halved because the cells are twice as far apart.
 */
function coarsened({ extents, blocks }: GridLevel, fine: Couplings): Couplings {
  const [[nx, ny, nz], dimension] = [extents, fine.length - 1];
  const coarse = fine.map(() => new Float64Array(countOf(blocks)));
  const [strides, inner, sides] = [[1, nx, nx * ny], new Float64Array(3), new Int32Array(3)];
  for (let k = 0, block = 0; k < nz; k += 2) {
    for (let j = 0; j < ny; j += 2) {
      for (let i = 0; i < nx; i += 2, block++) {
        sides[0] = Math.min(2, nx - i);
        sides[1] = Math.min(2, ny - j);
        sides[2] = Math.min(2, nz - k);
        const missing = (2 - sides[0]) | ((2 - sides[1]) << 1) | ((2 - sides[2]) << 2);
        let [total, least, members] = [0, Infinity, 0];
        inner[0] = inner[1] = inner[2] = 0;
        for (let corner = 0; corner < 1 << dimension; corner++) {
          if (corner & missing) continue;
          const p = i + (corner & 1) + nx * (j + ((corner >> 1) & 1) + ny * (k + (corner >> 2)));
          const ground = Math.abs(fine[dimension][p]);
          let tied = ground;
          for (let axis = 0; axis < dimension; axis++) {
            const high = (corner >> axis) & 1;
            if (high) tied += fine[axis][p - strides[axis]];
            if (high === sides[axis] - 1) coarse[axis][block] += fine[axis][p] / 2;
            else {
              inner[axis] += fine[axis][p];
              tied += fine[axis][p];
            }
          }
          if (tied === 0) continue;
          total += ground;
          least = Math.min(least, ground);
          members++;
        }
        const strongest = Math.max(inner[0], inner[1], inner[2]);
        if (total > 0) coarse[dimension][block] = coarseGround(total, members * least, strongest);
      }
    }
  }
  // With one block along an axis, the face across its ends lies inside that block.
  for (let axis = 0; axis < dimension; axis++) if (blocks[axis] === 1) coarse[axis].fill(0);
  return coarse;
}

/**
 * The `even` part of a block's ground, as from a diagonal term, adds up. The rest acts on one side of
 * the block, as a held boundary does, and so in series with half of the `inner` faces.
 */
function coarseGround(total: number, even: number, inner: number): number {
  const rest = total - even;
  return even + rest * (rest > 0 ? Math.max(LEAST_GROUND_SHARE, inner / (inner + rest / 2)) : 0);
}
