// Which sliced layouts are tried for a matrix, in what order, and what they may cost. The host and
// the device both take the first that keeps within its limits, and plain rows if none does.
import type { SlicingLimits } from '../../matrix/slicing.js';
import type { Target } from './kernel.js';

/** With four rows to a thread, fewer would leave most of a GPU without work. */
const FEWEST_SLICED_ROWS = 100_000;
/** On hardware a longer row is better shared between threads than left to one. */
const LONGEST_SLICED_ROW = 64;
/** Shorter rows gain too little to pay for being written one by one. */
const SHORTEST_SORTED_ROW = 4;
const MAX_PADDING = 1.2;
/** Zeros fill the blocks up, and an entry then takes little more than half its usual bytes. */
const MAX_BLOCK_PADDING = 1.5;

export type SlicedFormat = 'blocks' | 'diagonals' | 'slices' | 'sorted';

export interface SlicingCandidate extends SlicingLimits {
  readonly format: SlicedFormat;
  /** A slice has this many rows. */
  readonly height: number;
}

/** The leanest comes first. `count` is the number of entries. */
export function slicingCandidates(
  { rows, cols, count, complex }: { rows: number; cols: number; count: number; complex?: boolean },
  { profile, slicedRows = FEWEST_SLICED_ROWS }: Pick<Target, 'profile' | 'slicedRows'>,
): SlicingCandidate[] {
  if (count === 0 || (profile.shareRows && rows < slicedRows)) return [];
  const height = 4 * profile.sliceThreads;
  const sliceEntries = profile.shareRows ? LONGEST_SLICED_ROW * height : Infinity;
  const plain = { height, sliceEntries, entries: MAX_PADDING * count };
  const candidates: SlicingCandidate[] = [];
  if (!complex && rows % 3 === 0 && cols % 3 === 0) {
    const entries = MAX_BLOCK_PADDING * count;
    candidates.push({
      format: 'blocks',
      height: 3 * height,
      sliceEntries: 9 * sliceEntries,
      entries,
    });
  }
  candidates.push({ format: 'diagonals', ...plain }, { format: 'slices', ...plain });
  if (count >= SHORTEST_SORTED_ROW * rows) candidates.push({ format: 'sorted', ...plain });
  return candidates;
}
