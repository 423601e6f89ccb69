export {
  type LanczosOptions,
  lanczosPreconditioner,
  type SpectralPreconditioner,
} from './lanczos-preconditioner.js';
export { regularize } from './regularize.js';
export type { RegularizeMethod } from './trace.js';
export type { RegularizeOptions, RegularizeResult, RegularizeRule } from './types.js';
