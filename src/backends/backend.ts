import { KrylovError } from '../errors.js';
import type { Numbers } from '../matrix/numbers.js';
import type { Blueprint, Columns, Program, Slot, Table } from './program.js';

export interface TableRange {
  readonly table: Table;
  readonly start: number;
  readonly end: number;
}

export interface Snapshot {
  /** The real part of a register. */
  get(register: Slot): number;
  /** The entries of the range that was asked for. */
  readonly entries: Numbers;
  /** The above are those of lane 0. */
  lane(index: number): Snapshot;
}

/** A loaded blueprint. Calls take effect in the order they are made, without waiting. */
export interface Machine {
  readonly bytes: number;
  /** Whether work goes on while the host waits, so that queueing ahead pays. */
  readonly asynchronous: boolean;
  /** A cautious guess, used until a batch has been timed. */
  estimateMilliseconds(program: Program): number;
  run(programs: readonly Program[]): void;
  /** In every lane, unless one is given. */
  set(register: Slot, value: number, lane?: number): void;
  /** With lanes, `values` has the first entry for each lane, then the second, and so on. */
  write(table: Table, values: Numbers): void;
  /**
   * One readback: every register and, optionally, part of a table. It also reads the first lane of
   * `prefetch`, so that a `download` of it needs no readback of its own if nothing has run in between.
   */
  read(range?: TableRange, prefetch?: Columns): Promise<Snapshot>;
  upload(column: Columns, values: Numbers, lane?: number): void;
  download(column: Columns, lane?: number): Promise<Numbers>;
  /** Zeroes all that is writable, so that a NaN cannot reach the next run. */
  reset(): void;
  destroy(): void;
}

export type BackendName = 'webgpu' | 'cpu';

export interface Backend {
  readonly name: BackendName;
  /** Whether rows run at the same time. Only then do lanes pay, and only then are they offered. */
  readonly parallel: boolean;
  /** The unit roundoff of ordinary and of precise storage. */
  readonly roundoff: { readonly ordinary: number; readonly precise: number };
  /** A GPU's kernels reach at most so many bytes of one array. */
  readonly bindingBytes?: number;
  /** How many precise vectors one kernel can take, and so the most lanes. */
  tileWidth(rows: number, complex: boolean): number;
  /** Refuses, before allocating, a blueprint that needs more than `memoryLimit` bytes. */
  load(blueprint: Blueprint, memoryLimit: number): Promise<Machine>;
}

export function checkMemory(bytes: number, memoryLimit: number): number {
  if (bytes <= memoryLimit) return bytes;
  throw new KrylovError(
    'too-large',
    `This problem needs ${bytes} bytes, more than the memoryLimit of ${memoryLimit}. Raise ` +
      "memoryLimit, lower the restart length or basis size, or use method 'cg' or 'bicgstab', " +
      'which keep only a few vectors.',
  );
}

export const MAX_BLOCK_WIDTH = 64;
/** A kernel keeps one row of so many columns in registers, and takes a wider block in tiles. */
export const TILE_WIDTH = 8;

/** In roundoffs of its length: a column of a small matrix with less than this left is dependent. */
export const SMALL_RANK_TOLERANCE = 8;

/**
 * The share of its squared length that a column must keep, after projection, for a Cholesky
 * factorization to trust it.
 */
export const PIVOT_SHARE = {
  /** In units of roundoff. Below this the column waits for the next pass. */
  trusted: 256,
  /** Below this another pass is needed; in the last pass, the column is noise and becomes zero. */
  settled: 0.25,
} as const;
