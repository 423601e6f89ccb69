import { USAGE } from '../../backends/webgpu/buffers.js';
import { isRecord, KrylovError, show } from '../../errors.js';

/** The options of `encode` that only a grid takes. */
export const GRID_INPUTS = ['cells', 'weights', 'diagonal'] as const;

export function isGpuBuffer(value: unknown): value is GPUBuffer {
  return isRecord(value) && typeof value.mapAsync === 'function';
}

/** WebGPU would report these faults later, and only by invalidating the application's encoder. */
export function checkBuffer(buffer: unknown, name: string, bytes: number, usage: number): void {
  const refuse = (cause: string): KrylovError =>
    new KrylovError('invalid-vector', `${name} ${cause}.`);
  if (!isGpuBuffer(buffer)) throw refuse(`must be a GPUBuffer, but it is ${show(buffer)}`);
  if (buffer.size < bytes) throw refuse(`has ${buffer.size} bytes, but needs ${bytes}`);
  if ((buffer.usage & usage) === 0) {
    throw refuse(
      `needs the usage GPUBufferUsage.${usage === USAGE.copySource ? 'COPY_SRC' : 'COPY_DST'}`,
    );
  }
}
