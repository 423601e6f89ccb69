const PAGE_BYTES = 65_536;
const EMPTY_MODULE = '0061736d01000000';
/** One function, which applies f64x2.relaxed_madd to its argument. */
const FUSING_MODULE = `${EMPTY_MODULE}01060160017b017b030201000a0d010b00200020002000fd87020b`;
const compiled = new Map<string, Promise<WebAssembly.Module>>();

/** A loop of our own would run before the engine has optimized it, so it is the last resort. */
function bytesOf(hexadecimal: string): Uint8Array<ArrayBuffer> {
  if ('fromHex' in Uint8Array && typeof Uint8Array.fromHex === 'function')
    return Uint8Array.fromHex(hexadecimal);
  if (globalThis.Buffer) return globalThis.Buffer.from(hexadecimal, 'hex');
  return Uint8Array.from(hexadecimal.match(/../g)!, (pair) => Number.parseInt(pair, 16));
}

/** Starts a module, given in hexadecimal, on a memory of its own. Undefined where that is not possible. */
// oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- only the caller knows its module
export async function instantiate<Exports>(
  binary: string,
  bytes: number,
): Promise<{ memory: WebAssembly.Memory; exports: Exports } | undefined> {
  try {
    if (!compiled.has(binary)) compiled.set(binary, WebAssembly.compile(bytesOf(binary)));
    const module = await compiled.get(binary)!;
    const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
    const { exports } = await WebAssembly.instantiate(module, { env: { memory } });
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the caller knows its module
    return { memory, exports: exports as Exports };
  } catch {
    // A Content-Security-Policy, no SIMD, or no address space left.
    return undefined;
  }
}

/** A page's Content-Security-Policy may forbid it. */
export function isWasmAllowed(): boolean {
  try {
    return Boolean(new WebAssembly.Module(bytesOf(EMPTY_MODULE)));
  } catch {
    return false;
  }
}

/** Relaxed SIMD has it, and it about doubles the speed of a dense product. */
export function hasFusedMultiplyAdd(): boolean {
  return WebAssembly.validate(bytesOf(FUSING_MODULE));
}
