// A machine's memory as the plain arrays that the kernels of a kernel file take.
import type { Columns } from '../program.js';
import type { Layout } from './layout.js';
import type { DeviceArray } from './set-up/kernel-file.js';

export function scratchArray(
  layout: Layout,
  type: DeviceArray['type'],
  length: number,
  label: string,
): DeviceArray {
  return { buffer: layout.scratch(label, 4 * length).buffer, type, length };
}

/** Gives all lanes of a storage with one column. */
export function floatsOf(vector: Columns, layout: Layout): DeviceArray {
  const { buffer, size } = layout.columns(vector);
  return { buffer, type: 'f32', length: size / 4 };
}

export function scalarsOf({ scalars }: Layout, type: DeviceArray['type']): DeviceArray {
  return { buffer: scalars, type, length: scalars.size / 4 };
}
