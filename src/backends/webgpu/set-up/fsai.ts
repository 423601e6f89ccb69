// The factors of a sparse approximate inverse, made on the device.
import fsai from '../../../../shaders/set-up/fsai.wgsl?raw';
import {
  copy,
  gatherValues,
  newMatrix,
  scan,
  transposePattern,
  type NewMatrix,
} from './matrices.js';
import { tooDense } from './work.js';
import type { DeviceArray, DeviceMatrix, DeviceWork } from './work.js';

const SCRATCH_WORDS = 2 ** 23;

/** `inverse` is that of the diagonal. */
export async function factorInverse(
  work: DeviceWork,
  a: DeviceMatrix,
  inverse: DeviceArray,
  entries: number,
  definite: boolean,
): Promise<{ L: NewMatrix; U: NewMatrix }> {
  const { rows } = a;
  const counts = work.array('u32', rows + 1, 'row counts');
  work.run(fsai, 'count', rows, { a, pattern: counts, entries });
  scan(work, counts);
  const [count] = await work.flush(counts, rows);
  const L = newMatrix(work, 'lower factor', [rows, rows, count]);
  copy(work, counts, L.pattern, rows + 1);
  work.free(counts);
  work.run(fsai, 'choose', rows, { a, inverse, pattern: L.pattern, base: L.base, entries });
  const U = (await transposePattern(work, L, 'upper factor')) ?? tooDense();
  const upper = work.array('f32', count, 'entries of the upper factor');
  const words = Math.min(SCRATCH_WORDS, work.backend.target.bindingBytes / 8);
  const batch = Math.max(1, Math.min(rows, Math.floor(words / entries ** 2)));
  const scratch = work.array('f32', batch * entries ** 2, 'submatrices');
  work.withValues(() => {
    for (let first = 0; first < rows; first += batch) {
      const args = { a, g: L, inverse, scratch, lower: L.values, upper, first, entries, definite };
      work.run(fsai, 'factor', Math.min(batch, rows - first), args);
    }
    gatherValues(work, U.sources, upper, U.values);
  });
  return { L, U };
}
