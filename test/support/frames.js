// An application's buffers and frames.
import { pairs, split } from './algebra.js';
import { scaledValues } from './problems.js';

export function framesOn(device) {
  function upload(values, usage = GPUBufferUsage.COPY_SRC) {
    const floats = Float32Array.from(values.re ? pairs(values).flat() : values);
    const buffer = device.createBuffer({
      size: floats.byteLength,
      usage: usage | GPUBufferUsage.COPY_DST,
    });
    device.queue.writeBuffer(buffer, 0, floats);
    return buffer;
  }

  async function download(buffer, complex = false) {
    const staging = device.createBuffer({
      size: buffer.size,
      usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
    });
    submit((encoder) => encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size));
    await staging.mapAsync(GPUMapMode.READ);
    const floats = [...new Float32Array(staging.getMappedRange())];
    return complex
      ? split(floats.flatMap((re, i) => (i % 2 ? [] : [[re, floats[i + 1]]])))
      : floats;
  }

  function submit(record) {
    const encoder = device.createCommandEncoder();
    record(encoder);
    device.queue.submit([encoder.finish()]);
  }

  /** Encodes one solve, and gives x and the status. */
  async function encoded(solver, b, options) {
    const [x, status] = [upload(scaledValues(b, 0)), upload([0, 0, 0])];
    submit((encoder) => solver.encode(encoder, { b: upload(b), x, status, ...options }));
    const [converged, iterations, residual] = await download(status);
    return { x: await download(x, Boolean(b.re)), converged, iterations, residual };
  }

  return { upload, download, submit, encoded };
}
