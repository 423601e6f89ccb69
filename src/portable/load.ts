// Runs a portable module, as WebAssembly wherever that is allowed.
import { reserve, type Region } from '../wasm/memory.js';
import { ADDRESSABLE_BYTES, isWasmAllowed } from '../wasm/modules.js';
import { awaiting, importing, type Job, paced } from '../yield.js';
import type { int, Integers, Reals } from './arrays.js';

interface Allocator {
  confine(start: int, end: int, zerosFrom: int): void;
  allocated(): int;
  integers(length: int): Integers;
  reals(length: int): Reals;
}

/** A module as WebAssembly, and as it stands. */
export interface Forms<Module> {
  readonly compiled: () => Promise<{ default: string }>;
  readonly plain: () => Promise<Module>;
}

interface Size {
  readonly entries: number;
  readonly bytes: number;
}

/** With fewer entries, starting WebAssembly takes longer than it saves. */
const FEWEST_COMPILED_ENTRIES = 2000;
const MOST_FIRST_BYTES = 2 ** 30;

/** Objects and arrays that `exports` give are handles. They are only to be passed back, or opened here. */
export class Portable<Module extends Allocator> {
  private kept = false;

  private constructor(
    readonly exports: Module,
    private readonly region?: Region<Module>,
  ) {
    if (region)
      exports.confine(
        region.start,
        region.shared ? region.end : ADDRESSABLE_BYTES,
        region.zerosFrom,
      );
  }

  /**
   * Does work on so many `entries`, and downloads only one of the two forms for it. The memory is
   * released afterwards, unless the work has called `keep`. The `bytes` should be ample: work that
   * outgrows a shared memory starts again, and a memory that grows makes the engine optimize all
   * loops over typed arrays again.
   */
  static *job<Module extends Allocator, Result>(
    { entries, bytes }: Size,
    forms: Forms<Module>,
    work: (module: Portable<Module>) => Job<Result>,
  ): Job<Result> {
    const binary =
      entries >= FEWEST_COMPILED_ENTRIES &&
      isWasmAllowed() &&
      (yield* importing(forms.compiled)).default;
    for (let room = Math.min(bytes, MOST_FIRST_BYTES); ; room *= 4) {
      const region = binary ? reserve<Module>(binary, room, 'growing') : undefined;
      const module = new Portable(region?.exports ?? (yield* importing(forms.plain)), region);
      try {
        return yield* work(module);
      } catch (error) {
        if (!region?.shared || !isExhaustion(error)) throw error;
      } finally {
        if (!module.kept) module.release();
      }
    }
  }

  /** The same for work that paces itself. */
  static run<Module extends Allocator, Result>(
    size: Size,
    forms: Forms<Module>,
    work: (module: Portable<Module>) => Promise<Result>,
  ): Promise<Result> {
    return paced(
      Portable.job(size, forms, (module) => awaiting(work(module))),
      () => Promise.resolve(),
    );
  }

  /** Keeps what has been allocated until `release`. Only `spareBytes` more can be, so views stay valid. */
  keep(spareBytes: number = 0): void {
    const start = this.exports.allocated();
    if (this.region && spareBytes > 0) this.exports.reals(Math.ceil(spareBytes / 8));
    const end = this.exports.allocated();
    this.exports.confine(start, end, end);
    this.region?.shrink(end >>> 0);
    this.kept = true;
  }

  release(): void {
    this.region?.release();
  }

  /** Lends an argument that is only read. An absent one is empty. */
  lendIntegers(array: Int32Array = new Int32Array(0)): Integers {
    if (!this.region) return array;
    const handle = this.exports.integers(array.length);
    this.integers(handle).set(array);
    return handle;
  }

  lendReals(array: Float64Array = new Float64Array(0)): Reals {
    return this.region ? this.copyReals(array) : array;
  }

  /** Gives the module an array that it may change. */
  copyReals(array: Float64Array = new Float64Array(0)): Reals {
    const handle = this.exports.reals(array.length);
    this.reals(handle).set(array);
    return handle;
  }

  /** Gives a view, which lasts until the module next allocates. */
  integers(handle: Integers): Int32Array {
    return this.region ? new Int32Array(...extentOf(this.region.memory, handle)) : handle;
  }

  reals(handle: Reals): Float64Array {
    return this.region ? new Float64Array(...extentOf(this.region.memory, handle)) : handle;
  }
}

function extentOf({ buffer }: WebAssembly.Memory, handle: unknown): [ArrayBuffer, number, number] {
  const address = Number(handle) >>> 0;
  return [buffer, address, new Int32Array(buffer, address - 4, 1)[0]];
}

/** Tells whether portable code has thrown this for want of memory. */
export function isExhaustion(error: unknown): boolean {
  return (
    error instanceof RangeError || (error instanceof Error && /unreachable/i.test(error.message))
  );
}
