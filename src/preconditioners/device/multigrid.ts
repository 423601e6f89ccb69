// The set-up on a GPU of smoothed aggregation.
import { finestContext } from '../../backends/webgpu/set-up/diagonals.js';
import { buildOnDevice } from '../../backends/webgpu/set-up/hierarchy.js';
import { scaled, unitScale, largestPart } from '../../matrix/numbers.js';
import { multigridCycle } from '../multigrid/cycle.js';
import {
  DAMPING,
  MAX_LEVELS,
  NEGLIGIBLE,
  finestUnknowns,
  DEFAULT_THRESHOLD,
  thresholdAt,
} from '../multigrid/settings.js';
import type { MultigridOptions } from '../spec.js';
import { type DeviceBuilder, diagonalSign, cycleLevel, withWantedSign } from './builder.js';

export const multigridOnDevice: DeviceBuilder<MultigridOptions> = {
  suits: (_, matrix) => matrix.fullDiagonal,
  async build(spec, input) {
    const { work, raw, hermitian } = input;
    const context = finestContext(work, raw.rows, input.anchors);
    const { nearNullSpace } = finestUnknowns(raw.rows, spec, input);
    const nearNull = work.array('f32', raw.rows * nearNullSpace.length, 'near null space');
    nearNullSpace.forEach((re, j) => {
      const unit = scaled({ re }, unitScale(largestPart({ re })));
      work.write(nearNull, new Float32Array(unit.re), j * raw.rows);
    });
    const { blockSize: size = 1, threshold = DEFAULT_THRESHOLD } = spec;
    const levels = await buildOnDevice(
      work,
      raw,
      { size, vectors: nearNullSpace.length, nearNull },
      context,
      {
        hermitian,
        sign: diagonalSign(input),
        thresholdAt: (level) => thresholdAt(level, threshold, nearNullSpace.length),
        negligible: NEGLIGIBLE,
        damping: DAMPING,
        mostLevels: MAX_LEVELS,
      },
    );
    const cycle = multigridCycle(
      levels.map((level) => cycleLevel(level, input)),
      hermitian,
      spec,
    );
    return withWantedSign(cycle, input);
  },
};
