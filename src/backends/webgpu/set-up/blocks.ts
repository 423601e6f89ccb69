// Sparse matrices of dense blocks on the device. Patterns are found for the nodes alone.
import blocks from '../../../../shaders/set-up/blocks.wgsl?raw';
import { floatBits } from '../format.js';
import { contracted, groupMatrix } from './aggregation.js';
import { newMatrix, productPattern, transposePattern, type NewMatrix } from './matrices.js';
import { MOST_STEPS, type DeviceMatrix, type DeviceWork } from './work.js';

/** The pattern has an entry for each block, and the values lie in the order of the unknowns' rows. */
export interface DeviceBlocks extends DeviceMatrix {
  readonly height: number;
  readonly width: number;
}

/** The same values are those of a matrix in CSR. */
export interface ListedBlocks extends DeviceBlocks {
  readonly entries: NewMatrix;
}

type BlockPattern = Omit<DeviceBlocks, 'values'>;

export function zeroBlocks(work: DeviceWork, pattern: BlockPattern, label: string): DeviceBlocks {
  const { count, height, width } = pattern;
  return { ...pattern, values: work.array('f32', count * height * width, label) };
}

export function listed(work: DeviceWork, a: DeviceBlocks, label: string): ListedBlocks {
  const { height, width, values } = a;
  const shape = [a.rows * height, a.cols * width, a.count * height * width];
  const entries = newMatrix(work, label, shape, undefined, values);
  const { pattern, base } = entries;
  work.run(blocks, 'list_columns', entries.rows, { a, pattern, base, height, width });
  return { ...a, entries };
}

export async function inBlocks(
  work: DeviceWork,
  a: NewMatrix,
  size: number,
): Promise<ListedBlocks> {
  const nodes = groupMatrix(work, a.rows, size);
  const { graph, members } = await contracted(work, a, nodes);
  work.free(graph.values, nodes.pattern, nodes.values, members.pattern);
  const pattern = { ...graph, height: size, width: size };
  if (graph.count * size * size === a.count) return { ...pattern, values: a.values, entries: a };
  const c = zeroBlocks(work, pattern, 'matrix in blocks');
  work.withValues(() => work.run(blocks, 'fill_blocks', a.rows, { a, c, result: c.values, size }));
  return { ...c, entries: a };
}

/** Gives factor·A·B, unless it exceeds the budget. */
export async function blockProduct(
  work: DeviceWork,
  factor: number,
  a: DeviceBlocks,
  b: DeviceBlocks,
  label: string,
  { multiplications = Infinity, entries = Infinity } = {},
): Promise<DeviceBlocks | undefined> {
  const { height, width: depth } = a;
  const { width } = b;
  const nodes = await productPattern(work, a, b, label, {
    multiplications: multiplications / (height * depth * width),
    entries: entries / (height * width),
  });
  if (!nodes) return undefined;
  work.free(nodes.values);
  const c = zeroBlocks(work, { ...nodes, height, width }, label);
  const shape = { nodes: c.rows, height, depth, width, factor: floatBits(factor) };
  work.withValues(() =>
    work.run(blocks, 'multiply_blocks', c.count * height, { a, b, c, result: c.values, ...shape }),
  );
  return c;
}

/** Gives −Aᵀ, unless a row of it is too long for a thread of a product. */
export async function negatedTranspose(
  work: DeviceWork,
  a: DeviceBlocks,
  label: string,
): Promise<DeviceBlocks | undefined> {
  const { height: width, width: height } = a;
  const nodes = await transposePattern(
    work,
    a,
    label,
    MOST_STEPS / Math.max(64, width * (height + 4)),
  );
  if (!nodes) return undefined;
  work.free(nodes.values);
  const c = zeroBlocks(work, { ...nodes, height, width }, label);
  const args = { a, c, sources: nodes.sources, result: c.values, nodes: c.rows, height, width };
  work.withValues(() => work.run(blocks, 'transpose_blocks', c.count, args));
  return c;
}

/** Subtracts T from C, and clears the rows whose unknowns the matrix `a` pins. */
export function subtractTentative(
  work: DeviceWork,
  c: DeviceBlocks,
  t: DeviceBlocks,
  a: DeviceMatrix,
  negligible: number,
): void {
  const { height, width } = c;
  const args = { a, t, c, result: c.values, height, width, negligible: floatBits(negligible) };
  work.withValues(() => work.run(blocks, 'subtract_tentative', a.rows, args));
}

/** Gives the trace t of each block B in the given units, and t·I − Bᵀ. A node's own trace grows by the share `shift`. */
export function turnedBlocks(
  work: DeviceWork,
  a: DeviceBlocks,
  givenUnits: Float64Array,
  shift: number,
): Record<'traces' | 'turned', ListedBlocks> {
  const traces = zeroBlocks(work, { ...a, height: 1, width: 1 }, 'traces');
  const turned = zeroBlocks(work, a, 'rotation energy');
  const units = work.array('f32', givenUnits.length, 'units');
  work.write(units, new Float32Array(givenUnits));
  const results = { traces: traces.values, turned: turned.values };
  work.run(blocks, 'turn_blocks', a.rows, {
    a,
    units,
    ...results,
    size: a.height,
    shift: floatBits(shift),
  });
  return {
    traces: listed(work, traces, 'traces'),
    turned: listed(work, turned, 'rotation energy'),
  };
}
