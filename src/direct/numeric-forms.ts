// The numeric phase as WebAssembly and as it stands. A page downloads only the one that it runs.
import type { Forms } from '../portable/load.js';
import { hasFusedMultiplyAdd } from '../wasm/modules.js';
import type * as Numeric from './numeric/index.js';

export const NUMERIC_FORMS: Forms<typeof Numeric> = {
  compiled: () =>
    hasFusedMultiplyAdd()
      ? import('./numeric/index.ts?wasm-fused')
      : import('./numeric/index.ts?wasm'),
  plain: () => import('./numeric/index.js'),
};
