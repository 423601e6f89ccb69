// Owns the buffers and bind groups of one set of dispatches, submits them and reads results.
import type { KrylovError } from '../../errors.js';
import type { Encode } from '../../matrix/linear-operator.js';
import { BINDING_ALIGNMENT, type BufferPlan, type BufferRange, USAGE } from './buffers.js';
import type { DeviceWatch } from './device-watch.js';
import { roundUp } from './format.js';
import type { Dispatch } from './kernel.js';
import type { Pipeline, PipelineCache } from './pipelines.js';

/** A device and what all solvers on it share. */
export interface SharedDevice {
  readonly device: GPUDevice;
  readonly watch: DeviceWatch;
  readonly pipelines: PipelineCache;
}

/** A caller's own commands, between our passes. */
export interface ExternalCall {
  readonly encode: Encode;
  readonly x: BufferPlan;
  readonly y: BufferPlan;
  readonly work: number;
}

export type Command = Dispatch | ExternalCall;

export interface SessionPlan {
  readonly buffers: readonly BufferPlan[];
  readonly dispatches: readonly Dispatch[];
  /** The size of each readback that can be under way at once. */
  readonly staging: readonly number[];
}

/** Keeps each buffer of parameters far below the size limit. */
const DISPATCHES_PER_BUFFER = 4096;

function parameterBytes({ parameters }: Dispatch): number {
  return roundUp(parameters.byteLength, BINDING_ALIGNMENT);
}

export function bytesOf({ buffers, dispatches, staging }: SessionPlan): number {
  const sizes = [
    ...buffers.map(({ size, resident }) => (resident ? 0 : size)),
    ...dispatches.map(parameterBytes),
    ...staging,
  ];
  return sizes.reduce((sum, size) => sum + size, 0);
}

export class GpuSession {
  private readonly owned: GPUBuffer[] = [];
  private readonly buffers = new Map<BufferPlan, GPUBuffer>();
  private readonly bound = new Map<
    Dispatch,
    { pipeline: GPUComputePipeline; group: GPUBindGroup }
  >();
  private readonly idleStaging: GPUBuffer[] = [];
  /** The first error of all work so far. */
  private errors: Promise<KrylovError | undefined> = Promise.resolve(undefined);

  private failure: KrylovError | undefined;

  private constructor(private readonly shared: SharedDevice) {}

  static async open(shared: SharedDevice, plan: SessionPlan): Promise<GpuSession> {
    const session = new GpuSession(shared);
    try {
      let compiling: Promise<Pipeline[]> = Promise.resolve([]);
      session.guard(() => {
        compiling = Promise.all(plan.dispatches.map((dispatch) => shared.pipelines.get(dispatch)));
      });
      session.guard(() => session.allocate(plan));
      // A compiler's message arrives through the error scope, and says more than the rejection.
      const [compiled] = await shared.watch.wait(Promise.allSettled([compiling]));
      await session.settled();
      if (compiled.status === 'rejected') throw compiled.reason;
      session.guard(() => session.bind(plan.dispatches, compiled.value));
      await session.settled();
      return session;
    } catch (error) {
      session.destroy();
      throw error;
    }
  }

  /** Opens without waiting; errors show later, at a read or in `throwIfFailed`. */
  static openNow(shared: SharedDevice, plan: SessionPlan): GpuSession {
    const session = new GpuSession(shared);
    session.guard(() => session.allocate(plan));
    session.guard(() =>
      session.bind(
        plan.dispatches,
        plan.dispatches.map((one) => shared.pipelines.getNow(one)),
      ),
    );
    void session.errors.then((error) => (session.failure = error));
    return session;
  }

  throwIfFailed(): void {
    const error = this.shared.watch.loss ?? this.failure;
    if (error) throw error;
  }

  /** Records into a caller's encoder. */
  record(encoder: GPUCommandEncoder, commands: readonly Command[]): void {
    const thrown: unknown[] = [];
    this.encode(encoder, commands, thrown);
    if (thrown.length > 0) throw thrown[0];
  }

  /** One submit. What a caller's callback throws is thrown as it is. */
  run(commands: readonly Command[]): void {
    const thrown: unknown[] = [];
    this.submit((encoder) => this.encode(encoder, commands, thrown));
    if (thrown.length > 0) throw thrown[0];
  }

