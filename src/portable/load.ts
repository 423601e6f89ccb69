// Starts a portable module, as WebAssembly wherever that is allowed.
import { instantiate, isWasmAllowed } from '../wasm.js';
import type { int, Integers, Reals } from './arrays.js';

interface Allocator {
  integers(length: int): Integers;
  reals(length: int): Reals;
}

/** With fewer entries, making a WebAssembly memory takes longer than it saves. */
const FEWEST_COMPILED_ENTRIES = 2000;
const MOST_FIRST_BYTES = 2 ** 30;

/** Objects and arrays that `exports` give are handles. They are only to be passed back, or opened here. */
export class Portable<Module extends Allocator> {
  private constructor(
    readonly exports: Module,
    private readonly memory?: WebAssembly.Memory,
  ) {}

  /**
   * For work on so many `entries`. Only one of the two forms is downloaded. The memory can grow past
   * the `bytes` expected, but that makes the engine optimize all loops over typed arrays again.
   */
  static async start<Module extends Allocator>(
    { entries, bytes }: { entries: number; bytes: number },
    compiled: () => Promise<{ default: string }>,
    plain: () => Promise<Module>,
  ): Promise<Portable<Module>> {
    const worthwhile = entries >= FEWEST_COMPILED_ENTRIES && isWasmAllowed();
    const wasm =
      worthwhile &&
      instantiate<Module>((await compiled()).default, Math.min(bytes, MOST_FIRST_BYTES));
    return wasm ? new Portable(wasm.exports, wasm.memory) : new Portable(await plain());
  }

  /** For an argument that is only read. An absent one is empty. */
  lendIntegers(array: Int32Array = new Int32Array(0)): Integers {
    if (!this.memory) return array;
    const handle = this.exports.integers(array.length);
    this.integers(handle).set(array);
    return handle;
  }

  lendReals(array: Float64Array = new Float64Array(0)): Reals {
    if (!this.memory) return array;
    const handle = this.exports.reals(array.length);
    this.reals(handle).set(array);
    return handle;
  }

  /** A view, which lasts until the module next allocates. */
  integers(handle: Integers): Int32Array {
    return this.memory ? new Int32Array(...extentOf(this.memory, handle)) : handle;
  }

  reals(handle: Reals): Float64Array {
    return this.memory ? new Float64Array(...extentOf(this.memory, handle)) : handle;
  }
}

function extentOf({ buffer }: WebAssembly.Memory, handle: unknown): [ArrayBuffer, number, number] {
  const address = Number(handle) >>> 0;
  return [buffer, address, new Int32Array(buffer, address - 4, 1)[0]];
}

/** Whether portable code has thrown this for want of memory. */
export function isExhaustion(error: unknown): boolean {
  return (
    error instanceof RangeError || (error instanceof Error && /unreachable/i.test(error.message))
  );
}
