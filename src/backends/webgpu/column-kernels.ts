// The kernels that move interleaved columns to lanes and back, and that find the worst lane.
import columns from '../../../shaders/columns.wgsl?raw';
import type { Interleaving, WorstLane } from '../program.js';
import { floatsPerNumber } from './format.js';
import type { Dispatch } from './kernel.js';
import type { Layout } from './layout.js';
import { floatsOf, scalarsOf } from './plain-arrays.js';
import { describe } from './set-up/kernel-file.js';

export function interleavingKernels(stage: Interleaving, layout: Layout): Dispatch[] {
  const { toLanes, vector, interleaved, first, count, stride } = stage;
  const planes = floatsPerNumber(layout.format);
  const items = vector.storage.rows * count * planes;
  return [
    describe(layout, columns, toLanes ? 'to_lanes' : 'from_lanes', items, {
      vector: floatsOf(vector, layout),
      interleaved: floatsOf(interleaved, layout),
      lane_stride: layout.vector(vector).stride,
      planes,
      first,
      count,
      stride,
    }),
  ];
}

export function worstLaneKernels(stage: WorstLane, layout: Layout): Dispatch[] {
  const { source, worst, registers, least, count, restart } = stage;
  return [
    describe(layout, columns, 'worst_lane', registers, {
      scalars: scalarsOf(layout, 'u32'),
      source: source.slot,
      worst: worst.slot,
      least,
      count,
      restart,
    }),
  ];
}
