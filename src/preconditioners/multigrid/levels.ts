// Builds the levels of smoothed-aggregation multigrid. This file decides how far and in what way to
// coarsen. The arithmetic is left to the primitives of the host or of a device.
import type { StorableMatrix } from '../../backends/program.js';
import type { Pause } from '../../yield.js';
import type { Relaxable } from '../polynomial.js';
import type { MultigridOptions } from '../spec.js';
import type { CycleLevel, Transfer } from './cycle.js';

/** Between clusters of several unknowns to a node, the tight couplings are gone and the rest are alike. */
const DEFAULT_THRESHOLD = { points: 0.25, clusters: 0.1 };
const MAX_LEVELS = 20;
/** Aggregation has stalled if it keeps a larger share of the rows than this. */
const STALLED = 0.8;
/** One product may take this many multiplications for each entry of A and near-null vector. */
const WORK_PER_ENTRY = 30;
/** Up to this order, even a dense matrix is cheaper than the dispatches of another level. */
export const SMALL_ORDER = 250;

/** Holds one level's matrix, on the host or on a device, with the primitives that work on it. */
export interface Level {
  readonly relaxable: Relaxable;
  readonly entries: number;
  /** Only a level that is small enough to be the last has it. It gives a generalized inverse if need be. */
  readonly invert?: (() => StorableMatrix) | undefined;
  /** Groups the nodes along their strong couplings, which gives the tentative prolongator T. */
  aggregate(threshold: number): Promise<Aggregation>;
}

export interface Aggregation {
  readonly coarseRows: number;
  /** Makes the level of Pᵀ·A·P, where P is T or T smoothed. Gives up beyond the budget. */
  readonly coarsen: (smoothed: boolean, budget: Budget) => Promise<Coarsening>;
}

/** Limits the multiplications in each product of Pᵀ·A·P, and the entries of the result. */
export type Budget = Readonly<Record<'multiplications' | 'entries', number>>;
export const UNLIMITED: Budget = { multiplications: Infinity, entries: Infinity };
export type Coarsening = { readonly coarse: Level; readonly transfer: Transfer } | undefined;

export async function buildLevels(
  finest: Level,
  options: MultigridOptions,
  pause: Pause,
): Promise<CycleLevel[]> {
  const levels: CycleLevel[] = [];
  const { blockSize = 1, nearNullSpace } = options;
  const clustered = finest.relaxable.clusterSize && blockSize > 1;
  const { threshold = DEFAULT_THRESHOLD[clustered ? 'clusters' : 'points'] } = options;
  const vectors = nearNullSpace?.length ?? blockSize;
  // Coarse couplings fall off faster, most of all between nodes of several unknowns, so the finest
  // level's threshold would cut too many.
  const coarseThreshold = threshold * (vectors > 1 ? 0.25 : 0.8);
  for (let level = finest; ;) {
    await pause('multigrid', 1 - 4 ** -levels.length);
    const { relaxable, entries } = level;
    const { rows } = relaxable.A;
    if (level.invert) return [...levels, { ...relaxable, inverse: level.invert() }];
    const { coarseRows, coarsen } = await level.aggregate(
      levels.length > 0 ? coarseThreshold : threshold,
    );
    if (coarseRows === 0 || coarseRows > STALLED * rows || levels.length === MAX_LEVELS)
      return [...levels, relaxable];
    const budget = {
      multiplications: WORK_PER_ENTRY * vectors * entries,
      entries: coarseRows > SMALL_ORDER ? entries : Infinity,
    };
    // On graphs with hubs or short paths, smoothing fills the coarse matrix in. T alone never does.
    const next = (await coarsen(true, budget)) ?? (await coarsen(false, UNLIMITED))!;
    levels.push({ ...relaxable, transfer: next.transfer });
    level = next.coarse;
  }
}