  private encode(
    encoder: GPUCommandEncoder,
    commands: readonly Command[],
    thrown: unknown[],
  ): void {
    let pass: GPUComputePassEncoder | undefined;
    for (const command of commands) {
      if ('code' in command) {
        const { pipeline, group } = this.bound.get(command)!;
        pass ??= encoder.beginComputePass({ label: 'webkrylov' });
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, group);
        pass.dispatchWorkgroups(...command.workgroups);
        continue;
      }
      pass?.end();
      pass = undefined;
      try {
        command.encode(encoder, this.buffer(command.x), this.buffer(command.y));
      } catch (error) {
        thrown.push(error);
        return;
      }
    }
    pass?.end();
  }

  write({ buffer, offset = 0 }: BufferRange, data: ArrayBufferView<ArrayBuffer>): void {
    // Deno 2.9 crashes on an empty write.
    if (data.byteLength === 0) return;
    this.guard(() => this.shared.device.queue.writeBuffer(this.buffer(buffer), offset, data));
  }

  clear(buffers: readonly BufferPlan[]): void {
    this.submit((encoder) => {
      for (const buffer of buffers) encoder.clearBuffer(this.buffer(buffer));
    });
  }

  /** The ranges, one after another, as they are once the work queued so far is done. */
  async read(ranges: readonly Required<BufferRange>[]): Promise<Float32Array> {
    const bytes = ranges.reduce((sum, { size }) => sum + size, 0);
    const staging = this.takeStaging(bytes);
    this.submit((encoder) => {
      let at = 0;
      for (const { buffer, offset, size } of ranges) {
        encoder.copyBufferToBuffer(this.buffer(buffer), offset, staging, at, size);
        at += size;
      }
    });
    await this.shared.watch.map(staging, bytes, this.errors);
    const floats = new Float32Array(staging.getMappedRange(0, bytes).slice(0));
    staging.unmap();
    this.idleStaging.push(staging);
    return floats;
  }

  destroy(): void {
    for (const buffer of this.owned.splice(0)) buffer.destroy();
  }

  private allocate({ buffers, staging }: SessionPlan): void {
    for (const plan of buffers.filter(({ resident }) => !resident)) {
      const buffer = this.create(plan.label, plan.size, plan.usage);
      this.buffers.set(plan, buffer);
      if (plan.contents) this.write({ buffer: plan }, plan.contents());
    }
    this.idleStaging.push(...staging.map((size) => this.createStaging(size)));
  }

  private bind(dispatches: readonly Dispatch[], pipelines: readonly Pipeline[]): void {
    const { device } = this.shared;
    for (let from = 0; from < dispatches.length; from += DISPATCHES_PER_BUFFER) {
      const some = dispatches.slice(from, from + DISPATCHES_PER_BUFFER);
      const words = new Uint32Array(some.reduce((sum, one) => sum + parameterBytes(one), 0) / 4);
      const uniforms = this.create(
        'parameters',
        words.byteLength,
        USAGE.uniform | USAGE.storage | USAGE.copyTarget,
      );
      let offset = 0;
      some.forEach((dispatch, i) => {
        const { pipeline, layout } = pipelines[from + i];
        words.set(dispatch.parameters, offset / 4);
        const resources: GPUBufferBinding[] = [
          { buffer: uniforms, offset, size: dispatch.parameters.byteLength },
          ...dispatch.bindings.map(({ buffer, offset: first = 0, size = buffer.size - first }) => ({
            buffer: this.buffer(buffer),
            offset: first + (buffer.resident?.offset ?? 0),
            size,
          })),
        ];
        const entries = resources.map((resource, binding) => ({ binding, resource }));
        const label = `webkrylov ${dispatch.label}`;
        this.bound.set(dispatch, {
          pipeline,
          group: device.createBindGroup({ label, layout, entries }),
        });
        offset += parameterBytes(dispatch);
      });
      device.queue.writeBuffer(uniforms, 0, words);
    }
  }

  /** The smallest idle buffer that is large enough. Only repeated aborts can use them all up. */
  private takeStaging(bytes: number): GPUBuffer {
    this.idleStaging.sort((a, b) => a.size - b.size);
    const index = this.idleStaging.findIndex(({ size }) => size >= bytes);
    return index < 0 ? this.createStaging(bytes) : this.idleStaging.splice(index, 1)[0];
  }

  private createStaging(size: number): GPUBuffer {
    return this.create('readback', size, USAGE.mapRead | USAGE.copyTarget);
  }

  private create(label: string, size: number, usage: number): GPUBuffer {
    const buffer = this.shared.device.createBuffer({ label: `webkrylov ${label}`, size, usage });
    this.owned.push(buffer);
    return buffer;
  }

  buffer(plan: BufferPlan): GPUBuffer {
    return plan.resident?.buffer ?? this.buffers.get(plan)!;
  }

  submit(encode: (encoder: GPUCommandEncoder) => void): void {
    const { device } = this.shared;
    this.guard(() => {
      const encoder = device.createCommandEncoder({ label: 'webkrylov' });
      encode(encoder);
      device.queue.submit([encoder.finish()]);
    });
  }

  private guard(work: () => void): void {
    const [earlier, latest] = [this.errors, this.shared.watch.capture(work)];
    this.errors = earlier.then((error) => error ?? latest);
  }

  async settled(): Promise<void> {
    const error = await this.shared.watch.wait(this.errors);
    if (error) throw error;
  }
}
