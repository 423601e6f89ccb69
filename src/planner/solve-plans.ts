// Plans a linear system.
import { type MethodName, METHODS } from '../drivers/registry.js';
import { descriptorOf } from '../preconditioners/registry.js';
import type { Spec } from '../preconditioners/spec.js';
import { once } from '../scheduler/operator.js';
import {
  type Candidate,
  candidateForMethod,
  candidatesForPreconditioner,
  NO_PRECONDITIONER,
  candidatesFor,
  mayBeDefinite,
  isDiffusive,
} from './candidates.js';
import { costOfFactors, costOfFactorsOnGpu, costOn, timeOf } from './costs.js';
import type { MatrixFacts } from './facts.js';
import {
  type HardwareFacts,
  type SolvePlan,
  cpuIfAllowed,
  gpuIfAny,
  inverseOf,
  type Cost,
} from './plan.js';
import { THRESHOLDS } from './table.js';
import { weigh } from './weighing.js';

/** What the caller asks for. An undefined choice is left to the planner. */
export interface SolveTask {
  readonly rows: number;
  readonly method?: MethodName | undefined;
  readonly preconditioner?: Spec | undefined;
  readonly restart?: number | undefined;
  readonly coordinates?: Float64Array | undefined;
  /** How many right-hand sides will share the set-up. */
  readonly solves: number;
  /** A row in which b is not zero, if b is zero nearly everywhere. */
  readonly pointSource?: number | undefined;
  /** A stopping rule, smoothing or a trace follows the steps, so factors cannot stand in for them. */
  readonly followsSteps?: boolean;
  /** A stopping rule or smoothing refers to the caller's scale and order of the unknowns. */
  readonly keepsUnits?: boolean;
  /** Whether the solve goes on where x may not have settled although the residual is small. */
  readonly settles?: boolean;
  /** New values may come in a buffer, in the caller's order, and the device is to follow them. */
  readonly renewable?: boolean | undefined;
}

/** Gives the plans to try, in order. An operator has no facts. */
export async function planSolve(
  task: SolveTask,
  matrix: MatrixFacts | undefined,
  hardware: HardwareFacts,
): Promise<SolvePlan[]> {
  const { method, preconditioner } = task;
  const parallel = hardware.gpu === 'hardware';
  const withNodes = nodeAdder(task, matrix);
  const completed = (candidates: readonly Candidate[]): SolvePlan[] =>
    candidates.map((candidate, index) =>
      complete(candidate, candidates[index + 1], task, matrix, hardware),
    );

  // A software adapter factors more slowly than the host, so it does so only for a caller's frames.
  const deviceMayFactor =
    (parallel || task.renewable) &&
    !task.followsSteps &&
    matrix?.complex === false &&
    mayBeDefinite(matrix);
  const onDevice = deviceMayFactor ? await import('./device-factors.js') : undefined;
  const named = async (candidates: Candidate[]): Promise<Candidate[]> =>
    (await onDevice?.beforeNamed(candidates, task, matrix!, hardware)) ?? candidates;

  if (method)
    return completed(
      await named([withNodes(candidateForMethod(method, preconditioner, matrix, parallel))]),
    );
  if (!matrix)
    return completed(candidatesForPreconditioner(preconditioner ?? NO_PRECONDITIONER, matrix));

  let candidates = (
    preconditioner
      ? await named(candidatesForPreconditioner(preconditioner, matrix))
      : candidatesFor(matrix, parallel, task.coordinates)
  ).map(withNodes);
  if (!preconditioner && !task.followsSteps) {
    candidates = await weigh(candidates, task, matrix, hardware);
    if (onDevice) candidates = await onDevice.amongWeighed(candidates, task, matrix, hardware);
  }
  return completed(await transformed(candidates, task, matrix));
}

/** Gives a function that tells a candidate's multigrid of the mesh's nodes. */
export function nodeAdder(
  { coordinates }: SolveTask,
  matrix: MatrixFacts | undefined,
): (candidate: Candidate) => Candidate {
  const nodes = once(() => matrix?.nodes(coordinates) ?? {});
  return (candidate) => {
    const spec = candidate.preconditioner;
    const open = spec.type === 'amg' && !spec.nearNullSpace;
    if (!open || (spec.blockSize ?? nodes().blockSize) !== nodes().blockSize) return candidate;
    return { ...candidate, preconditioner: { ...spec, ...nodes() } };
  };
}

