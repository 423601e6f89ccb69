export { arnoldi, type ArnoldiProcessOptions, type ArnoldiResult } from './arnoldi.js';
export {
  bicv,
  type BicvResult,
  lanczos,
  type LanczosResult,
  twoSidedLanczos,
  type TwoSidedOptions,
  type TwoSidedResult,
} from './lanczos.js';
export type { ProcessEnding, ProcessOptions } from './run-process.js';
export {
  searchShadow,
  type ShadowSearchOptions,
  type ShadowSearchResult,
} from './shadow-search.js';
export { shadowForBasis, shadowForResiduals, type ShadowTarget } from './shadow-vectors.js';
