// How numbers are laid out in GPU buffers.
import { type Numbers, planes, zeros } from '../../matrix/numbers.js';

export interface Format {
  readonly complex: boolean;
  readonly pair: boolean;
}

export const SLOT_FORMAT: Format = { complex: true, pair: true };
export const SLOT_BYTES = 16;

export function floatsPerNumber({ complex, pair }: Format): number {
  return (complex ? 2 : 1) * (pair ? 2 : 1);
}

export function bytesPerNumber(format: Format): number {
  return 4 * floatsPerNumber(format);
}

export function encode(values: Numbers, format: Format): Float32Array<ArrayBuffer> {
  const step = floatsPerNumber(format);
  const floats = new Float32Array(values.re.length * step);
  planes(values).forEach((plane, part) => {
    for (let i = 0, at = (part * step) / 2; i < plane.length; i++, at += step) {
      floats[at] = plane[i];
      if (format.pair) floats[at + 1] = plane[i] - floats[at];
    }
  });
  return floats;
}

export function decode(floats: Float32Array, format: Format): Numbers {
  const step = floatsPerNumber(format);
  const values = zeros(floats.length / step, format.complex);
  planes(values).forEach((plane, part) => {
    for (let i = 0, at = (part * step) / 2; i < plane.length; i++, at += step) {
      plane[i] = format.pair ? floats[at] + floats[at + 1] : floats[at];
    }
  });
  return values;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export const ROUNDOFF = { ordinary: 2 ** -24, precise: 2 ** -47 } as const;

/** The bits of the nearest f32. */
export function floatBits(value: number): number {
  return new Uint32Array(Float32Array.of(value).buffer)[0];
}
