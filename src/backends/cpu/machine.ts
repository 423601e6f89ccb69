import { KrylovError } from '../../errors.js';
import { copyInto, copyOf, type Numbers, view, zeros } from '../../matrix/numbers.js';
import { inSlices, paced, yieldIfDue, type Job } from '../../yield.js';
import { checkMemory, type Machine, type Snapshot, type TableRange } from '../backend.js';
import {
  REGISTER_SLOTS,
  type Blueprint,
  type Columns,
  type Program,
  type Slot,
  type Stage,
  type Table,
  usesGrid,
} from '../program.js';
import { arraysNeeded, bytesNeeded, CpuMemory } from './memory.js';
import { plainKernels } from './plain-kernels.js';
import { SimdKernels } from './simd-kernels.js';
import { SimdMemory } from './simd-memory.js';
import { runStages } from './stages.js';

const BYTES_PER_MILLISECOND = 2e6;
/** Below this, starting WebAssembly takes longer than it saves. */
const SMALLEST_SIMD_BYTES = 2 ** 16;

/** From here on, one step may hold the thread for too long. */
const LONG_STEP_BYTES = 2 ** 25;

function* stageByStage(memory: CpuMemory, stages: readonly Stage[]): Job<void> {
  for (let next = 0; next < stages.length; yield undefined)
    next = runStages(memory, stages, next, 1);
}

class CpuMachine implements Machine {
  readonly asynchronous = false;
  /** This work waits for the next read, where it can let the event loop run. */
  private readonly backlog: Job<void>[] = [];

  constructor(
    private readonly memory: CpuMemory,
    readonly bytes: number,
  ) {}

  estimateMilliseconds(): number {
    return this.bytes / BYTES_PER_MILLISECOND;
  }

  run(programs: readonly Program[]): void {
    const { memory } = this;
    for (const { stages } of programs) {
      if (this.bytes < LONG_STEP_BYTES) runStages(memory, stages);
      else this.backlog.push(stageByStage(memory, stages));
    }
  }

  set(register: Slot, value: number): void {
    this.inTurn(() => this.memory.assign(register, [value, 0]));
  }

  write(table: Table, values: Numbers): void {
    const kept = this.backlog.length > 0 ? copyOf(values) : values;
    this.inTurn(() => copyInto(this.memory.table(table), kept));
  }

  async read(range?: TableRange): Promise<Snapshot> {
    if (this.backlog.length > 0) await this.catchUp();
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
    const kept = this.backlog.length > 0 ? copyOf(values) : values;
    this.inTurn(() => copyInto(this.memory.column(column), kept));
  }

  async download(column: Columns): Promise<Numbers> {
    if (this.backlog.length > 0) await this.catchUp();
    return copyOf(this.memory.column(column));
  }

  reset(): void {
    this.backlog.length = 0;
    this.memory.reset();
  }

  private inTurn(work: () => void): void {
    if (this.backlog.length === 0) work();
    else this.backlog.push(inSlices(1, 0, work));
  }

  private async catchUp(): Promise<void> {
    for (let job = this.backlog[0]; job; job = this.backlog[0]) {
      if (job.next().done) this.backlog.shift();
      else await yieldIfDue();
    }
  }

  destroy(): void {
    this.backlog.length = 0;
    this.memory.close();
  }
}

export async function loadOnCpu(blueprint: Blueprint, memoryLimit: number): Promise<Machine> {
  const grids = usesGrid(blueprint)
    ? new (await import('./grid/index.js')).CpuGrids(blueprint)
    : undefined;
  const bytes = checkMemory(bytesNeeded(blueprint) + (grids?.bytes ?? 0), memoryLimit);
  const arrays = arraysNeeded(blueprint) + (grids?.arrays ?? 0);
  const simd = bytes < SMALLEST_SIMD_BYTES ? undefined : SimdMemory.open(bytes, arrays);
  try {
    const memory = new CpuMemory(blueprint, simd ? new SimdKernels(simd) : plainKernels, grids);
    grids?.load(memory.kernels);
    for (const matrix of blueprint.matrices) await paced(memory.adopt(matrix), yieldIfDue);
    simd?.trim();
    return new CpuMachine(memory, bytes);
  } catch (cause) {
    simd?.close();
    if (!(cause instanceof RangeError)) throw cause;
    throw new KrylovError(
      'out-of-memory',
      `The host could not allocate ${bytes} bytes. Lower the restart length or the basis size.`,
      { cause },
    );
  }
}
