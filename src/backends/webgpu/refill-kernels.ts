import refill from '../../../shaders/refill.wgsl?raw';
import type { Refill } from '../program.js';
import { storageBuffer } from './buffers.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';

export function refillKernels({ gate, matrix, source }: Refill, layout: Layout): Dispatch[] {
  return layout.matrix(matrix).chunks.map((chunk) => {
    const sources = chunk.sources!();
    const kernel = new Kernel('refill', layout.target, layout.format);
    kernel.gate(layout.scalars, gate);
    kernel.include(refill);
    kernel.bind(
      'sources',
      'i32',
      layout.add(storageBuffer('entry sources', sources.byteLength, () => sources)),
      'read',
    );
    kernel.bind('values', 'Num', layout.columns(source), 'read');
    kernel.bind('entries', 'Num', { buffer: chunk.entries }, 'write');
    kernel.bind('entries_low', 'Num', { buffer: chunk.lowParts! }, 'write');
    kernel.spread(sources.length);
    return kernel.finish(4 * chunk.entries.size);
  });
}
