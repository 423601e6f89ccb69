// Weighs the candidates for a linear system by their predicted time: the CPU against the GPU for
// each of them, and complete factors against the first.
import type { BackendName } from '../backends/backend.js';
import { descriptorOf } from '../preconditioners/registry.js';
import { type Candidate, factoredCandidates, isSuited, NO_PRECONDITIONER } from './candidates.js';
import { timeOf, costOfFactors, costOfFactorsOnGpu, affordableWork, costOn } from './costs.js';
import type { MatrixFacts } from './facts.js';
import { type Cost, type HardwareFacts, isBoundToGpu, cpuIfAllowed } from './plan.js';
import { PRICES, THRESHOLDS } from './table.js';

export type Weighed = Candidate & { readonly cost: Cost; readonly backend: BackendName };

export async function weigh(
  candidates: readonly Candidate[],
  { solves, pointSource }: { readonly solves: number; readonly pointSource?: number | undefined },
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Weighed[]> {
  const placed = candidates.map((candidate) => place(candidate, solves, matrix, hardware));
  if (isBoundToGpu(hardware)) return weighOnGpu(placed, solves, matrix, hardware);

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
  const [cost, onGpu] = [costOfFactors(matrix, analysis), costOfFactorsOnGpu(matrix, analysis)];
  const gpuWins = hardware.gpu && timeOf(onGpu, solves) < timeOf(cost, solves);
  if (analysis && gpuWins && !decays && timeOf(onGpu, solves) < allowed(first)) {
    const why = 'Complete factors serve so many solves that it pays to apply them on the GPU.';
    return [...onGpuAt(onGpu, factoredCandidates(matrix, why)), first, ...others];
  }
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

/** On a GPU that the caller chose, complete factors come before any sweeps with incomplete ones. */
async function weighOnGpu(
  placed: readonly Weighed[],
  solves: number,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Weighed[]> {
  const sweeps = ({ preconditioner }: Weighed): boolean => !descriptorOf(preconditioner).price;
  const allowed = (other: Weighed): number =>
    sweeps(other)
      ? PRICES.sweepsOnGpu * timeOf(costOn('cpu', other, matrix), solves)
      : THRESHOLDS.factorPreference * timeOf(other.cost, solves);
  const worth = (other: Weighed): number =>
    affordableWork(
      (THRESHOLDS.unnoticed + allowed(other)) / (1 + PRICES.blocks.setup),
      matrix,
      hardware,
    );
  const suited = placed.filter((candidate) => isSuited(candidate, matrix));
  const rest = placed.filter((candidate) => !suited.includes(candidate));
  const analysis = suited.length === 0 ? await matrix.analysis(worth(rest[0])) : undefined;
  const cost = costOfFactorsOnGpu(matrix, analysis);
  if (analysis && (sweeps(rest[0]) || timeOf(cost, solves) < allowed(rest[0]))) {
    const why = 'With complete factors, a GPU needs only a few steps of dense products.';
    const others = rest.filter(({ preconditioner }) => preconditioner.type !== 'lu');
    return [...onGpuAt(cost, factoredCandidates(matrix, why)), ...others];
  }
  const at = suited.length || rest.findIndex(sweeps);
  if (at === 0) return rest;
  const why = 'The first iteration did not solve it, so complete factors are worth their cost.';
  const fallbacks = onGpuAt(
    { ...cost, setup: Math.max(cost.setup, timeOf(placed[0].cost, solves)) },
    factoredCandidates(matrix, why, worth(rest.find(sweeps)!)),
  );
  return placed.toSpliced(at, 0, ...fallbacks);
}

function onGpuAt(cost: Cost, candidates: readonly Candidate[]): Weighed[] {
  return candidates.map((candidate) => ({ ...candidate, cost, backend: 'webgpu' }));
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
