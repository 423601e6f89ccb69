// The numeric phase as WebAssembly and as it stands. A page downloads only the one that it runs.
import { hasFusedMultiplyAdd } from '../wasm/modules.js';

export const NUMERIC_FORMS = {
  compiled: () =>
    hasFusedMultiplyAdd()
      ? import('./numeric/index.ts?wasm-fused')
      : import('./numeric/index.ts?wasm'),
  plain: () => import('./numeric/index.js'),
};
