// Compiles WebAssembly that is given in hexadecimal, as scripts/wasm-plugin.js writes it.

/** WebAssembly can address this much. */
export const ADDRESSABLE_BYTES = 2 ** 32 - 2 ** 16;

const EMPTY_MODULE = '0061736d01000000';
/** This module's one function applies f64x2.relaxed_madd to its argument. */
const FUSING_MODULE = `${EMPTY_MODULE}01060160017b017b030201000a0d010b00200020002000fd87020b`;

/** A module is undefined under a Content-Security-Policy, or without SIMD. */
const compiled = new Map<string, WebAssembly.Module | undefined>();

/** A loop of our own would run before the engine has optimized it, so it is the last resort. */
function bytesOf(hexadecimal: string): Uint8Array<ArrayBuffer> {
  if ('fromHex' in Uint8Array && typeof Uint8Array.fromHex === 'function')
    return Uint8Array.fromHex(hexadecimal);
  if (globalThis.Buffer) return globalThis.Buffer.from(hexadecimal, 'hex');
  return Uint8Array.from(hexadecimal.match(/../g)!, (pair) => Number.parseInt(pair, 16));
}

export function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Engines compile a function when it is first called, so this takes no time worth waiting for. */
export function compile(binary: string): WebAssembly.Module | undefined {
  if (!compiled.has(binary))
    compiled.set(
      binary,
      attempt(() => new WebAssembly.Module(bytesOf(binary))),
    );
  return compiled.get(binary);
}

/** A page that forbids it is asked only once. */
export function isWasmAllowed(): boolean {
  return Boolean(compile(EMPTY_MODULE));
}

/** Relaxed SIMD has it, and it about doubles the speed of a dense product. */
export function hasFusedMultiplyAdd(): boolean {
  return WebAssembly.validate(bytesOf(FUSING_MODULE));
}
