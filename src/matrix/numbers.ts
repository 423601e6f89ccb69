// Real or complex f64 arrays on the host.
import { byRow, changed, toRows } from '../portable/uses.js';
import { coreLoops } from './loops/index.js';

/** Split planes let complex code reuse real loops. `im` is absent for real data. */
export interface Numbers {
  readonly re: Float64Array;
  readonly im?: Float64Array | undefined;
}

export const F64_ROUNDOFF = 2 ** -53;

export function zeros(length: number, complex: boolean): Numbers {
  return { re: new Float64Array(length), im: complex ? new Float64Array(length) : undefined };
}

export function planes({ re, im }: Numbers): Float64Array[] {
  return im ? [re, im] : [re];
}

export function mapPlanes(values: Numbers, map: (plane: Float64Array) => Float64Array): Numbers {
  return { re: map(values.re), im: values.im && map(values.im) };
}

export function copyOf(values: Numbers): Numbers {
  return mapPlanes(values, (plane) => plane.slice());
}

export function view(values: Numbers, start: number, end: number): Numbers {
  return mapPlanes(values, (plane) => plane.subarray(start, end));
}

/** Overwrites the start of `target`; a real source clears the imaginary parts. */
export function copyInto(target: Numbers, source: Numbers): void {
  target.re.set(source.re);
  if (source.im) target.im?.set(source.im);
  else target.im?.fill(0, 0, source.re.length);
}

/** From (re, im, re, im, …). */
export function deinterleave(parts: Float64Array): Numbers {
  return { re: parts.filter((_, i) => i % 2 === 0), im: parts.filter((_, i) => i % 2 === 1) };
}

/** Entries first, first + step, …. */
export function everyNth(values: Numbers, first: number, step: number): Numbers {
  return mapPlanes(values, (plane) => {
    const result = new Float64Array(plane.length / step);
    for (let i = 0; i < result.length; i++) result[i] = plane[first + i * step];
    return result;
  });
}

export function asComplex({ re, im }: Numbers): Numbers {
  return { re, im: im ?? new Float64Array(re.length) };
}

/** Entry k of the result is entry `indices[k]` of `values`, or zero where that is negative. */
export function gather(values: Numbers, indices: Int32Array): Numbers {
  return mapPlanes(values, (plane) => {
    const result = new Float64Array(indices.length);
    for (let k = 0; k < indices.length; k++) if (indices[k] >= 0) result[k] = plane[indices[k]];
    return result;
  });
}

/** Takes the factor in two parts where their product could leave the range of f64. */
export function scaled(values: Numbers, factor: number, then: number = 1): Numbers {
  return scaleInto(zeros(values.re.length, Boolean(values.im)), values, factor, then);
}

/** The same into `y`, which may be x. */
export function scaleInto(y: Numbers, x: Numbers, factor: number, then: number = 1): Numbers {
  planes(x).forEach((plane, part) =>
    coreLoops.run('rescale', { rows: plane.length }, [
      byRow(plane),
      factor,
      then,
      toRows(planes(y)[part]),
    ]),
  );
  return y;
}

/** y += factor·x */
export function addScaled(y: Numbers, factor: number, x: Numbers): void {
  planes(x).forEach((plane, part) =>
    coreLoops.run('addMultiple', { rows: plane.length }, [
      byRow(plane),
      factor,
      changed(planes(y)[part], 'rows'),
    ]),
  );
}

/** z = weights∘x, where z may be x. */
export function weighInto(z: Numbers, weights: Float64Array, x: Numbers): Numbers {
  planes(x).forEach((plane, part) =>
    coreLoops.run('multiplyEntries', { rows: plane.length }, [
      byRow(weights),
      byRow(plane),
      toRows(planes(z)[part]),
    ]),
  );
  return z;
}

export function magnitude({ re, im }: Numbers, index: number): number {
  return im ? Math.hypot(re[index], im[index]) : Math.abs(re[index]);
}

/** 1/z for each entry; zero where that is not finite. */
export function reciprocals(values: Numbers): Numbers {
  const result = zeros(values.re.length, Boolean(values.im));
  for (let i = 0; i < values.re.length; i++) {
    const size = magnitude(values, i);
    if (!Number.isFinite(1 / size)) continue;
    result.re[i] = values.re[i] / size / size;
    if (result.im && values.im) result.im[i] = -values.im[i] / size / size;
  }
  return result;
}

/** The entrywise product. */
export function entrywise(a: Numbers, b: Numbers): Numbers {
  const result = zeros(a.re.length, Boolean(a.im ?? b.im));
  weighInto(result, b.re, { re: a.re });
  for (let i = 0; result.im && i < a.re.length; i++) {
    const [x, y] = [a.im?.[i] ?? 0, b.im?.[i] ?? 0];
    result.re[i] -= x * y;
    result.im[i] = a.re[i] * y + x * b.re[i];
  }
  return result;
}

/** The largest real or imaginary part in size; NaN if there is one. */
export function largestPart(values: Numbers): number {
  const result = new Float64Array(1);
  for (const plane of planes(values))
    coreLoops.run('findLargest', { rows: plane.length }, [byRow(plane), changed(result)]);
  return result[0];
}

/** It allocates nothing, which `largestPart` does. */
export function isFinitePlane(plane: Float64Array): boolean {
  const { length } = plane;
  let sum = 0;
  let i = 0;
  for (; i + 3 < length; i += 4) sum += plane[i] + plane[i + 1] + (plane[i + 2] + plane[i + 3]);
  for (; i < length; i++) sum += plane[i];
  // A sum of finite numbers may still overflow.
  return Number.isFinite(sum) || plane.every(Number.isFinite);
}

/** The power of two that brings `size` to about 1. Scaling by it rounds nothing. */
export function unitScale(size: number): number {
  if (size === 0) return 1;
  return 2 ** Math.min(1000, Math.max(-1000, -Math.round(Math.log2(size))));
}

/** The Euclidean norm, safe from overflow and underflow of the squares. */
export function norm(values: Numbers): number {
  const plain = sumOfSquares(values, 1);
  if (plain > 1e-200 && plain < 1e200) return Math.sqrt(plain);
  const scale = unitScale(largestPart(values));
  return Math.sqrt(sumOfSquares(values, scale)) / scale;
}

function sumOfSquares(values: Numbers, scale: number): number {
  const result = new Float64Array(1);
  for (const plane of planes(values))
    coreLoops.run('addSquares', { rows: plane.length }, [byRow(plane), scale, changed(result)]);
  return result[0];
}

/** The real part of xᴴy. */
export function realDot(x: Numbers, y: Numbers): number {
  const result = new Float64Array(1);
  planes(x).forEach((plane, part) =>
    coreLoops.run('addDot', { rows: plane.length }, [
      byRow(plane),
      byRow(planes(y)[part]),
      changed(result),
    ]),
  );
  return result[0];
}

/** Entries spread evenly over (-1, 1); the same for the same seed. */
export function randomNumbers(length: number, complex: boolean, seed: number): Numbers {
  const values = zeros(length, complex);
  let counter = Math.imul(seed + 1, 0x632be5ab);
  for (const plane of planes(values)) {
    for (let i = 0; i < length; i++) {
      counter = (counter + 0x9e3779b9) | 0;
      let bits = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b);
      bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
      plane[i] = ((bits ^ (bits >>> 16)) + 0.5) / 2 ** 31;
    }
  }
  return values;
}
