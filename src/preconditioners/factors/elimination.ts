// What the threshold factorizations share: an ordering, and elimination within a limit on memory.
import { PatternAnalysis } from '../../direct/pattern-analysis.js';
import type { TriangularFactors } from '../../direct/triangular-factors.js';
import { KrylovError } from '../../errors.js';
import { type Csr, transpose } from '../../matrix/csr.js';
import { reverseCuthillMcKee } from '../../matrix/graph.js';
import { gather } from '../../matrix/numbers.js';
import { indexRange, selection } from '../../matrix/rearrange.js';
import { paced } from '../../yield.js';
import type { SetupContext } from '../preconditioner.js';
import type { ThresholdOptions } from '../spec.js';
import { ThresholdFactorizer, type ThresholdRule } from './threshold.js';

/** Both factors together may have so many entries. */
const MAX_ENTRIES = 2 ** 26;

export function mapsOf(
  rows: Int32Array,
  cols: Int32Array,
  scales?: { rowScales: Float64Array; colScales: Float64Array },
): TriangularFactors['maps'] {
  const before = selection(rows, rows.length, scales && gather({ re: scales.rowScales }, rows));
  const after = selection(cols, cols.length, scales && gather({ re: scales.colScales }, cols));
  return { before, after: transpose(after) };
}

export async function orderOf(
  A: Csr,
  { ordering = 'rcm' }: ThresholdOptions,
  context: SetupContext,
): Promise<Int32Array> {
  const kept = context.reuse<{ order?: Int32Array }>('ordering', () => ({}));
  if (ordering === 'natural') return indexRange(0, A.rows);
  kept.order ??=
    ordering === 'rcm'
      ? await paced(reverseCuthillMcKee(A), context.pause)
      : (await new PatternAnalysis(A).within(Infinity, context.pause))?.order;
  if (!kept.order) throw tooLarge(mostEntries(context));
  return kept.order;
}

/** Gives undefined if a pivot had to be positive and was not. */
export async function eliminate(
  A: Csr,
  options: ThresholdOptions,
  positive: boolean,
  context: SetupContext,
): Promise<ThresholdFactorizer | undefined> {
  const { dropTolerance = 1e-3, fill = 10 } = options;
  const rule: ThresholdRule = { dropTolerance, fill, positive };
  const factorizer = new ThresholdFactorizer(A, rule);
  const most = mostEntries(context);
  for (let row = 0; row < A.rows; row++) {
    if (!factorizer.factorRow(row)) return undefined;
    if (factorizer.entries > most) throw tooLarge(most);
    if (row % 64 === 0) await context.pause('factorization', row / A.rows);
  }
  return factorizer;
}

function mostEntries({ memoryLimit = Infinity }: SetupContext): number {
  return Math.min(MAX_ENTRIES, Math.floor(memoryLimit / 12));
}

function tooLarge(entries: number): KrylovError {
  return new KrylovError(
    'too-large',
    `The factors would need more than ${entries} entries (${12 * entries} bytes), the most that memoryLimit and their format allow. Use 'ilut' ` +
      "with a larger dropTolerance or a smaller fill, or 'amg'.",
  );
}
