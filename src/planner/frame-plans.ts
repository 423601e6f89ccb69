// Plans the solves whose values come from a buffer, unseen by the host.
import { descriptorOf } from '../preconditioners/registry.js';
import {
  type Candidate,
  candidatesForPreconditioner,
  isDiffusive,
  isLargeSolid,
} from './candidates.js';
import { costOn } from './costs.js';
import { affordableOnDevice, deviceFactored } from './device-factors.js';
import type { MatrixFacts } from './facts.js';
import type { HardwareFacts, SolvePlan } from './plan.js';
import { complete, nodeAdder, type SolveTask } from './solve-plans.js';
import { THRESHOLDS } from './table.js';

const whyRenewed = (type: string): string =>
  `Values come from a buffer, and the device can renew preconditioner '${type}' from them.`;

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
  // Factors in f32 are too rough for plain refinement, so 'direct' gets CG around them.
  const named = method === 'direct' ? undefined : method;
  const factored = preconditioner?.type === 'cholesky' || method === 'direct';
  const candidates = factored
    ? [deviceFactored(whyRenewed('cholesky'))].filter(() => matrix.hermitian)
    : preconditioner
      ? candidatesForPreconditioner(preconditioner, matrix)
          .slice(0, 1)
          .filter((candidate) => descriptorOf(candidate.preconditioner).device)
      : renewableCandidates(matrix, task, hardware);
  return candidates
    .map(nodeAdder(task, matrix))
    .map((one) =>
      complete({ ...one, method: named ?? one.method }, undefined, task, matrix, hardware),
    );
}

/**
 * Gives the candidates whose preconditioner a device can renew from any values on the pattern.
 * The strongest comes first. There are none for a matrix on which only pivoting has a chance.
 */
function renewableCandidates(
  matrix: MatrixFacts,
  task: SolveTask,
  hardware: HardwareFacts,
): Candidate[] {
  const { hermitian, signedDiagonal, indefinite, hubs } = matrix;
  if (!signedDiagonal || indefinite) return [];
  const multigrid = isDiffusive(matrix) || (hermitian && isLargeSolid(matrix, task.coordinates));
  const types = hubs ? (['jacobi'] as const) : (['amg', 'fsai', 'jacobi'] as const);
  const iterations = types
    .filter((type) => multigrid || type !== 'amg')
    .map((type): Candidate => ({
      method: hermitian ? 'cg' : type === 'amg' ? 'gmres' : 'bicgstab',
      preconditioner: { type },
      why: whyRenewed(type),
    }));
  // Blocks belong to a solid, even while their couplings are zero or look like diffusion.
  if (!hermitian || (isDiffusive(matrix) && !matrix.hasBlocks())) return iterations;
  // Each frame factors afresh, which is worth about as much time as the iteration would take.
  // A frame cannot fall back on factors, so multigrid is priced without the rotations, as for a hard solid.
  const { step, steps } = costOn('webgpu', iterations[0], matrix);
  const time = THRESHOLDS.unnoticed + THRESHOLDS.factorPreference * steps * step;
  const maxWork = affordableOnDevice(time, hardware);
  return [deviceFactored(whyRenewed('cholesky'), maxWork), ...iterations];
}
