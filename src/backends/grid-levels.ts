// The levels of a geometric multigrid and the steps of its cycle, in the form that both back ends read.
//
// A level is cut into blocks of two cells along each axis, and a block is one cell of the next level.
// The cells at the same corner of all blocks lie together in a plane, so a sweep over one colour
// streams through whole planes. A corner's number has a bit for each axis, and the parity of those
// bits is its colour.

export interface GridLevel {
  /** The cells and the blocks along x, y and z. */
  readonly extents: readonly number[];
  readonly blocks: readonly number[];
  /** The cell at a corner of a block has the place start + corner·plane + row·pitch + its index along x. */
  readonly start: number;
  readonly plane: number;
  /** A row of blocks is padded to whole quads. */
  readonly pitch: number;
}

export interface CycleStep {
  /**
   * - 'start' relaxes one colour from zero. On the first level it takes in the source before that.
   * - 'relax' is a Gauss-Seidel sweep over one colour. The last of all gives out the target.
   * - 'restrict' adds up the residuals of one colour in each block, for the next level.
   * - 'correct' is a sweep that sees the other colour with the next level's solution added to it.
   */
  readonly kind: 'start' | 'relax' | 'restrict' | 'correct';
  readonly level: number;
  readonly colour: number;
}

export interface GridLevels {
  readonly dimension: number;
  /** The last has a single cell. */
  readonly levels: readonly GridLevel[];
  /** The places of all levels together. */
  readonly size: number;
  /** Whether x wraps round. The other axes always do, through couplings that may be zero. */
  readonly periodic: boolean;
  /**
   * Two words for each place: the cell's couplings to the next cells along x and y, and `size` words
   * further those along z and to the ground. Each is the upper half of an f32, the first of a pair in
   * the low bits. That rounding changes the energy of no vector by more than 0.4%.
   * They are undefined where a survey on the device makes them.
   */
  readonly records: (() => Uint32Array<ArrayBuffer>) | undefined;
  readonly steps: readonly CycleStep[];
}

/** A boundary's share of the coarse ground is at least this. See `reduceGround`. */
export const LEAST_GROUND_SHARE = 0.65;
