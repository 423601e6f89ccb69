// Runs the kernels in shaders/set-up, on arrays whose sizes become known along the way.
//
// A line `#kernel NAME reads … writes … updates …` starts a kernel and names its arrays; the last
// are atomic. Its function `each` is called once for each item. `#shared NAME …` starts code that
// some kernels have in common. A matrix `a` comes with `a_values` and with the functions of
// pattern.wgsl and values.wgsl.
import frame from '../../../../shaders/set-up/frame.wgsl?raw';
import patternSource from '../../../../shaders/set-up/pattern.wgsl?raw';
import valuesSource from '../../../../shaders/set-up/values.wgsl?raw';
import { KrylovError } from '../../../errors.js';
import type { Pause } from '../../../yield.js';
import { checkMemory } from '../../backend.js';
import type { GpuBackend } from '../backend.js';
import { storageBuffer, type BufferPlan } from '../buffers.js';
import { Kernel, type Dispatch } from '../kernel.js';
import { GpuSession } from '../session.js';
import { columnStride } from '../vector-layout.js';

export interface DeviceArray {
  readonly buffer: BufferPlan;
  readonly type: 'u32' | 'f32';
  readonly length: number;
}

/** The row starts, and from `base` on the columns, share one array to save a binding. */
export interface DevicePattern {
  readonly rows: number;
  readonly cols: number;
  readonly count: number;
  readonly base: number;
  readonly pattern: DeviceArray;
}

export interface DeviceMatrix extends DevicePattern {
  readonly values: DeviceArray;
}

type Argument = DeviceArray | DevicePattern | number | boolean;

export const WORKGROUP = 128;
/** This stays far below any watchdog, for kernels that do a row's work in each item. */
const ITEMS_PER_SUBMIT = 2 ** 21;

/**
 * No thread may take many more steps than this, or a watchdog would end the dispatch. So a matrix
 * with a longer row than the following stays on the host: sorting a row, or choosing among its
 * entries, takes a few dozen passes over it.
 */
export const MOST_STEPS = 2 ** 20;
export const LONGEST_ROW = MOST_STEPS / 64;

/** Leaves the set-up to the host. */
export function tooDense(): never {
  throw new KrylovError('too-large', 'A row or column is too long for one thread of the device.');
}

export class DeviceWork {
  private readonly alive = new Set<BufferPlan>();
  private queued: Dispatch[] = [];
  private dropped: BufferPlan[] = [];
  private failure: Promise<KrylovError | undefined> = Promise.resolve(undefined);
  /** These have to run again, in order, when the values of the matrix change. */
  readonly renewal: Dispatch[] = [];
  private renewing = false;

  constructor(
    readonly backend: GpuBackend,
    private readonly memoryLimit: number,
    public pause: Pause,
  ) {}

  get bytes(): number {
    return [...this.alive].reduce((sum, { size }) => sum + size, 0);
  }

  /**
   * A new array is all zero. It has the padding that vectors need, and at least one spare word, so
   * that a kernel which looks just past the end of the last row still reads within range.
   */
  array(type: DeviceArray['type'], length: number, label: string): DeviceArray {
    const plan = storageBuffer(label, 4 * columnStride(length + 1));
    const { target, shared } = this.backend;
    if (plan.size > target.bindingBytes)
      throw new KrylovError('too-large', `The ${label} do not fit one binding.`);
    checkMemory(this.bytes + plan.size, this.memoryLimit);
    this.guard(() => {
      const { size, usage } = plan;
      plan.resident = {
        buffer: shared.device.createBuffer({ label: `webkrylov ${label}`, size, usage }),
        offset: 0,
      };
    });
    this.alive.add(plan);
    return { buffer: plan, type, length };
  }

  write({ buffer }: DeviceArray, data: ArrayBufferView, first: number = 0): void {
    if (data.byteLength === 0) return;
    const { queue } = this.backend.shared.device;
    this.guard(() =>
      queue.writeBuffer(
        buffer.resident!.buffer,
        4 * first,
        data.buffer,
        data.byteOffset,
        data.byteLength,
      ),
    );
  }

  /** Takes effect once the work queued so far has been submitted. */
  free(...arrays: DeviceArray[]): void {
    this.dropped.push(...arrays.map(({ buffer }) => buffer));
  }

  /** Queues a kernel. */
  run(file: string, name: string, items: number, args: Record<string, Argument>): void {
    const dispatch = describe(this.backend, file, name, items, args);
    this.queued.push(dispatch);
    if (this.renewing) this.renewal.push(dispatch);
  }

  /** What `queue` runs depends on the values of the matrix, and so belongs to the renewal. */
  withValues(queue: () => void): void {
    this.renewing = true;
    queue();
    this.renewing = false;
  }

