// Block Lanczos with full reorthogonalization, for extreme eigenvalues of an operator that is
// Hermitian, if need be in the inner product of M.
// Storage: the basis and one more block.
import type { Operator } from '../../scheduler/operator.js';
import { Orthonormalizer } from '../../scheduler/orthonormalize.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { Arnoldi } from '../gmres/arnoldi.js';
import type { SpectralProcess, SpectralShape } from './process.js';
import { LanczosMatrix, type Which } from './ritz.js';

export function blockLanczos(
  space: Workspace,
  A: Operator,
  shape: SpectralShape,
  which: Which,
  M?: Operator,
): SpectralProcess {
  const { rows, width, length } = shape;
  const metric = M && { M, image: space.block('weighted block', rows, width) };
  const gramSchmidt = (): Orthonormalizer =>
    new Orthonormalizer(space, (length + 1) * width, width, 0, metric);
  const arnoldi = new Arnoldi(space, { ...shape, gramSchmidt });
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
