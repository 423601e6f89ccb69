// Buffers as plans, so that sizes can be added up and refused before anything is allocated.

import { roundUp } from './format.js';

/** The values of GPUBufferUsage, which is not a global in every runtime. */
export const USAGE = { mapRead: 1, copySource: 4, copyTarget: 8, uniform: 64, storage: 128 };
export const STORAGE_USAGE = USAGE.storage | USAGE.copySource | USAGE.copyTarget;

/** The offset alignment that every device accepts. */
export const BINDING_ALIGNMENT = 256;

export interface BufferPlan {
  readonly label: string;
  size: number;
  readonly usage: number;
  /** Set if the buffer exists already, and has another owner. */
  resident?: { readonly buffer: GPUBuffer; readonly offset: number };
  /** Present on read-only buffers. */
  readonly contents?: () => ArrayBufferView<ArrayBuffer>;
}

export interface BufferRange {
  readonly buffer: BufferPlan;
  readonly offset?: number;
  readonly size?: number;
}

export function storageBuffer(
  label: string,
  size: number,
  contents?: BufferPlan['contents'],
): BufferPlan {
  // A binding holds whole elements, at least one, and the largest has 64 bytes.
  return { label, size: roundUp(Math.max(size, 1), 64), usage: STORAGE_USAGE, contents };
}
