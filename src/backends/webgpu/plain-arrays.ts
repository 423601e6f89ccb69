// A machine's memory as the plain arrays that the kernels of a kernel file take.
import type { Columns, Slot } from '../program.js';
import { SLOT_BYTES } from './format.js';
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

/** Words that last only as long as the stage that uses them. */
export function workArray(layout: Layout, length: number): DeviceArray {
  return { buffer: layout.workArea(4 * length).buffer, type: 'u32', length };
}

/** Gives all lanes of a storage with one column. */
export function floatsOf(vector: Columns, layout: Layout): DeviceArray {
  const { buffer, size } = layout.columns(vector);
  return { buffer, type: 'f32', length: size / 4 };
}

/** The place of a register's first lane in `scalarsOf`. */
export function wordOf({ slot }: Slot, { lanes }: Layout): number {
  return (slot * lanes * SLOT_BYTES) / 4;
}

export function scalarsOf({ scalars }: Layout, type: DeviceArray['type']): DeviceArray {
  return { buffer: scalars, type, length: scalars.size / 4 };
}

/** The short items that a thread of such a kernel takes. */
export function turnsFor({ target }: Layout): number {
  return Math.min(16, target.profile.itemsPerThread);
}
