// Weighs the candidates for a linear system by their predicted time: the CPU against the GPU for
// each of them, and complete factors against the first.
import type { BackendName } from '../backends/backend.js';
import { descriptorOf } from '../preconditioners/registry.js';
import {
  type Candidate,
  deviceFactored,
  mayBeDefinite,
  factoredCandidates,
  isDiffusive,
  NO_PRECONDITIONER,
} from './candidates.js';
import {
  costOfDeviceFactors,
  DEVICE_MULTIPLICATION,
  timeOf,
  costOfFactors,
  costOfFactorsOnGpu,
  affordableWork,
  costOn,
} from './costs.js';
import type { MatrixFacts } from './facts.js';
import { type Cost, type HardwareFacts, isBoundToGpu, cpuIfAllowed } from './plan.js';
import { PRICES, THRESHOLDS } from './table.js';

export type Weighed = Candidate & { readonly cost: Cost; readonly backend: BackendName };

interface WeighedTask {
  readonly solves: number;
  readonly pointSource?: number | undefined;
  readonly renewable?: boolean | undefined;
  readonly followsSteps?: boolean;
}

const ON_DEVICE = 'The matrix may be definite, and the GPU can make its Cholesky factors itself.';
const AFTER_DEVICE =
  'The GPU could not make good enough factors in f32, so the host makes them in f64.';

export async function weigh(
  candidates: readonly Candidate[],
  task: WeighedTask,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Weighed[]> {
  const placed = candidates.map((candidate) => place(candidate, task.solves, matrix, hardware));
  const weighed = await (isBoundToGpu(hardware)
    ? weighOnGpu(placed, task.solves, matrix, hardware)
    : weighOnEither(placed, task, matrix, hardware));
  return deviceMayFactor(task, matrix, hardware)
    ? withDeviceFactors(weighed, task, matrix, hardware)
    : weighed;
}

/** A software adapter factors more slowly than the host, so it does so only for a caller's frames. */
function deviceMayFactor(task: WeighedTask, matrix: MatrixFacts, { gpu }: HardwareFacts): boolean {
  const wanted = task.renewable || gpu === 'hardware';
  return wanted && mayBeDefinite(matrix) && !matrix.complex && !task.followsSteps;
}

/** Puts factors that the GPU makes ahead of the host's, and ahead of the first iteration if they beat it. */
async function withDeviceFactors(
  weighed: readonly Weighed[],
  task: WeighedTask,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Weighed[]> {
  const at = weighed.findIndex(({ factors }) => factors);
  const [first, byHost] = [weighed[0], weighed[at]];
  if (!byHost || (task.pointSource !== undefined && (await matrix.decaysFrom(task.pointSource))))
    return [...weighed];
  const rest = weighed.with(at, { ...byHost, why: AFTER_DEVICE });
  const least = costOfDeviceFactors(matrix);
  const time = (cost: Cost): number => timeOf(cost, task.solves);
  const allowed = (at === 0 ? 1 : THRESHOLDS.factorPreference) * time(first.cost);
  if (at === 0 || (!isSuited(first, matrix) && time(least) < allowed)) {
    const spare = at === 0 ? Infinity : allowed - time(least);
    const analysis = await matrix.analysis(
      affordableWork(spare, matrix, hardware, DEVICE_MULTIPLICATION),
    );
    const cost = costOfDeviceFactors(matrix, analysis);
    if (analysis && (time(cost) < allowed || (at === 0 && task.renewable)))
      return [...onGpuAt(cost, [deviceFactored(ON_DEVICE)]), ...(at === 0 ? rest : weighed)];
  }
  const large = task.renewable || matrix.entries >= THRESHOLDS.deviceSetupEntries;
  if (at === 0 || !large) return [...weighed];
  const maxWork = (byHost.factors!.maxWork! * PRICES.multiplication) / DEVICE_MULTIPLICATION;
  return rest.toSpliced(at, 0, ...onGpuAt(byHost.cost, [deviceFactored(byHost.why, maxWork)]));
}

/** If the caller has named Cholesky factors for CG, the GPU tries to make them where that pays. */
export async function withNamedFactors(
  candidates: Candidate[],
  task: WeighedTask,
  matrix: MatrixFacts | undefined,
  hardware: HardwareFacts,
): Promise<Candidate[]> {
  const [first] = candidates;
  const named = first.method === 'cg' && first.preconditioner.type === 'cholesky';
  if (!named || !matrix || !deviceMayFactor(task, matrix, hardware)) return candidates;
  if (!task.renewable) {
    const analysis = await matrix.analysis(affordableWork(Infinity, matrix, hardware));
    const [own, hosts] = [costOfDeviceFactors, costOfFactorsOnGpu].map((price) =>
      timeOf(price(matrix, analysis), task.solves),
    );
    if (!analysis || hosts <= own) return candidates;
  }
  return [deviceFactored(first.why), ...candidates.with(0, { ...first, why: AFTER_DEVICE })];
}

/** Where Jacobi or multigrid is made for the matrix, it needs less memory and is cheaper to renew. */
function isSuited({ preconditioner: { type } }: Candidate, matrix: MatrixFacts): boolean {
  return type === 'jacobi' || type === 'gmg' || (type === 'amg' && isDiffusive(matrix));
}

async function weighOnEither(
  placed: readonly Weighed[],
  { solves, pointSource }: WeighedTask,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Weighed[]> {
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
