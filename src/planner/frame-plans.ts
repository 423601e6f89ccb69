// Plans the solves whose values come from a buffer, unseen by the host.
import type { Properties } from '../matrix/properties.js';
import { descriptorOf } from '../preconditioners/registry.js';
import { type Candidate, candidatesForPreconditioner, isDiffusive } from './candidates.js';
import type { MatrixFacts } from './facts.js';
import type { HardwareFacts, SolvePlan } from './plan.js';
import { complete, nodeAdder, type SolveTask } from './solve-plans.js';
import { THRESHOLDS } from './table.js';

/**
 * Gives the plans whose set-up the device renews from a buffer's values, in the order to try that
 * set-up. There are none if the caller has named a preconditioner that only the host can make.
 */
export function planForAnyValues(
  task: SolveTask,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): SolvePlan[] {
  const { method, preconditioner } = task;
  const candidates = preconditioner
    ? candidatesForPreconditioner(preconditioner, matrix).slice(0, 1)
    : renewableCandidates(matrix, Boolean(task.coordinates));
  return candidates
    .filter((candidate) => descriptorOf(candidate.preconditioner).device)
    .map(nodeAdder(task, matrix))
    .map((one) =>
      complete({ ...one, method: method ?? one.method }, undefined, task, matrix, hardware),
    );
}

/**
 * Gives the candidates whose preconditioner a device can renew from any values on the pattern.
 * The strongest comes first. There are none for a matrix on which only factors have a chance.
 */
function renewableCandidates(matrix: Properties, hasModes: boolean): Candidate[] {
  const { hermitian, signedDiagonal, indefinite, entries, hubs } = matrix;
  if (!signedDiagonal || indefinite) return [];
  const solid = entries > (hasModes ? THRESHOLDS.solidEntries : THRESHOLDS.choleskyEntries);
  const multigrid = isDiffusive(matrix) || (hermitian && solid);
  const types = hubs ? (['jacobi'] as const) : (['amg', 'fsai', 'jacobi'] as const);
  return types
    .filter((type) => multigrid || type !== 'amg')
    .map((type) => ({
      method: hermitian ? 'cg' : type === 'amg' ? 'gmres' : 'bicgstab',
      preconditioner: { type },
      why: `Values come from a buffer, and the device can renew preconditioner '${type}' from them.`,
    }));
}
