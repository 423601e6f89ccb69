// Block Golub-Kahan bidiagonalization with both bases kept orthonormal:
// U_j comes from A·V_j, and V_{j+1} from Aᴴ·U_j. Storage: the two bases.
import type { Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { Arnoldi, type ArnoldiShape } from '../gmres/arnoldi.js';

/**
 * `right.extend` takes the steps. It hands over the coefficients of V, which are the block columns
 * of the H in AᴴU = VH, so that UᴴAV = Hᴴ.
 */
export function golubKahanBases(
  space: Workspace,
  A: Operator,
  { rows, cols, width, length }: Omit<ArnoldiShape, 'slack'> & { readonly cols: number },
): { left: Arnoldi; right: Arnoldi } {
  const left = new Arnoldi(space, { rows, width, length: length - 1 });
  const right = new Arnoldi(space, { rows: cols, width, length });
  right.recordSteps((step, j) => {
    step.apply(left.blocks(j), A, right.blocks(j));
    left.complete(step, j);
    step.apply(right.blocks(j + 1), A.adjoint(), left.blocks(j));
  });
  return { left, right };
}