/** Adds the scaling and the new order of the unknowns, where those help and are allowed. */
async function transformed(
  candidates: readonly Candidate[],
  task: SolveTask,
  matrix: MatrixFacts,
): Promise<Candidate[]> {
  const { hermitian } = matrix;
  const { preconditioner } = task;
  // A caller's configuration may refer to the scale and order of the matrix, but a bare name cannot.
  const allowed =
    !task.keepsUnits &&
    (!preconditioner ||
      Object.values(preconditioner).filter((value) => value !== undefined).length === 1);
  const equilibrate =
    allowed && matrix.spread > THRESHOLDS.spread[hermitian ? 'hermitian' : 'general'];
  // Complete factors scale and order the matrix in their own way, and a node's unknowns stay together.
  const takesOrder = (candidate: Candidate): boolean =>
    !candidate.factors && !('blockSize' in candidate.preconditioner);
  const movable =
    allowed &&
    !preconditioner &&
    !task.renewable &&
    takesOrder(candidates[0]) &&
    // No order narrows the row of a hub.
    !matrix.hubs &&
    matrix.offDiagonalWeight > THRESHOLDS.dominance &&
    matrix.rows >= THRESHOLDS.multigridRows &&
    matrix.meanBandwidth >= THRESHOLDS.scattered.share * matrix.rows;
  const order = movable ? await matrix.narrowerOrder() : undefined;
  return candidates.map((candidate) => ({
    ...candidate,
    hermitian,
    equilibrate: equilibrate && candidate.method !== 'direct',
    order: takesOrder(candidate) ? order : undefined,
  }));
}

/** Only candidates that have been weighed come with a cost, and only those are compared by it. */
export function complete(
  candidate: Candidate,
  next: Candidate | undefined,
  task: SolveTask,
  matrix: MatrixFacts | undefined,
  hardware: HardwareFacts,
): SolvePlan {
  const {
    method,
    factors,
    cost,
    backend = factors ? cpuIfAllowed(hardware) : gpuIfAny(hardware),
  } = candidate;
  const priceFactors = backend === 'cpu' ? costOfFactors : costOfFactorsOnGpu;
  const restart = task.restart ?? candidate.restart ?? THRESHOLDS.restart;
  const { type, ...options } = inverseOf(candidate);
  // A method that needs a symmetry which the matrix lacks is given up even if nothing follows it.
  const mayGiveUp = next || (METHODS[method].hermitian && matrix?.hermitian === false);
  return {
    ...candidate,
    backend,
    restart,
    cost: cost ?? (matrix && (factors ? priceFactors(matrix) : costOn(backend, candidate, matrix))),
    patience: mayGiveUp ? patienceOf(candidate, next?.cost, restart, task.rows) : Infinity,
    graceSteps: cost && next?.cost ? next.cost.setup / cost.step : 0,
    trialSteps: matrix && next?.factors ? trialStepsOf(candidate, matrix) : Infinity,
    // Multigrid leaves no such errors, and Jacobi's next correction would not show them.
    previews: !factors && !['amg', 'gmg', 'jacobi', 'none'].includes(type),
    blockMethod: !task.method && matrix && paysInBlocks(candidate, matrix) ? 'block-cg' : undefined,
    key: JSON.stringify([
      method,
      task.preconditioner ? 'given' : [type, Object.keys(options)],
      Boolean(candidate.equilibrate),
      Boolean(factors?.onDevice),
    ]),
  };
}

/** A strong preconditioner that misses its expected steps by far is unlikely to speed up. */
function trialStepsOf({ cost, preconditioner, backend }: Candidate, matrix: MatrixFacts): number {
  if (!cost || !descriptorOf(preconditioner).strong) return Infinity;
  const { share, least } = THRESHOLDS.firstTrial;
  return Math.ceil(
    Math.max(share * cost.steps, isDiffusive(matrix) || backend !== 'cpu' ? least : 0),
  );
}

/**
 * Block CG about halves a long run, and doubles the vector work of a step. A strong preconditioner
 * leaves it no steps to save, and the nonsymmetric block methods lose; see docs/performance.md.
 */
function paysInBlocks(candidate: Candidate, { entries, rows }: MatrixFacts): boolean {
  const { strong } = descriptorOf(inverseOf(candidate));
  return candidate.method === 'cg' && !strong && entries >= THRESHOLDS.heavyRow * rows;
}

/**
 * Weak preconditioners have long plateaus on large meshes. But a plan is not waited for once the
 * whole solve would, at that pace, take longer than complete factors that come next.
 */
function patienceOf(
  candidate: Candidate,
  next: Cost | undefined,
  restart: number,
  rows: number,
): number {
  const { method, cost } = candidate;
  const { least, recurrence, cycles, perRoot } = THRESHOLDS.patience;
  const plateau = descriptorOf(inverseOf(candidate)).strong ? 0 : perRoot * Math.sqrt(rows);
  const usual = plateau + (method === 'gmres' ? cycles * restart : recurrence);
  const affordable =
    cost && next?.steps === 1 ? timeOf(next, 1) / cost.step / THRESHOLDS.halvings : Infinity;
  return Math.ceil(Math.min(usual, Math.max(affordable, least)));
}
