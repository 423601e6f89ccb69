/** What WebAssembly can address. */
export const ADDRESSABLE_BYTES = 2 ** 32 - 2 ** 16;

/** The work of a dense matrix whose triangle fills the memory. A sparse factor that fits takes less. */
export function workWithin(bytes: number): number {
  return (Math.min(bytes, ADDRESSABLE_BYTES) / 4) ** 1.5 / 6 + 1e3;
}
