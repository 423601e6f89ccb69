// The options that eigsh, eigs and svds share.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import type { Numbers } from '../matrix/numbers.js';
import { integer, optionError, type Rules } from '../option-checks.js';
import type { Spec } from '../preconditioners/spec.js';
import { DEVICE_RULES, STOP_RULES } from '../problem/options.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { EigshOptions, SearchOptions } from './types.js';

export type SearchSize = Required<Pick<SearchOptions, 'k' | 'blockSize' | 'basisSize'>>;
export type GivenSize = Partial<SearchSize> & { readonly k: number };

/** The options of eigsh once they are checked and copied. */
export interface EigshRequest extends Omit<EigshOptions, 'M' | 'x0' | 'preconditioner'> {
  readonly k: number;
  readonly which: Required<EigshOptions>['which'];
  readonly M?: SystemMatrix | undefined;
  readonly x0?: readonly Numbers[] | undefined;
  readonly preconditioner?: Spec | undefined;
}

export const SEARCH_RULES: Rules<SearchOptions> = {
  k: integer(1),
  blockSize: integer(1, MAX_BLOCK_WIDTH),
  basisSize: integer(1),
  ...STOP_RULES,
  maxIterations: integer(1),
  ...DEVICE_RULES,
};

/** Gives k, after checking it against the number of values that the matrix has and the size of the basis. */
export function countWanted(options: SearchOptions, order: number, values: string): number {
  const { k = Math.max(1, Math.min(6, order)) } = options;
  if (k > order) throw optionError(`Option k is ${k}, but the matrix has only ${order} ${values}.`);
  const least = k + 2 * searchSize({ ...options, k }, 0).blockSize;
  if ((options.basisSize ?? least) >= least) return k;
  throw optionError(
    `Option basisSize is ${options.basisSize}, but must be at least k + 2·blockSize = ${least}.`,
  );
}

/** By default the basis holds k vectors and `spareBlocks` more blocks, or 2k vectors if k is large. */
export function searchSize(
  { k, blockSize = Math.min(4, k), basisSize }: GivenSize,
  spareBlocks: number,
): SearchSize {
  const spare = Math.max(spareBlocks * Math.min(blockSize, 8), 6 * blockSize, Math.min(k, 1000));
  return { k, blockSize, basisSize: basisSize ?? k + 1 + spare };
}
