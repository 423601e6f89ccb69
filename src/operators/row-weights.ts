import type { Numbers } from '../matrix/numbers.js';
import { extremesOf } from '../matrix/survey.js';

/** Rows within this factor of each other need no weights. */
export const LIKE_SIZE = 256;

/** Gives factors that bring rows of these sizes to one size, unless they are of like size already. */
export function rowWeights(sizes: Float64Array): Numbers | undefined {
  const [smallest, largest] = extremesOf(sizes);
  if (largest <= LIKE_SIZE * smallest) return undefined;
  const middle = Math.sqrt(smallest) * Math.sqrt(Math.min(largest, Number.MAX_VALUE));
  const re = new Float64Array(sizes.length);
  for (let i = 0; i < re.length; i++) if (sizes[i] > 0) re[i] = middle / sizes[i];
  return { re };
}
