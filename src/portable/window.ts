// WebAssembly cannot see the caller's arrays, so they pass through a window that stays in the cache.
// With the copies a loop is still faster than in JavaScript, and it needs no warming up.
import type { Region } from '../wasm/memory.js';
import { copying, type Job } from '../yield.js';
import { Use, type List } from './uses.js';

export type Argument = number | boolean | Use;
export type Loop = (...values: unknown[]) => number | undefined;

/** One call takes so many rows and entries, unless a single row is longer. */
export const WINDOW = 2 ** 15;

function roomFor({ array, span }: Use, longest: number): number {
  const length = span === 'whole' ? array.length : Math.max(WINDOW + 1, longest);
  return 64 * Math.ceil((length * array.BYTES_PER_ELEMENT) / 64);
}

export function bytesFor(uses: readonly Argument[], longest: number): number {
  return uses.reduce<number>(
    (sum, use) => sum + (use instanceof Use ? roomFor(use, longest) : 0),
    0,
  );
}

function bytesIn(array: List, start?: number, end?: number): Uint8Array {
  const { buffer, byteOffset, byteLength } = array.subarray(start, end);
  return new Uint8Array(buffer, byteOffset, byteLength);
}

export class Window {
  private readonly bytes: Uint8Array;
  /** An array that is used twice over the same span is copied once. */
  private readonly places: { use: Use; address: number }[] = [];

  constructor(
    private readonly region: Region<Record<string, Loop>>,
    private readonly uses: readonly Argument[],
    longest: number,
  ) {
    this.bytes = new Uint8Array(region.memory.buffer);
    let address = region.start;
    for (const use of uses) {
      if (!(use instanceof Use)) continue;
      const known = this.placeOf(use);
      if (known) {
        const { array, span, read, written, rowPtr } = known.use;
        known.use = new Use(array, span, read || use.read, written || use.written, rowPtr);
        continue;
      }
      this.places.push({ use, address });
      address += roomFor(use, longest);
    }
  }

  *open(): Job<void> {
    for (const { use, address } of this.places)
      if (use.span === 'whole') yield* copying(this.bytes.subarray(address), bytesIn(use.array));
  }

  run(name: string, rows: readonly number[], entries: readonly number[]): number | undefined {
    const spanOf = ({ span, rowPtr }: Use): readonly number[] =>
      rowPtr ? rows.map((row) => rowPtr[row]) : { rows, entries, whole: [0, 0] }[span];
    for (const { use, address } of this.places) {
      const [start, end] = spanOf(use);
      if (use.read && use.span !== 'whole')
        this.bytes.set(bytesIn(use.array, start, end + Number(use.span === 'rows')), address);
    }
    // With addresses that lie before the window, the loop can keep its own indices.
    const values = this.uses.map((value) => {
      if (!(value instanceof Use)) return value;
      const { use, address } = this.placeOf(value)!;
      return address - spanOf(use)[0] * use.array.BYTES_PER_ELEMENT;
    });
    const reached = this.region.exports[name](...rows, ...values);
    for (const { use, address } of this.places) {
      const [start, end] = spanOf(use);
      if (use.written) this.copyBack(bytesIn(use.array, start, end), address);
    }
    return reached;
  }

  /** Gives the copy of an array that the loop has as a whole. */
  copyOf<Own extends List>(array: Own): Own {
    const { address } = this.placeOf({ array, span: 'whole' })!;
    return Reflect.construct(array.constructor, [this.bytes.buffer, address, array.length]);
  }

  /** Copies back the arrays that were written as a whole. */
  *finish(): Job<void> {
    for (const { use, address } of this.places)
      if (use.written && use.span === 'whole')
        yield* copying(
          bytesIn(use.array),
          this.bytes.subarray(address, address + use.array.byteLength),
        );
  }

  release(): void {
    this.region.release();
  }

  private placeOf({
    array,
    span,
    rowPtr,
  }: Pick<Use, 'array' | 'span' | 'rowPtr'>): (typeof this.places)[number] | undefined {
    return this.places.find(
      ({ use }) => use.array === array && use.span === span && use.rowPtr === rowPtr,
    );
  }

  private copyBack(target: Uint8Array, address: number): void {
    target.set(this.bytes.subarray(address, address + target.length));
  }
}
