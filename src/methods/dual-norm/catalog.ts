import type { Method } from '../method.js';

export const DUAL_NORM_METHODS = {} satisfies Record<string, Method>;
