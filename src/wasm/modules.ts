<<<<<<< Updated upstream
// Starts WebAssembly that is given in hexadecimal, as scripts/wasm-plugin.js writes it.

const PAGE_BYTES = 65_536;
const EMPTY_MODULE = '0061736d01000000';
/** One function, which applies f64x2.relaxed_madd to its argument. */
const FUSING_MODULE = `${EMPTY_MODULE}01060160017b017b030201000a0d010b00200020002000fd87020b`;

export interface Started<Exports> {
  readonly memory: WebAssembly.Memory;
  readonly exports: Exports;
}

/** Undefined under a Content-Security-Policy, or without SIMD. */
=======
// Compiles WebAssembly that is given in hexadecimal, as scripts/wasm-plugin.js writes it.

/** WebAssembly can address this much. */
export const ADDRESSABLE_BYTES = 2 ** 32 - 2 ** 16;

const EMPTY_MODULE = '0061736d01000000';
/** This module's one function applies f64x2.relaxed_madd to its argument. */
const FUSING_MODULE = `${EMPTY_MODULE}01060160017b017b030201000a0d010b00200020002000fd87020b`;

/** A module is undefined under a Content-Security-Policy, or without SIMD. */
>>>>>>> Stashed changes
const compiled = new Map<string, WebAssembly.Module | undefined>();

/** A loop of our own would run before the engine has optimized it, so it is the last resort. */
function bytesOf(hexadecimal: string): Uint8Array<ArrayBuffer> {
  if ('fromHex' in Uint8Array && typeof Uint8Array.fromHex === 'function')
    return Uint8Array.fromHex(hexadecimal);
  if (globalThis.Buffer) return globalThis.Buffer.from(hexadecimal, 'hex');
  return Uint8Array.from(hexadecimal.match(/../g)!, (pair) => Number.parseInt(pair, 16));
}

<<<<<<< Updated upstream
function attempt<Result>(work: () => Result): Result | undefined {
=======
export function attempt<Result>(work: () => Result): Result | undefined {
>>>>>>> Stashed changes
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Engines compile a function when it is first called, so this takes no time worth waiting for. */
<<<<<<< Updated upstream
function compile(binary: string): WebAssembly.Module | undefined {
=======
export function compile(binary: string): WebAssembly.Module | undefined {
>>>>>>> Stashed changes
  if (!compiled.has(binary))
    compiled.set(
      binary,
      attempt(() => new WebAssembly.Module(bytesOf(binary))),
    );
  return compiled.get(binary);
}

<<<<<<< Updated upstream
/** On a memory of its own. Undefined where that is forbidden, or no address space is left. */
export function instantiate<Exports>(binary: string, bytes: number): Started<Exports> | undefined {
  const module = isWasmAllowed() ? compile(binary) : undefined;
  return (
    module &&
    attempt(() => {
      const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
      const { exports } = new WebAssembly.Instance(module, { env: { memory } });
      // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the caller knows its module
      return { memory, exports: exports as Exports };
    })
  );
}

=======
>>>>>>> Stashed changes
/** A page that forbids it is asked only once. */
export function isWasmAllowed(): boolean {
  return Boolean(compile(EMPTY_MODULE));
}

/** Relaxed SIMD has it, and it about doubles the speed of a dense product. */
export function hasFusedMultiplyAdd(): boolean {
  return WebAssembly.validate(bytesOf(FUSING_MODULE));
}
<<<<<<< Updated upstream

const SPARE_MILLISECONDS = 1000;

/** New memory takes ten times as long to touch as used memory, so the last one waits a moment for new work. */
export class Spare<Exports> {
  private kept: Started<Exports> | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  keep(started: Started<Exports>): void {
    clearTimeout(this.timer);
    this.kept = started;
    this.timer = setTimeout(() => (this.kept = undefined), SPARE_MILLISECONDS);
    // It must not keep Node running.
    this.timer.unref?.();
  }

  /** If it has from `least` to `most` bytes. It then belongs to the caller alone. */
  take(least: number, most: number = Infinity): Started<Exports> | undefined {
    const { kept } = this;
    const bytes = kept?.memory.buffer.byteLength ?? -1;
    if (bytes < least || bytes > most + PAGE_BYTES) return undefined;
    this.kept = undefined;
    return kept;
  }
}
=======
>>>>>>> Stashed changes
