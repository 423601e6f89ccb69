// The options that eigsh and svds share.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { integer, optionError, type Rules } from '../option-checks.js';
import { DEVICE_RULES, STOP_RULES } from '../problem/options.js';
import type { EigshOptions } from './types.js';

type Given = Omit<EigshOptions, 'which'>;
export type SearchSize = Required<Pick<Given, 'k' | 'blockSize' | 'basisSize'>>;

export const SEARCH_RULES: Rules<Given> = {
  k: integer(1),
  blockSize: integer(1, MAX_BLOCK_WIDTH),
  basisSize: integer(1),
  ...STOP_RULES,
  maxIterations: integer(1),
  ...DEVICE_RULES,
};

/** For a matrix with `order` of the `values`. By default the basis has `spareBlocks` beyond the k. */
export function searchSize(
  options: Given,
  order: number,
  values: string,
  spareBlocks: number,
): SearchSize {
  const { k = Math.max(1, Math.min(6, order)) } = options;
  const { blockSize = Math.min(4, k) } = options;
  const { basisSize = k + 1 + spareBlocks * blockSize } = options;
  if (k > order) throw optionError(`Option k is ${k}, but the matrix has only ${order} ${values}.`);
  const least = k + 2 * blockSize;
  if (basisSize >= least) return { k, blockSize, basisSize };
  throw optionError(
    `Option basisSize is ${basisSize}, but must be at least k + 2·blockSize = ${least}.`,
  );
}
