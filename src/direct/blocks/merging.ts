// Merges fronts with their parents, so that a GPU gets few levels. A merged block stores zeros and
// the fill of its inverse, which is weighed against the dispatches that it saves.

/** Each front comes after its children. A root has the parent −1. */
export interface FrontTree {
  readonly pivots: ArrayLike<number>;
  readonly others: ArrayLike<number>;
  readonly parents: ArrayLike<number>;
}

export interface Merging {
  /** A front shares its block with its parent if both have the same level. */
  readonly levelOf: Int32Array;
  readonly levels: number;
  /** A solve with one triangle reads so many entries. */
  readonly entries: number;
  /** A GPU takes so many multiplications to make the blocks of a Cholesky factorization. */
  readonly work: number;
}

/** A complex block of so many entries fills half of the smallest binding that a device may have. */
export const LARGEST_BLOCK = 2 ** 23;
/** The host keeps two f32 for each real entry of a block, and the device at least one. */
export const BLOCK_ENTRY_BYTES = 12;
/** A GPU reads about so many entries in the time that it takes to launch a level. */
const LEVEL_ENTRIES = 250_000;
/** A GPU that factors is taken to solve with a triangle sixty times, and multiplies four times as fast as it reads. */
const MULTIPLICATIONS_PER_ENTRY = 240;
/** The shares by which a block may outgrow its fronts. Each is tried on the whole tree. */
const SLACKS = [0.125, 0.25, 0.5, 1, 2];

/** Gives the time of a solve with one triangle, in entries read. */
export function costOf({ levels, entries }: Merging): number {
  return entries + LEVEL_ENTRIES * levels;
}

/** This adds a share of the time to make the blocks on the GPU, which grows faster than their entries. */
export function costWithFactoring(merging: Merging): number {
  return costOf(merging) + merging.work / MULTIPLICATIONS_PER_ENTRY;
}

export function mergeFronts(
  tree: FrontTree,
  largest: number = LARGEST_BLOCK,
  cost: (merging: Merging) => number = costOf,
): Merging {
  return SLACKS.map((slack) => mergeWithin(tree, slack, largest)).reduce((best, other) =>
    cost(other) < cost(best) ? other : best,
  );
}

/** Reads the tree from the `shapes` of an analysis. */
export function treeOf(shapes: Int32Array): FrontTree {
  const count = shapes.length / 3;
  const [pivots, others, parents] = [0, 0, -1].map((value) => new Int32Array(count).fill(value));
  const waiting: number[] = [];
  for (let front = 0; front < count; front++) {
    pivots[front] = shapes[3 * front];
    others[front] = shapes[3 * front + 1];
    for (let child = 0; child < shapes[3 * front + 2]; child++) parents[waiting.pop()!] = front;
    waiting.push(front);
  }
  return { pivots, others, parents };
}

function entriesOf(pivots: number, others: number): number {
  return pivots * ((pivots + 1) / 2 + others);
}

function workOf(pivots: number, others: number): number {
  return pivots * ((pivots * pivots) / 3 + others * (pivots + others / 2));
}

/** A front saves a level only if it takes in all of its highest children, so it takes all or none. */
function mergeWithin(
  { pivots, others, parents }: FrontTree,
  slack: number,
  largest: number,
): Merging {
  const count = pivots.length;
  // Until a front has its turn, these describe the blocks of its highest children together.
  const levelOf = new Int32Array(count).fill(-1);
  const [widths, needed, stored, worked] = [0, 1, 2, 3].map(() => new Float64Array(count));
  // Even where the factors are very sparse, a block has to be wide enough to occupy a workgroup.
  const freeRows = 8 + 12 * slack;
  let [levels, entries, work] = [0, 0, 0];
  for (let front = 0; front < count; front++) {
    const own = entriesOf(pivots[front], others[front]);
    const width = widths[front] + pivots[front];
    const merged = entriesOf(width, others[front]);
    const merges =
      levelOf[front] >= 0 &&
      merged <= (1 + slack) * (needed[front] + own) + freeRows * width &&
      width * (width + others[front]) <= largest;
    if (!merges) levelOf[front]++;
    entries += merges ? merged - stored[front] : own;
    const ownWork = workOf(merges ? width : pivots[front], others[front]);
    work += merges ? ownWork - worked[front] : ownWork;
    levels = Math.max(levels, levelOf[front] + 1);
    const parent = parents[front];
    if (parent < 0 || levelOf[front] < levelOf[parent]) continue;
    if (levelOf[front] > levelOf[parent])
      widths[parent] = needed[parent] = stored[parent] = worked[parent] = 0;
    levelOf[parent] = levelOf[front];
    widths[parent] += merges ? width : pivots[front];
    needed[parent] += merges ? needed[front] + own : own;
    stored[parent] += merges ? merged : own;
    worked[parent] += ownWork;
  }
  return { levelOf, levels, entries, work };
}
