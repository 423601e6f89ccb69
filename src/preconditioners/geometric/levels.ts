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
function coarsened(level: GridLevel, fine: Couplings): Couplings {
  const [[nx, ny, nz], [bx, by]] = [level.extents, level.blocks];
  const dimension = fine.length - 1;
  const coarse = fine.map(() => new Float64Array(countOf(level.blocks)));
  // With one block along an axis, the face across its ends lies inside that block.
  const leavesBlock = (axis: number, index: number): boolean =>
    level.blocks[axis] > 1 && (index % 2 === 1 || index === level.extents[axis] - 1);
  for (let k = 0, row = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++, row += nx) {
      const first = ((k >> 1) * by + (j >> 1)) * bx;
      const addRow = (own: number, share: number): void => {
        const [to, from] = [coarse[own], fine[own]];
        for (let i = 0; i < nx; i++) to[first + (i >> 1)] += share * Math.abs(from[row + i]);
      };
      for (let i = 0; i < bx && bx > 1; i++)
        coarse[0][first + i] += fine[0][row + Math.min(2 * i + 1, nx - 1)] / 2;
      if (leavesBlock(1, j)) addRow(1, 1 / 2);
      if (leavesBlock(2, k)) addRow(2, 1 / 2);
      addRow(dimension, 1);
    }
  }
  reduceGround(coarse[dimension], level, fine);
  return coarse;
}

/**
 * The part of a block's ground that all its cells have, as from a diagonal term, adds up. The rest acts
 * on one side of the block, as a held boundary does, and so in series with half of the inner faces.
 */
function reduceGround(totals: Float64Array, { extents, blocks }: GridLevel, fine: Couplings): void {
  const [[nx, ny, nz], [bx, by], dimension] = [extents, blocks, fine.length - 1];
  const [strides, inner] = [[1, nx, nx * ny], new Float64Array(3)];
  for (let block = 0; block < totals.length; block++) {
    if (totals[block] === 0) continue;
    const i = 2 * (block % bx);
    const j = 2 * (Math.floor(block / bx) % by);
    const k = 2 * Math.floor(block / (bx * by));
    const missing =
      Number(i + 1 === nx) | (Number(j + 1 === ny) << 1) | (Number(k + 1 === nz) << 2);
    let least = Infinity;
    let members = 0;
    inner[0] = inner[1] = inner[2] = 0;
    for (let corner = 0; corner < 1 << dimension; corner++) {
      if (corner & missing) continue;
      const p = i + (corner & 1) + nx * (j + ((corner >> 1) & 1) + ny * (k + (corner >> 2)));
      const ground = Math.abs(fine[dimension][p]);
      let tied = ground;
      for (let axis = 0; axis < dimension; axis++) {
        if ((missing >> axis) & 1) continue;
        const face = fine[axis][p - ((corner >> axis) & 1) * strides[axis]];
        inner[axis] += face / 2;
        tied += face;
      }
      if (tied === 0) continue;
      least = Math.min(least, ground);
      members++;
    }
    const rest = totals[block] - members * least;
    const strongest = Math.max(inner[0], inner[1], inner[2]);
    if (rest > 0)
      totals[block] -=
        rest * (1 - Math.max(LEAST_GROUND_SHARE, strongest / (strongest + rest / 2)));
  }
}
