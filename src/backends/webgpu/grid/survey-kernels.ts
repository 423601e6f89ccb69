// The kernels that follow a grid's cells, weights and diagonal from frame to frame.
import coordinates from '../../../../shaders/grid/coordinates.wgsl?raw';
import levelsSource from '../../../../shaders/grid/levels.wgsl?raw';
import links from '../../../../shaders/grid/links.wgsl?raw';
import places from '../../../../shaders/grid/places.wgsl?raw';
import survey from '../../../../shaders/grid/survey.wgsl?raw';
import parts from '../../../../shaders/parts.wgsl?raw';
import rowSizes from '../../../../shaders/row-sizes.wgsl?raw';
import type { Stencil } from '../../../matrix/grid/stencil.js';
import { type GridLevel, type GridLevels, LEAST_GROUND_SHARE } from '../../grid-levels.js';
import type { Confinement, GridSurvey, Linking } from '../../program.js';
import type { BufferRange } from '../buffers.js';
import { floatBits, floatsPerNumber } from '../format.js';
import type { Dispatch } from '../kernel.js';
import type { Layout } from '../layout.js';
import { floatsOf, scalarsOf, scratchArray, turnsFor, wordOf, workArray } from '../plain-arrays.js';
import { type Argument, describe, type DeviceArray } from '../set-up/kernel-file.js';
import { MARKS, partsOf } from '../survey-kernels.js';
import { recordsOf } from './cycle-kernels.js';
import { gridBuffers, gridParameters } from './layout.js';

const FILE = [
  `#shared link measure unite_cells confine finest\n${links}`,
  `#shared finest coarsen\n${places}`,
  `#shared link finest coarsen\n${coordinates}`,
  parts,
  rowSizes,
  survey,
  levelsSource,
].join('\n');

type Arguments = Record<string, Argument>;

/** Gives a function that describes a kernel on this grid. */
function kernelsFor(
  A: Stencil,
  layout: Layout,
  common: Arguments = {},
): (name: string, items: number, own?: Arguments) => Dispatch {
  const buffers = gridBuffers(A, layout);
  const args = {
    ...gridParameters(A),
    links: wordsOf(buffers.links),
    coefficients: wordsOf(buffers.coefficients),
    DIMENSION: A.axes.length,
    GIVEN_AXES: A.shape.length,
    TWO: 2,
    turns: turnsFor(layout),
    ...common,
  };
  return (name, items, own) => describe(layout, FILE, name, items, { ...args, ...own });
}

function wordsOf({ buffer }: BufferRange): DeviceArray {
  return { buffer, type: 'u32', length: buffer.size / 4 };
}

/** Where a frame's `cells`, `weights` and `diagonal` are copied to. */
export function gridInputs(
  A: Stencil,
  layout: Layout,
): Record<'cells' | 'weights' | 'diagonal', BufferRange> {
  const { coefficients } = gridBuffers(A, layout);
  return {
    cells: workArray(layout, A.rows),
    weights: coefficients,
    diagonal: { ...coefficients, offset: 4 * gridParameters(A).diagonal },
  };
}

export function linkingKernels({ grid }: Linking, layout: Layout): Dispatch[] {
  const periodic = grid.axes.reduce((bits, axis, own) => bits | (Number(axis.periodic) << own), 0);
  const codes = wordsOf(gridInputs(grid, layout).cells);
  return [kernelsFor(grid, layout)('link', grid.rows, { codes, periodic })];
}

export function gridSurveyKernels(stage: GridSurvey, layout: Layout): Dispatch[] {
  const { grid, levels, weights, scale, invalid, limits } = stage;
  const common = partsOf(weights, layout);
  const { nodes, run } = common;
  const kernel = kernelsFor(grid, layout, {
    ...common,
    sizes: floatsOf(weights, layout),
    parents: workArray(layout, nodes),
    extremes: scratchArray(layout, 'u32', 3, 'extreme rows'),
    scalars: scalarsOf(layout, 'u32'),
    grounded: MARKS.left | MARKS.right,
    scale_word: wordOf(scale, layout),
    invalid_word: wordOf(invalid, layout),
    like_size: limits.likeSize,
    heaviest: floatBits(limits.heaviest),
  });
  return [
    kernel('clear', 3),
    kernel('measure', nodes),
    kernel('unite_cells', nodes),
    kernel('label', Math.ceil(nodes / run)),
    kernel('conclude', nodes),
    kernel('set_scalars', layout.lanes),
    ...(levels ? levelKernels(grid, levels, layout) : []),
  ];
}

function levelKernels(grid: Stencil, hierarchy: GridLevels, layout: Layout): Dispatch[] {
  const kernel = kernelsFor(grid, layout, {
    records: wordsOf(recordsOf(hierarchy, layout)),
    size: hierarchy.size,
    least_share: floatBits(LEAST_GROUND_SHARE),
  });
  return hierarchy.levels.map((level, index) => {
    const [[nx, ny, nz], finer] = [level.extents, hierarchy.levels[index - 1]];
    const own = { ...named('to', level), ...(finer && named('from', finer)) };
    return kernel(finer ? 'coarsen' : 'finest', nx * ny * nz, own);
  });
}

function named(prefix: string, { extents: [x, y, z], start, plane }: GridLevel): Arguments {
  const entries = Object.entries({ x, y, z, start, plane });
  return Object.fromEntries(entries.map(([name, value]) => [`${prefix}_${name}`, value]));
}

export function confinementKernels({ grid, target }: Confinement, layout: Layout): Dispatch[] {
  return [
    kernelsFor(grid, layout)('confine', grid.rows, {
      vector: floatsOf(target, layout),
      PLANES: floatsPerNumber(layout.format),
      lane_stride: layout.vector(target).stride,
    }),
  ];
}
