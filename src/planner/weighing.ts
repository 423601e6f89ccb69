// Weighs the candidates for a linear system by their predicted time: the CPU against the GPU for
// each of them, and complete factors against the first.
import type { BackendName } from '../backends/backend.js';
import { descriptorOf } from '../preconditioners/registry.js';
import { type Candidate, NO_PRECONDITIONER } from './candidates.js';
import { timeOf, costOfFactors, affordableWork, costOn } from './costs.js';
import type { MatrixFacts } from './facts.js';
import { type Cost, type HardwareFacts, isBoundToGpu, cpuIfAllowed } from './plan.js';
import { THRESHOLDS } from './table.js';

export type Weighed = Candidate & { readonly cost: Cost; readonly backend: BackendName };

export async function weigh(
  candidates: readonly Candidate[],
  { solves, pointSource }: { readonly solves: number; readonly pointSource?: number | undefined },
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Weighed[]> {
  const placed = candidates.map((candidate) => place(candidate, solves, matrix, hardware));
  // On a GPU that the caller chose, triangular solves are the last resort.
  if (isBoundToGpu(hardware)) return placed;

  // The approximate inverse is there to keep a GPU busy, and factors beat it on the CPU.
  const [first, ...others] = placed.filter(
    ({ preconditioner, backend }) =>
      backend !== 'cpu' || !descriptorOf(preconditioner).device?.atAnySize,
  );
  const decays = pointSource !== undefined && (await matrix.decaysFrom(pointSource));
  const preference = decays ? THRESHOLDS.decay.preference : THRESHOLDS.factorPreference;
  const allowed = ({ cost }: Weighed): number =>
    THRESHOLDS.unnoticed + preference * timeOf(cost, solves);
  const direct = { method: 'direct', preconditioner: NO_PRECONDITIONER, backend: 'cpu' } as const;

  const thin =
    matrix.entries < THRESHOLDS.thinRow * matrix.rows && first.preconditioner.type === 'amg';
  const promising = thin || 2 * timeOf(costOfFactors(matrix), solves) < allowed(first);
  const analysis = promising
    ? await matrix.analysis(affordableWork(allowed(first), matrix, hardware))
    : undefined;
  const cost = costOfFactors(matrix, analysis);
  if (analysis && timeOf(cost, solves) < allowed(first)) {
    const why = decays
      ? 'The solution decays from a point source, and only complete factors get its tiny entries right.'
      : 'Complete factors are exact, and are predicted to take little longer than an iteration, if at all.';
    return [{ ...direct, factors: { type: 'lu' }, cost, why }, first, ...others];
  }
  const incomplete =
    others.find(({ preconditioner }) => preconditioner.type === 'ilut') ?? others[0];
  const maxWork = THRESHOLDS.fallbackWork * affordableWork(allowed(incomplete), matrix, hardware);
  const fallback: Weighed = {
    ...direct,
    factors: { type: 'lu', maxWork },
    cost: { ...cost, setup: Math.max(cost.setup, timeOf(first.cost, solves)) },
    why: 'The first iteration did not solve it, so complete factors are worth their cost.',
  };
  return [first, fallback, ...others];
}

function place(
  candidate: Candidate,
  solves: number,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Weighed {
  const [cpu, gpu] = [costOn('cpu', candidate, matrix), costOn('webgpu', candidate, matrix)];
  const gpuWins = hardware.gpu !== undefined && timeOf(gpu, solves) < timeOf(cpu, solves);
  const chosen =
    hardware.gpu &&
    hardware.automatic &&
    `, and the ${gpuWins ? 'GPU' : 'CPU'} is predicted to be faster.`;
  return {
    ...candidate,
    cost: gpuWins ? gpu : cpu,
    backend: gpuWins ? 'webgpu' : cpuIfAllowed(hardware),
    why: chosen ? candidate.why.slice(0, -1) + chosen : candidate.why,
  };
}
