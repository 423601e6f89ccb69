// Block Lanczos with full reorthogonalization, for extreme eigenvalues of a Hermitian matrix.
// Storage: the basis and one more block.
import type { Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { Arnoldi } from '../gmres/arnoldi.js';
import type { SpectralProcess, SpectralShape } from './process.js';
import { LanczosMatrix, type Which } from './ritz.js';

export function blockLanczos(
  space: Workspace,
  A: Operator,
  shape: SpectralShape,
  which: Which,
): SpectralProcess {
  const arnoldi = new Arnoldi(space, shape);
  arnoldi.recordSteps((step, j) => step.apply(arnoldi.blocks(j + 1), A, arnoldi.blocks(j)));
  return {
    bases: [arnoldi],
    async cycle(run, keptValues, first, last) {
      const projection = new LanczosMatrix(shape, keptValues, first);
      await arnoldi.extend(run, first, last, projection.accept);
      return projection.ritzPairs(which);
    },
  };
}
