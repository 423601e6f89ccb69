// Runs the kernels in shaders/set-up, on arrays whose sizes become known along the way.
import { KrylovError } from '../../../errors.js';
import type { Pause } from '../../../yield.js';
import { checkMemory } from '../../backend.js';
import type { GpuBackend } from '../backend.js';
import { storageBuffer, type BufferPlan } from '../buffers.js';
import type { Dispatch } from '../kernel.js';
import { GpuSession } from '../session.js';
import { columnStride } from '../vector-layout.js';
import { type Argument, describe, type DeviceArray } from './kernel-file.js';

export {
  type DeviceArray,
  type DeviceMatrix,
  type DevicePattern,
  WORKGROUP,
} from './kernel-file.js';

/** This much work of dispatches stays far below any watchdog. */
const WORK_PER_SUBMIT = 2 ** 27;
/** Long work is queued in rounds of about this length, so that progress is true and an abort ends it. */
const ROUND_MILLISECONDS = 400;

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
  /** Progress is reported under this name. */
  stage: string | undefined;
  private renewing = false;
  private flags: { cutShort?: DeviceArray; singular?: DeviceArray } = {};

  constructor(
    readonly backend: GpuBackend,
    readonly memoryLimit: number,
    public pause: Pause,
  ) {}

  /** It holds 1 during a renewal for values that are singular where no anchor ties them down. */
  get singular(): DeviceArray {
    return (this.flags.singular ??= this.array('f32', 1, 'flag of singularity'));
  }

  get bytes(): number {
    return [...this.alive].reduce((sum, { size }) => sum + size, 0);
  }

  /** Any kernel sets this if the driver has ended its loops early. Every readback checks it. */
  get cutShort(): DeviceArray {
    return (this.flags.cutShort ??= this.array('u32', 1, 'flag for unfinished loops'));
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
    this.queue(describe(this.backend, file, name, items, args, this.cutShort));
  }

  queue(dispatch: Dispatch): void {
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
    const undo = this.checkpoint();
    const result = await build();
    if (!result) undo();
    return result;
  }

  /** The same happens whatever `build` gives. */
  temporarily<Result>(build: () => Promise<Result>): Promise<Result> {
    const undo = this.checkpoint();
    return build().finally(undo);
  }

  renew(): void {
    this.queued = this.queued.concat(this.renewal);
  }

  /** Submits the queued kernels. With `array`, waits for them and gives `count` of its words. */
  async flush(array?: DeviceArray, first: number = 0, count: number = 1): Promise<Uint32Array> {
    const [dispatches, dropped] = [this.queued, this.dropped];
    [this.queued, this.dropped] = [[], []];
    const { shared } = this.backend;
    const failure = await shared.watch.wait(this.failure);
    if (failure) throw failure;
    const staging = array ? [4 * count + 4] : [];
    const session = await GpuSession.open(shared, { buffers: [], dispatches, staging });
    try {
      await this.submit(session, dispatches);
      for (const plan of dropped) this.release(plan);
      await this.pause();
      if (!array) return await session.settled().then(() => new Uint32Array(0));
      const range = { buffer: array.buffer, offset: 4 * first, size: 4 * count };
      const flag = { buffer: this.cutShort.buffer, offset: 0, size: 4 };
      const words = new Uint32Array((await session.read([range, flag])).buffer);
      return words[count] === 0 ? words.subarray(0, count) : tooDense();
    } finally {
      session.destroy();
    }
  }

  destroy(): void {
    for (const plan of this.alive) this.release(plan);
    [this.queued, this.flags] = [[], {}];
  }

  private checkpoint(): () => void {
    const flags = [this.singular.buffer, this.cutShort.buffer];
    const [before, renewed] = [new Set([...this.alive, ...flags]), this.renewal.length];
    return () => {
      this.renewal.length = renewed;
      this.dropped.push(...[...this.alive].filter((plan) => !before.has(plan)));
    };
  }

  /** One round runs while the next is queued. */
  private async submit(session: GpuSession, dispatches: readonly Dispatch[]): Promise<void> {
    const { shared, target } = this.backend;
    const total = dispatches.reduce((sum, { work }) => sum + work, 0);
    const round = ROUND_MILLISECONDS * target.profile.bytesPerMillisecond;
    let [queued, running] = [0, { upTo: 0, done: Promise.resolve() }];
    for (let next = 0; next < dispatches.length;) {
      const [start, end] = [next, queued + Math.min(WORK_PER_SUBMIT, round)];
      while (next < dispatches.length && queued < end) queued += dispatches[next++].work;
      session.run(dispatches.slice(start, next));
      if (queued - running.upTo < round) continue;
      const { upTo, done } = running;
      running = { upTo: queued, done: shared.device.queue.onSubmittedWorkDone().catch(() => {}) };
      await shared.watch.wait(done);
      await this.pause(this.stage, upTo / total);
    }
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
