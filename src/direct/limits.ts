import { ADDRESSABLE_BYTES } from '../wasm/modules.js';

/** Gives the work of a dense matrix whose triangle fills the memory. A sparse factor that fits takes less. */
export function workWithin(bytes: number): number {
  return (Math.min(bytes, ADDRESSABLE_BYTES) / 4) ** 1.5 / 6 + 1e3;
}
