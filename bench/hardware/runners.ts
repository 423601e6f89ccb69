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

/** Calls that give their answer to the host. `held` is destroyed at the end. */
export function callsOf<X>(
  call: () => Promise<{ x: X; converged: boolean; reason: string }>,
  flattened: (x: X) => ArrayLike<number>,
  held?: Solver,
): Runner {
  let last: X;
  return {
    async run() {
      const { x, converged, reason } = await call();
      if (!converged) throw new Error(`The solve ended with ${reason}.`);
      last = x;
    },
    answer: async () => flattened(last),
    destroy: () => held?.destroy(),
  };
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
