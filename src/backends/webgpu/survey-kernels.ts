// The kernels that look at new values of a matrix, and that remove its constant null vectors.
import parts from '../../../shaders/parts.wgsl?raw';
import rowSizes from '../../../shaders/row-sizes.wgsl?raw';
import survey from '../../../shaders/survey.wgsl?raw';
import type { Pattern } from '../../matrix/csr.js';
import type { Centring, Columns, Survey } from '../program.js';
import { storageBuffer } from './buffers.js';
import { floatBits, floatsPerNumber } from './format.js';
import type { Dispatch } from './kernel.js';
import type { Layout } from './layout.js';
import { floatsOf, scalarsOf, scratchArray, turnsFor, wordOf, workArray } from './plain-arrays.js';
import { describe, type DeviceArray, type DevicePattern } from './set-up/kernel-file.js';

/** The nodes that one thread adds up, and the entries of a long row that one thread takes. */
const [RUN, SPAN] = [32, 512];
/** The marks of a part in which some row, or some column, does not sum to zero. */
export const MARKS = { right: 1, left: 2 };

export function surveyKernels(stage: Survey, layout: Layout): Dispatch[] {
  const { pattern, values, weights, diagonal, pins, scale, singular, limits } = stage;
  const common = partsOf(weights, layout);
  const { nodes } = common;
  const spans = Math.floor(values.storage.rows / SPAN);
  const args = {
    ...common,
    a: onDevice(pattern, layout),
    values: floatsOf(values, layout),
    sizes: floatsOf(weights, layout),
    diagonal: floatsOf(diagonal, layout),
    pins: floatsOf(pins, layout),
    spans: scratchArray(layout, 'f32', 6 * spans, 'sums of spans'),
    parents: workArray(layout, nodes),
    extremes: scratchArray(layout, 'u32', 2, 'extreme rows'),
    scalars: scalarsOf(layout, 'f32'),
    span: SPAN,
    row_mark: MARKS.right,
    column_mark: MARKS.left,
    scale_word: wordOf(scale, layout),
    singular_word: wordOf(singular, layout),
    zero_sum: floatBits(limits.zeroSum),
    negligible: floatBits(limits.negligible),
    like_size: limits.likeSize,
    heaviest: floatBits(limits.heaviest),
  };
  const items = Math.max(2, nodes, spans);
  const file = `${parts}\n${rowSizes}\n${survey}`;
  return [
    describe(layout, file, 'tally_spans', items, args),
    describe(layout, file, 'join', items, args),
    describe(layout, file, 'label', Math.ceil(nodes / RUN), args),
    describe(layout, file, 'conclude', nodes, args),
  ];
}

export function centringKernels({ target, side }: Centring, layout: Layout): Dispatch[] {
  const common = partsOf(target, layout);
  const { nodes } = common;
  const { lanes, stride } = layout.vector(target);
  const planes = common.planes * lanes;
  const args = {
    ...common,
    vector: floatsOf(target, layout),
    sums: workArray(layout, 2 * nodes * planes),
    exempt: MARKS[side],
    turns: turnsFor(layout),
    planes,
    lane_stride: stride,
  };
  const runs = Math.ceil(nodes / RUN) * planes;
  return [
    describe(layout, parts, 'clear_sums', nodes * planes, args),
    describe(layout, parts, 'find_peaks', runs, args),
    describe(layout, parts, 'add_up', runs, args),
    describe(layout, parts, 'subtract_means', nodes * planes, args),
  ];
}

/** What the survey leaves for the centring. */
export function partsOf(
  { storage: { rows } }: Columns,
  layout: Layout,
): Record<'roots' | 'marks' | 'unmarked', DeviceArray> &
  Record<'nodes' | 'planes' | 'run', number> {
  const [roots, marks] = ['roots', 'marks'].map((label) =>
    scratchArray(layout, 'u32', rows, label),
  );
  const unmarked = scratchArray(layout, 'u32', 1, 'unmarked parts');
  return { roots, marks, unmarked, nodes: rows, planes: floatsPerNumber(layout.format), run: RUN };
}

function isOnHost(pattern: Survey['pattern']): pattern is Pattern {
  return 'colIdx' in pattern;
}

function onDevice(pattern: Survey['pattern'], layout: Layout): DevicePattern {
  // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- this back end's set-up made it
  if (!isOnHost(pattern)) return pattern as DevicePattern;
  const { rows, cols, rowPtr, colIdx } = pattern;
  const [base, count] = [rowPtr.length, colIdx.length];
  // A search in the last row looks at the word after it.
  const length = base + count + 1;
  const buffer = storageBuffer('pattern', layout.bindable('pattern', 4 * length), () => {
    const words = new Uint32Array(length);
    words.set(rowPtr);
    words.set(colIdx, base);
    return words;
  });
  layout.add(buffer);
  return { rows, cols, count, base, pattern: { buffer, type: 'u32', length } };
}
