import { KrylovError } from '../errors.js';
import { scaledMatrix } from '../matrix/csr.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { externalOperator } from '../scheduler/external-operator.js';
import { matrixOperator } from '../scheduler/operator.js';
import type { Preconditioner, SetupContext } from './preconditioner.js';
import type { Spec } from './spec.js';

/** The caller's own M⁻¹. */
export function supplied(
  spec: Extract<Spec, { type: 'matrix' | 'operator' }>,
  order: number,
  { scale }: SetupContext,
): Preconditioner {
  requireOrder(spec.type === 'matrix' ? spec.matrix : spec.operator, order, 'The preconditioner');
  if (spec.type === 'operator')
    return { attach: (space) => externalOperator(space, spec.operator, 1 / scale) };
  const inverse = scaledMatrix(parseCsr(spec.matrix), 1 / scale);
  return { attach: (space) => matrixOperator(space, 'preconditioner', inverse) };
}

export function requireOrder(
  { rows, cols }: { rows: number; cols: number },
  order: number,
  name: string,
): void {
  if (rows === order && cols === order) return;
  throw new KrylovError(
    'invalid-option',
    `${name} is ${rows} by ${cols}, but must be ${order} by ${order}.`,
  );
}
