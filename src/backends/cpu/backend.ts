import { F64_ROUNDOFF } from '../../matrix/numbers.js';
import { type Backend, TILE_WIDTH } from '../backend.js';

/** Replays programs in f64: the fallback without a GPU, and the reference in tests. */
export const cpuBackend: Backend = {
  name: 'cpu',
  parallel: false,
  roundoff: { ordinary: F64_ROUNDOFF, precise: F64_ROUNDOFF },
  tileWidth: () => TILE_WIDTH,
  load: async (blueprint, memoryLimit) =>
    (await import('./machine.js')).loadOnCpu(blueprint, memoryLimit),
};
