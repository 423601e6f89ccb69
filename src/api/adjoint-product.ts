import { adjoint } from '../matrix/csr.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { Placement } from './placement.js';
import { type HostProduct, hostProduct, type SystemMatrix } from './system-matrix.js';

/** Products with Aᴴ. Unless `onHost`, an operator's shader is used even if it has `applyAdjoint`. */
export function adjointProduct(
  A: SystemMatrix,
  placement: Placement,
  onHost: boolean = true,
): HostProduct {
  if (!A.free) return hostProduct(adjoint(A), placement);
  const { operator, factor } = A.free;
  const shape = { rows: A.cols, cols: A.rows };
  const common = { ...shape, encode: operator.encodeAdjoint?.bind(operator) };
  const swapped: LinearOperator = operator.complex
    ? { ...common, apply: operator.applyAdjoint?.bind(operator), complex: true }
    : { ...common, apply: operator.applyAdjoint?.bind(operator) };
  const used = onHost ? swapped : { ...swapped, apply: undefined };
  return hostProduct({ ...A, ...shape, free: { operator: used, factor } }, placement);
}
