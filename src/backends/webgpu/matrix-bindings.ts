// Binds the entries of a stored matrix, for the kernels of products and of sweeps.
import entry from '../../../shaders/entry.wgsl?raw';
import type { StoredMatrix } from '../program.js';
import type { Kernel } from './kernel.js';
import type { MatrixChunk, MatrixLayout } from './matrix-layout.js';

/** Gives the bytes that the kernel reads of them. */
export function bindEntries(
  kernel: Kernel,
  { csr }: StoredMatrix,
  chunk: MatrixChunk,
  format: MatrixLayout['format'],
): number {
  const { starts, indices, entries } = chunk;
  const lowParts = kernel.format.pair ? chunk.lowParts : undefined;
  kernel.bind('starts', 'u32', { buffer: starts }, 'read');
  kernel.bind(
    'indices',
    format === 'csr' || format === 'diagonals' ? 'u32' : 'vec4u',
    { buffer: indices },
    'read',
  );
  kernel.bind('entries', 'Entries', { buffer: entries }, 'read');
  if (lowParts) kernel.bind('entries_low', 'Entries', { buffer: lowParts }, 'read');
  const complex = 'values' in csr && Boolean(csr.values.im);
  kernel.include(`alias Entry = ${complex ? 'vec2f' : 'f32'};`, entry);
  kernel.define({ COMPLEX_ENTRIES: complex, LOW_PARTS: Boolean(lowParts) });
  return starts.size + indices.size + entries.size + (lowParts?.size ?? 0);
}
