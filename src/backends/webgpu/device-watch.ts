// Turns WebGPU's silent failures into rejections, and makes sure that every wait ends.
import { KrylovError } from '../../errors.js';

const SCOPES: readonly GPUErrorFilter[] = ['validation', 'internal', 'out-of-memory'];

/**
 * Firefox looks for finished work on a 100 ms timer, and at each submit (Mozilla bug 1870699).
 * An empty submit now and then ends the wait early; many more per millisecond can stall it.
 * Delete the nudge once that bug is fixed in all supported versions.
 */
const NUDGE_MILLISECONDS = 2;

function pollsSlowly(): boolean {
  return typeof navigator !== 'undefined' && /\bGecko\/\d/.test(navigator.userAgent);
}

export class DeviceWatch {
  loss: KrylovError | undefined;
  private readonly waiting = new Set<(error: KrylovError) => void>();
  private readbacks = 0;
  private nudge: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly device: GPUDevice) {
    void device.lost.then(({ message }) => {
      this.loss = lossError(message);
      for (const reject of this.waiting) reject(this.loss);
    });
  }

  /**
   * Runs synchronous work and resolves to the error that it caused on the device, if any. There is
   * no await between push and pop, since an application may share the device's scope stack.
   */
  capture(work: () => void): Promise<KrylovError | undefined> {
    const { device } = this;
    for (const scope of SCOPES) device.pushErrorScope(scope);
    let thrown: KrylovError | undefined;
    try {
      work();
    } catch (cause) {
      thrown = cause instanceof RangeError ? memoryError(cause.message) : deviceError(cause);
    }
    // Popping can reject on a lost device; the next wait reports the loss.
    const popped = SCOPES.map(() => device.popErrorScope().catch(() => null));
    return Promise.all(popped).then(([memory, internal, validation]) => {
      if (memory) return memoryError(memory.message);
      const error = internal ?? validation;
      return error ? deviceError(error) : thrown;
    });
  }

  /** Settles with the promise, or rejects when the device is lost. */
  wait<T>(promise: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.loss) reject(this.loss);
      this.waiting.add(reject);
      void promise.then(resolve, reject).finally(() => this.waiting.delete(reject));
    });
  }

  /** Maps a staging buffer. `errors` are those of the work whose results it holds. */
  async map(
    buffer: GPUBuffer,
    bytes: number,
    errors: Promise<KrylovError | undefined>,
  ): Promise<void> {
    if (this.readbacks++ === 0 && pollsSlowly()) {
      this.nudge = setInterval(() => this.device.queue.submit([]), NUDGE_MILLISECONDS);
    }
    try {
      const mapped = buffer.mapAsync(MAP_READ, 0, bytes).then(
        () => undefined,
        (cause: unknown) => lossError(messageOf(cause)),
      );
      const [reported, unmapped] = await this.wait(Promise.all([errors, mapped]));
      const error = reported ?? unmapped;
      if (error) throw error;
    } finally {
      if (--this.readbacks === 0) clearInterval(this.nudge);
    }
  }
}

const MAP_READ = 1;

function messageOf(cause: unknown): string {
  return cause instanceof Object && 'message' in cause ? String(cause.message) : String(cause);
}

function lossError(detail: string): KrylovError {
  return new KrylovError(
    'device-lost',
    `The GPU device was lost (${detail.trim()}). Create a new solver, or use backend 'auto', ` +
      'which recovers by itself.',
  );
}

function memoryError(detail: string): KrylovError {
  return new KrylovError(
    'out-of-memory',
    `The GPU is out of memory (${detail.trim()}). Destroy solvers that are not in use, lower ` +
      "the restart length, or use backend 'cpu'.",
  );
}

export function deviceError(cause: unknown): KrylovError {
  return new KrylovError(
    'device-error',
    `The GPU device failed (${messageOf(cause).trim()}). Backend 'cpu' avoids it, and 'auto' ` +
      'falls back by itself.',
    { cause },
  );
}
