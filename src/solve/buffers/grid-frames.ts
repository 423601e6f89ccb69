// A grid as the matrix of a solve on buffers. Its cells, weights and diagonal may change in any frame.
import { USAGE } from '../../backends/webgpu/buffers.js';
import { gridInputs } from '../../backends/webgpu/grid/survey-kernels.js';
import { KrylovError } from '../../errors.js';
import type { GridMatrix } from '../../operators/grid/grid-matrix.js';
import { LIKE_SIZE } from '../../operators/row-weights.js';
import { cycleOver, levelsOf } from '../../preconditioners/geometric/index.js';
import { matrixOperator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { checkBuffer, GRID_INPUTS } from './checks.js';
import {
  type BufferSystem,
  type FrameMatrix,
  HEAVIEST_WEIGHT,
  preconditionerFor,
} from './frame-matrix.js';
import { followingProjections } from './null-spaces.js';

export { loadGridKernels } from '../../backends/webgpu/whole-stages.js';

/** The binary logarithm of a row's size has to stay within this. */
const F32_EXPONENTS = 120;

/** The host's own weights and diagonal are rounded to f32, as those in a buffer are. */
export function gridMatrix(space: Workspace, grid: GridMatrix, setup: BufferSystem): FrameMatrix {
  const { plan, prepared, nullSpace } = setup;
  if (Math.abs(Math.log2(setup.scale)) > F32_EXPONENTS)
    throw new KrylovError(
      'out-of-range',
      'A solve on GPUBuffers needs weights and a diagonal that f32 can hold. Rescale them.',
    );
  const geometric = plan.preconditioner.type === 'gmg';
  const levels = geometric ? { ...levelsOf(grid), records: undefined } : undefined;
  const [scale, invalid] = space.registers(2);
  const weights = space.shared('row weights', grid.rows);
  const limits = { likeSize: LIKE_SIZE, heaviest: HEAVIEST_WEIGHT };
  const link = space.record('link', (step) => step.stage({ kind: 'link', grid }));
  const survey = space.record('survey', (step) =>
    step.stage({ kind: 'survey-grid', grid, levels, weights, scale, invalid, limits }),
  );
  const bytesOf = (name: string): number =>
    4 * grid.rows * (name === 'weights' ? grid.shape.length : 1);
  return {
    ...followingProjections(space, nullSpace),
    A: matrixOperator(space, 'A', grid),
    M: levels ? cycleOver(levels) : preconditionerFor(space, prepared, setup.scale),
    scale,
    weights,
    invalid,
    // The diagonal entry of the largest row is at least half of that row's size.
    frobenius: () => 0.5,
    confine: (step, target) => step.stage({ kind: 'confine', grid, target }),
    initialize: (machine) => machine.run([survey]),
    inputs: {
      check(options) {
        for (const name of GRID_INPUTS)
          if (options[name] !== undefined)
            checkBuffer(options[name], name, bytesOf(name), USAGE.copySource);
      },
      encode(machine, encoder, options) {
        const places = gridInputs(grid, machine.layout);
        const given = GRID_INPUTS.filter((name) => options[name]);
        for (const name of given)
          machine.copyInto(encoder, options[name]!, places[name], bytesOf(name));
        if (given.length > 0) machine.encode(encoder, options.cells ? [link, survey] : [survey]);
      },
    },
  };
}
