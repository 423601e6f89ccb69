// Runs portable loops over the rows of a matrix, in slices, and as WebAssembly where that pays.
import { reserve } from '../wasm/memory.js';
import { atOnce, type Job } from '../yield.js';
import { Use, type List } from './uses.js';
import { bytesFor, Window, WINDOW, type Argument, type Loop } from './window.js';

/** A loop takes its first row and its end. It may stop early, and then gives the row that it has reached. */
type Arguments<Own> = Own extends (start: number, end: number, ...rest: infer Rest) => unknown
  ? {
      [Key in keyof Rest]: Rest[Key] extends List ? Rest[Key] | Use<Rest[Key]> : Rest[Key];
    } & readonly (Argument | List)[]
  : never;

/** A loop runs over the rows of a matrix, or of a vector. */
interface Extent {
  readonly rows: number;
  readonly rowPtr?: Int32Array | undefined;
}

export interface Pace {
  /** This is the work for each entry, where that is more than a multiplication. */
  readonly weight?: number;
  /** It is told the row that has been reached. `own` gives the loop's copy of a bare array. */
  after?(row: number, own: <Own extends List>(array: Own) => Own): void;
}

/** So much work is done between two turns of the event loop. */
const SLICE = 2 ** 19;
/** Less work is over before its copies are. */
const LEAST_COMPILED_WORK = 2 ** 13;

export class Loops<Module extends object> {
  constructor(
    private readonly plain: Module,
    private readonly binary: string,
  ) {}

  /** Runs a loop that never stops early. */
  run<Name extends keyof Module & string>(
    name: Name,
    extent: Extent,
    values: Arguments<Module[Name]>,
  ): void {
    if (isSmall(extent, 1)) this.plainly(name, 0, extent.rows, values);
    else atOnce(this.job(name, extent, values));
  }

  *job<Name extends keyof Module & string>(
    name: Name,
    { rows, rowPtr }: Extent,
    values: Arguments<Module[Name]>,
    pace: Pace = {},
  ): Job<void> {
    const { weight = 1 } = pace;
    const given: readonly (Argument | List)[] = values;
    const small = isSmall({ rows, rowPtr }, weight);
    const [rowPtrs, size] = [[rowPtr], WINDOW / Math.max(1, weight / 16)];
    for (const use of given) if (use instanceof Use && use.rowPtr) rowPtrs.push(use.rowPtr);
    const window = small
      ? undefined
      : this.windowFor(given, Math.max(...rowPtrs.map((own) => longestRow(own, rows))));
    try {
      if (window) yield* window.open();
      for (let start = 0, done = 0; start < rows;) {
        const end = small
          ? rows
          : Math.min(...rowPtrs.map((own) => windowEnd(own, rows, start, size)));
        const entries = rowPtr ? [rowPtr[start], rowPtr[end]] : [start, end];
        const reached =
          (window
            ? window.run(name, [start, end], entries)
            : this.plainly(name, start, end, given)) ?? end;
        pace.after?.(reached, (array) => window?.copyOf(array) ?? array);
        done += weight * (entries[1] - entries[0]) + reached - start;
        start = reached;
        if (done < SLICE) continue;
        done = 0;
        yield undefined;
      }
      if (window) yield* window.finish();
    } finally {
      window?.release();
    }
  }

  private plainly(
    name: keyof Module,
    start: number,
    end: number,
    given: readonly (Argument | List)[],
  ): number | undefined {
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the signature has checked the arguments
    const loop = this.plain[name] as Loop;
    return loop(start, end, ...given.map((value) => (value instanceof Use ? value.array : value)));
  }

  private windowFor(given: readonly (Argument | List)[], longest: number): Window | undefined {
    const uses = given.map((value) =>
      ArrayBuffer.isView(value) ? new Use(value, 'whole', true, false) : value,
    );
    const region = reserve<Record<string, Loop>>(this.binary, bytesFor(uses, longest), 'brief');
    return region && new Window(region, uses, longest);
  }
}

function isSmall({ rows, rowPtr }: Extent, weight: number): boolean {
  return weight * (rowPtr ? rowPtr[rows] : rows) < LEAST_COMPILED_WORK;
}

/** Gives an upper bound, which is exact for a row that is longer than a window. */
function longestRow(rowPtr: Int32Array | undefined, rows: number): number {
  let longest = 0;
  for (let start = 0, end = 0; rowPtr && start < rows; start = end) {
    end = windowEnd(rowPtr, rows, start, WINDOW);
    longest = Math.max(longest, rowPtr[end] - rowPtr[start]);
  }
  return longest;
}

/** A window has at least one row, and else at most `size` rows and entries. */
export function windowEnd(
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
