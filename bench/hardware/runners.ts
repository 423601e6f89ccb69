// Work that can be timed again and again, and whose answer can be checked afterwards.
import { bufferOf, readBack } from '../../examples/shared/gpu.js';
import type { Solver } from '../../src/index.ts';

export interface Runner {
  /** Finds the answer once. A frame is only submitted, as in an application. */
  run(): unknown;
  /** Waits for the frames that were submitted. */
  finish?(): Promise<unknown>;
  answer(): Promise<ArrayLike<number>>;
  destroy(): void;
}

export function requireConverged<Result extends { converged: boolean; reason: string }>(
  result: Result,
): Result {
  if (result.converged) return result;
  throw new Error(`The solve ended with ${result.reason}.`);
}

/** Frames that start from zero. `inputs` has the contents of each buffer that `encode` reads. */
export function framesOn(
  device: GPUDevice,
  solver: Solver,
  inputs: { b: Float32Array } & Record<string, ArrayBufferView>,
): Runner {
  const { b, ...others } = inputs;
  const upload = (data: ArrayBufferView): GPUBuffer => bufferOf(device, data);
  const buffers = {
    ...Object.fromEntries(Object.entries(others).map(([name, data]) => [name, upload(data)])),
    b: upload(b),
    x: upload(new Float32Array(b.length)),
  };
  return {
    run() {
      const encoder = device.createCommandEncoder();
      solver.encode(encoder, { ...buffers, maxIterations: 'auto' });
      device.queue.submit([encoder.finish()]);
    },
    finish: () => device.queue.onSubmittedWorkDone(),
    answer: async () => (await readBack(device, buffers.x))[0],
    destroy: () => [solver, ...Object.values(buffers)].forEach((owned) => owned.destroy()),
  };
}