  /** If `build` gives nothing, its arrays are freed and its kernels leave the renewal. */
  async attempt<Result>(build: () => Promise<Result | undefined>): Promise<Result | undefined> {
    const [before, renewed] = [new Set(this.alive), this.renewal.length];
    const result = await build();
    if (result) return result;
    this.renewal.length = renewed;
    this.dropped.push(...[...this.alive].filter((plan) => !before.has(plan)));
    return undefined;
  }

  /** Gives what `queue` would run, so that it can run elsewhere. */
  collect(queue: () => void): Dispatch[] {
    const first = this.queued.length;
    queue();
    return this.queued.splice(first);
  }

  renew(): void {
    this.queued.push(...this.renewal);
  }

  /** Submits the queued kernels. With `array`, waits for them and gives `count` of its words. */
  async flush(array?: DeviceArray, first: number = 0, count: number = 1): Promise<Uint32Array> {
    const [dispatches, dropped] = [this.queued, this.dropped];
    [this.queued, this.dropped] = [[], []];
    const { shared } = this.backend;
    const failure = await shared.watch.wait(this.failure);
    if (failure) throw failure;
    const staging = array ? [4 * count] : [];
    const session = await GpuSession.open(shared, { buffers: [], dispatches, staging });
    try {
      for (let next = 0; next < dispatches.length;) {
        const start = next;
        for (let items = 0; next < dispatches.length && items < ITEMS_PER_SUBMIT; next++)
          items += WORKGROUP * dispatches[next].workgroups[0] * dispatches[next].workgroups[1];
        session.run(dispatches.slice(start, next));
      }
      for (const plan of dropped) this.release(plan);
      await this.pause();
      if (!array) return await session.settled().then(() => new Uint32Array(0));
      const range = { buffer: array.buffer, offset: 4 * first, size: 4 * count };
      return new Uint32Array((await session.read([range])).buffer);
    } finally {
      session.destroy();
    }
  }

  destroy(): void {
    for (const plan of this.alive) this.release(plan);
  }

  private release(plan: BufferPlan): void {
    plan.resident?.buffer.destroy();
    this.alive.delete(plan);
  }

  private guard(work: () => void): void {
    const [earlier, latest] = [this.failure, this.backend.shared.watch.capture(work)];
    this.failure = earlier.then((error) => error ?? latest);
  }
}

function describe(
  { target }: GpuBackend,
  file: string,
  name: string,
  items: number,
  args: Record<string, Argument>,
): Dispatch {
  const sections = file.split(/^#(?=kernel|shared)/m).map((text) => {
    const end = text.indexOf('\n');
    return { words: text.slice(0, end).trim().split(' '), body: text.slice(end) };
  });
  const own = sections.find(({ words }) => words[0] === 'kernel' && words[1] === name)!;
  const shared = sections.filter(({ words }) => words[0] === 'shared' && words.includes(name));
  const kernel = new Kernel(name, { ...target, pairKind: 'guarded' }, undefined);
  kernel.workgroupSize = WORKGROUP;
  kernel.include(frame, own.body, ...shared.map(({ body }) => body));
  kernel.define({ TOGETHER: own.body.includes('fn all_together') });
  let access = '';
  for (const word of own.words.slice(2)) {
    const value = args[word];
    if (typeof value !== 'object') access = word;
    else if ('pattern' in value) {
      kernel.bind(`${word}_pattern`, 'u32', value.pattern, 'read');
      kernel.include(patternSource.replaceAll('M_', `${word}_`));
      kernel.parameters({ [`${word}_base`]: value.base });
      if (new RegExp(`${word}_(values|entry)`).test(own.body) && hasValues(value)) {
        kernel.bind(`${word}_values`, 'f32', value.values, 'read');
        kernel.include(valuesSource.replaceAll('M_', `${word}_`));
      }
    } else {
      const type = access === 'updates' ? 'atomic<u32>' : value.type;
      kernel.bind(word, type, value, access === 'reads' ? 'read' : 'write');
    }
  }
  for (const [key, value] of Object.entries(args))
    if (typeof value !== 'object') kernel.parameters({ [key]: Number(value) >>> 0 });
  const groups = Math.max(1, Math.ceil(items / WORKGROUP));
  const layers = Math.ceil(groups / target.maxWorkgroups);
  kernel.workgroups = Math.ceil(groups / layers);
  kernel.parameters({ items, groups: kernel.workgroups });
  return kernel.finish(64 * items, layers);
}

function hasValues(pattern: DevicePattern): pattern is DeviceMatrix {
  return 'values' in pattern;
}
