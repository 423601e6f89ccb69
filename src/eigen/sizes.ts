// Picks a size from those of a matrix's lines. Sizes that are zero or infinite do not count.
import { sampledRows } from '../matrix/survey.js';

const isProper = (size: number): boolean => size > 0 && size < Infinity;

/** Gives the lower quartile, which neither penalties nor a few tiny lines sway. */
export function typicalSize(sizes: Float64Array): number | undefined {
  const proper = sizes.filter(isProper);
  const sample = Float64Array.from(sampledRows(proper.length), (i) => proper[i]).toSorted();
  return sample.at(Math.floor(sample.length / 4));
}

/** Gives the k-th smallest. The k lowest values of a matrix are at most about as large as its k lightest lines. */
export function kthSize(sizes: Float64Array, k: number): number | undefined {
  return sizes.filter(isProper).toSorted().subarray(0, k).at(-1);
}
