// Runs portable loops over the rows of a matrix, in slices, and as WebAssembly where that pays.
import { instantiate } from '../wasm.js';
import { atOnce, type Job } from '../yield.js';
import { Use, type List } from './uses.js';
import { bytesFor, Window, WINDOW, type Argument, type Instance, type Loop } from './window.js';

/** A loop takes its first row and its end. It may stop early, and then gives the row that it has reached. */
type Arguments<Own> = Own extends (start: number, end: number, ...rest: infer Rest) => unknown
  ? {
      [Key in keyof Rest]: Rest[Key] extends List ? Rest[Key] | Use<Rest[Key]> : Rest[Key];
    } & readonly (Argument | List)[]
  : never;

/** The rows of a matrix, or of a vector. */
interface Extent {
  readonly rows: number;
  readonly rowPtr?: Int32Array;
}

export interface Pace {
  /** The work for each entry, where that is more than a multiplication. */
  readonly weight?: number;
  /** Is told the row that has been reached. `own` gives the loop's copy of a bare array. */
  after?(row: number, own: <Own extends List>(array: Own) => Own): void;
}

/** Work between two turns of the event loop. */
const SLICE = 2 ** 19;
/** Less work is over before its copies are. */
const LEAST_COMPILED_WORK = 2 ** 13;

export class Loops<Module extends object> {
  /** The garbage collector may have it between solves. */
  private spare: WeakRef<Instance> | undefined;

  constructor(
    private readonly plain: Module,
    private readonly binary: string,
  ) {}

  run<Name extends keyof Module & string>(
    name: Name,
    extent: Extent,
    values: Arguments<Module[Name]>,
  ): void {
    atOnce(this.job(name, extent, values));
  }

  *job<Name extends keyof Module & string>(
    name: Name,
    { rows, rowPtr }: Extent,
    values: Arguments<Module[Name]>,
    pace: Pace = {},
  ): Job<void> {
    const { weight = 1 } = pace;
    const given: readonly (Argument | List)[] = values;
    const small = weight * (rowPtr ? rowPtr[rows] : rows) < LEAST_COMPILED_WORK;
    const window = small ? undefined : this.open(given, rowPtr ? longestRow(rowPtr, rows) : 0);
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the signature has checked the arguments
    const plain = this.plain[name] as Loop;
    const bare = given.map((value) => (value instanceof Use ? value.array : value));
    for (let start = 0, done = 0; start < rows;) {
      const end = small ? rows : windowEnd(rowPtr, rows, start, WINDOW / Math.max(1, weight / 16));
      const entries = rowPtr ? [rowPtr[start], rowPtr[end]] : [start, end];
      const reached =
        (window ? window.run(name, [start, end], entries) : plain(start, end, ...bare)) ?? end;
      pace.after?.(reached, (array) => window?.copyOf(array) ?? array);
      done += weight * (entries[1] - entries[0]) + reached - start;
      start = reached;
      if (done < SLICE) continue;
      done = 0;
      yield undefined;
    }
    if (window) this.spare = new WeakRef(window.close());
  }

  private open(given: readonly (Argument | List)[], longest: number): Window | undefined {
    const uses = given.map((value) =>
      ArrayBuffer.isView(value) ? new Use(value, 'whole', true, false) : value,
    );
    const [bytes, spare] = [bytesFor(uses, longest), this.spare?.deref()];
    // A job that is under way has the memory to itself.
    this.spare = undefined;
    const fits = spare && spare.memory.buffer.byteLength >= bytes;
    // Memory that is never touched costs nothing, and the next loop may need more.
    const instance = fits
      ? spare
      : instantiate<Instance['exports']>(this.binary, bytes + Math.min(bytes, 2 ** 25));
    return instance && new Window(instance, uses, longest);
  }
}

/** From above, where that is more than a window. */
function longestRow(rowPtr: Int32Array, rows: number): number {
  let longest = 0;
  for (let start = 0, end = 0; start < rows; start = end) {
    end = windowEnd(rowPtr, rows, start, WINDOW);
    longest = Math.max(longest, rowPtr[end] - rowPtr[start]);
  }
  return longest;
}

/** After at least one row, and else at most `size` rows and entries. */
function windowEnd(
  rowPtr: Int32Array | undefined,
  rows: number,
  start: number,
  size: number,
): number {
  let [low, high] = [start + 1, Math.min(rows, start + Math.ceil(size))];
  while (rowPtr && low < high) {
    const middle = (low + high + 1) >>> 1;
    if (rowPtr[middle] - rowPtr[start] <= size) low = middle;
    else high = middle - 1;
  }
  return high;
}
