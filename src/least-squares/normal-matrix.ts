// Preconditioners for least squares, which are those of AᴴA + damp²·I.
import { scaledMatrix, type Csr } from '../matrix/csr.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { signedSizes } from '../matrix/survey.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import { setupContext, type Preconditioner } from '../preconditioners/preconditioner.js';
import { setUp, partOfMatrixRead } from '../preconditioners/registry.js';
import type { Spec } from '../preconditioners/spec.js';
import { normalMatrix } from '../rank/normal-factors.js';
import type { Pause } from '../yield.js';

/** Makes the preconditioner for a problem whose A is the caller's times `scale`. */
export type NormalPreconditioner = {
  readonly type: string;
  setUp(scale: number, serial: boolean): Promise<Preconditioner | undefined>;
};

export function normalPreconditioner(
  spec: Spec,
  A: SystemMatrix,
  damp: number,
  pause: Pause,
): NormalPreconditioner {
  return {
    type: spec.type,
    async setUp(scale, serial) {
      const context = { ...setupContext(scale ** 2, pause), hermitian: true, serial };
      // An operator comes only with a preconditioner that reads no more than the order.
      if (!hasEntries(A))
        return setUp(spec, A.kind === 'grid' ? A : { ...A, rows: A.cols }, context);
      const own = scaledMatrix(A, scale);
      const matrix =
        partOfMatrixRead(spec) === 'entries'
          ? await normalMatrix(own, damp * scale, pause)
          : squaredColumns(own, damp * scale);
      return setUp(spec, matrix, context);
    },
  };
}

/** The diagonal of the normal matrix, with 1 for an empty column. */
function squaredColumns({ cols, colIdx, values }: Csr, damp: number): Csr {
  const [sums, sizes] = [new Float64Array(cols).fill(damp ** 2), signedSizes(values)];
  for (let k = 0; k < colIdx.length; k++) sums[colIdx[k]] += sizes[k] ** 2;
  return diagonalMatrix({ re: sums.map((sum) => sum || 1) });
}
