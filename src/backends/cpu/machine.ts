import { KrylovError } from '../../errors.js';
import { copyInto, copyOf, type Numbers, view, zeros } from '../../matrix/numbers.js';
import { yieldIfDue } from '../../yield.js';
import { checkMemory, type Machine, type Snapshot, type TableRange } from '../backend.js';
import {
  type Blueprint,
  type Columns,
  type Program,
  REGISTER_SLOTS,
  type Slot,
  type Table,
} from '../program.js';
import { arraysNeeded, bytesNeeded, CpuMemory } from './memory.js';
import { plainKernels } from './plain-kernels.js';
import { simdKernels } from './simd-kernels.js';
import { runStages } from './stages.js';

const BYTES_PER_MILLISECOND = 2e6;
/** Below this, making a WebAssembly memory takes longer than it saves. */
const SMALLEST_SIMD_BYTES = 2 ** 16;

class CpuMachine implements Machine {
  readonly asynchronous = false;

  constructor(
    private readonly memory: CpuMemory,
    readonly bytes: number,
  ) {}

  estimateMilliseconds(): number {
    return this.bytes / BYTES_PER_MILLISECOND;
  }

  run(programs: readonly Program[]): void {
    for (const { stages } of programs) runStages(this.memory, stages);
  }

  set(register: Slot, value: number): void {
    this.memory.assign(register, [value, 0]);
  }

  write(table: Table, values: Numbers): void {
    copyInto(this.memory.table(table), values);
  }

  async read(range?: TableRange): Promise<Snapshot> {
    const registers = this.memory.slots.re.slice(0, REGISTER_SLOTS);
    const entries = range
      ? copyOf(view(this.memory.table(range.table), range.start, range.end))
      : zeros(0, false);
    await yieldIfDue();
    const snapshot: Snapshot = {
      get: ({ slot }) => registers[slot],
      entries,
      lane: () => snapshot,
    };
    return snapshot;
  }

  upload(column: Columns, values: Numbers): void {
    copyInto(this.memory.column(column), values);
  }

  download(column: Columns): Promise<Numbers> {
    return Promise.resolve(copyOf(this.memory.column(column)));
  }

  reset(): void {
    this.memory.reset();
  }

  destroy(): void {
    // The garbage collector frees host arrays.
  }
}

export async function loadOnCpu(blueprint: Blueprint, memoryLimit: number): Promise<Machine> {
  const bytes = checkMemory(bytesNeeded(blueprint), memoryLimit);
  const simd =
    bytes < SMALLEST_SIMD_BYTES ? undefined : await simdKernels(bytes, arraysNeeded(blueprint));
  try {
    return new CpuMachine(new CpuMemory(blueprint, simd ?? plainKernels), bytes);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new KrylovError(
      'out-of-memory',
      `The host could not allocate ${bytes} bytes. Lower the restart length or the basis size.`,
      { cause },
    );
  }
}
