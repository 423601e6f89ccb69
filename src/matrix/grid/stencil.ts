// What the rest of the library knows of a grid. The code that works on one comes with `grid`, so a
// page that never calls that does not download it.
import { isRecord } from '../../errors.js';
import type { Csr } from '../csr.js';

/** A matrix that couples each cell of a box to its neighbours. It goes wherever a matrix goes. */
export interface Grid {
  /** It tells a grid from other matrices. */
  readonly kind: 'grid';
  /** The number of cells. */
  readonly rows: number;
  /** The number of cells. */
  readonly cols: number;
  /** The number of cells along each axis. */
  readonly shape: readonly number[];
}

/** The codes of `cells`. */
export const [UNKNOWN, HELD, WALL] = [0, 1, 2];

export interface Axis {
  /** Its place in the caller's `shape`. */
  readonly index: number;
  readonly extent: number;
  /** The distance from a cell to the next along this axis. */
  readonly stride: number;
  readonly periodic: boolean;
}

/** A grid's own data, which nothing changes. The rows and columns of held cells and walls are zero. */
export interface Stencil extends Grid {
  /** There are two or three. An axis with a single cell has no faces, so a flat box has two. */
  readonly axes: readonly Axis[];
  readonly cells: Uint8Array;
  /** These two are as the caller gave them. Absent weights are 1. */
  readonly weights: Float64Array | undefined;
  readonly diagonal: Float64Array | number;
  /**
   * For each of `axes`, the coupling of every unknown to the next one, which is zero across a wall.
   * Then comes each unknown's ground: its diagonal term and the weights of its faces to held cells.
   */
  readonly couplings: Float64Array;
  /** The matrix is this many times what the arrays above describe. */
  readonly factor: number;
  /** The same matrix with entries, where a held cell or a wall has one on the diagonal. */
  assembled(): Csr;
}

export function isGrid(value: unknown): value is Stencil {
  return isRecord(value) && value.kind === 'grid' && typeof value.assembled === 'function';
}
