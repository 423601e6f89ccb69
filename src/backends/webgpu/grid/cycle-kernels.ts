// The dispatches of a geometric multigrid cycle: one for each step, and one for all on the small levels.
import coordinates from '../../../../shaders/grid/coordinates.wgsl?raw';
import cycle from '../../../../shaders/grid/cycle.wgsl?raw';
import places from '../../../../shaders/grid/places.wgsl?raw';
import { range } from '../../../dense/matrix.js';
import type { CycleStep, GridLevel, GridLevels } from '../../grid-levels.js';
import type { Columns, Cycle } from '../../program.js';
import { type BufferRange, storageBuffer } from '../buffers.js';
import { floatsPerNumber } from '../format.js';
import { type Dispatch, Kernel } from '../kernel.js';
import type { Layout } from '../layout.js';
import { bindable } from './layout.js';

/** One workgroup takes a level of so many quads of blocks in about the time that a dispatch needs to start. */
const SMALL_LEVEL_QUADS = 256;
/** In the order of the constants in the shader. */
const KINDS: readonly CycleStep['kind'][] = ['start', 'relax', 'restrict', 'correct'];

export function cycleKernels(stage: Cycle, layout: Layout): Dispatch[] {
  const { levels, steps } = stage.levels;
  const isSmall = ({ level }: CycleStep): boolean => quadCount(levels[level]) <= SMALL_LEVEL_QUADS;
  // The first step and the last reach the vectors, so each has a dispatch of its own.
  const inner = steps.slice(1, -1);
  const [first, end] = [inner.findIndex(isSmall) + 1, inner.findLastIndex(isSmall) + 2];
  const alone = (from: number, to: number): CycleStep[][] => range(from, to).map((i) => [steps[i]]);
  const groups = [...alone(0, first), steps.slice(first, end), ...alone(end, steps.length)];
  return range(0, stage.target.count).flatMap((column) =>
    groups.map((group) => stepKernel(stage, layout, group, column)),
  );
}

/** The records are made once, however many stages read them. */
export function recordsOf(levels: GridLevels, layout: Layout): BufferRange {
  const bytes = bindable(layout.target, 8 * levels.size);
  return layout.once(levels, 'records', () =>
    layout.add(storageBuffer('multigrid levels', bytes, levels.records)),
  );
}

function quadCount({ blocks: [, by, bz], pitch }: GridLevel): number {
  return (pitch / 4) * by * bz;
}

function stepKernel(
  { gate, levels: hierarchy, source, target }: Cycle,
  layout: Layout,
  group: readonly CycleStep[],
  column: number,
): Dispatch {
  const { levels, steps, size, dimension } = hierarchy;
  const [enters, leaves] = [group[0] === steps[0], group[0] === steps.at(-1)];
  const vector: Columns = enters ? source : target;
  const { format, stride } = layout.vector(vector);
  const [parts, corners] = [format.complex ? 2 : 1, 2 ** dimension];
  const copies = layout.lanes * parts;
  const itemsOf = ({ kind, level }: CycleStep): number =>
    kind === 'restrict' ? (corners / 2) * quadCount(levels[level + 1]) : quadCount(levels[level]);
  const kernel = new Kernel('grid cycle', layout.target, undefined);
  kernel.gate(layout.scalars, gate);
  kernel.bind('records', 'vec4u', recordsOf(hierarchy, layout), 'read');
  kernel.bind(
    'work',
    'vec4f',
    layout.workArea(bindable(layout.target, 8 * size * copies)),
    'write',
  );
  if (enters || leaves)
    kernel.bind('vector', 'f32', layout.columns(vector, column, 1), enters ? 'read' : 'write');
  kernel.include(coordinates, places, cycle);
  kernel.define({
    DIMENSION: dimension,
    HALF: corners / 2,
    PARTS: parts,
    FLOATS: enters || leaves ? floatsPerNumber(format) : parts,
    KIND: group.length > 1 ? 0 : KINDS.indexOf(group[0].kind),
    TOGETHER: group.length > 1,
    ONCE: group.length === 1 && group[0].kind !== 'restrict',
    FOUR: 4,
    ENTERS: enters,
    LEAVES: leaves,
  });
  kernel.parameters({ size, stride, steps: group.length });
  kernel.data(
    group.flatMap((step) => {
      const [own, coarse = own] = levels.slice(step.level);
      return [
        [KINDS.indexOf(step.kind), step.colour, itemsOf(step), 0],
        [...own.extents, 0],
        [...coarse.extents, 0],
        [own.start, own.plane, coarse.start, coarse.plane],
      ].flat();
    }),
  );
  // Four blocks are the work of several quads of rows.
  const turns = Math.ceil(layout.target.profile.itemsPerThread / corners);
  if (group.length === 1) kernel.spread(itemsOf(group[0]), { turns });
  const blocks = group.reduce((sum, { level }) => sum + 4 * quadCount(levels[level]), 0);
  // A step reads all records, and half of x and of b, and writes half of x.
  return kernel.finish(14 * corners * blocks * copies, copies);
}
