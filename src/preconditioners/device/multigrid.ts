// Sets up multigrid on a GPU. Only sizes come back from the device.
import { multigridCycle } from '../multigrid/cycle.js';
import { buildLevels } from '../multigrid/levels.js';
import { isSolid } from '../multigrid/settings.js';
import type { MultigridOptions } from '../spec.js';
import { withWantedSign, type DeviceBuilder } from './builder.js';
import { finestLevel } from './point-levels.js';

export const multigridOnDevice: DeviceBuilder<MultigridOptions> = {
  suits: (_, matrix) => matrix.fullDiagonal,
  async build(spec, input) {
    const levels = await (input.hermitian && isSolid(spec)
      ? (await import('./solids.js')).solidLevels(spec, input)
      : buildLevels(finestLevel(spec, input), spec, input.work.pause));
    return withWantedSign(multigridCycle(levels, input.hermitian, spec), input);
  },
};
