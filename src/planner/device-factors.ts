// Where Cholesky factors that the GPU makes itself come among the plans. The host's always follow them.
import { HARDWARE_MODEL } from '../backends/webgpu/model.js';
import type { Analysis } from '../direct/analysis.js';
import { workWithin } from '../direct/limits.js';
import { type Candidate, isSuited, NO_PRECONDITIONER } from './candidates.js';
import { costOfFactors, costOfFactorsOnGpu, timeOf } from './costs.js';
import type { MatrixFacts } from './facts.js';
import { type Cost, type HardwareFacts, inverseOf, isBoundToGpu } from './plan.js';
import { PRICES, THRESHOLDS } from './table.js';

interface Task {
  readonly solves: number;
  readonly pointSource?: number | undefined;
  readonly renewable?: boolean | undefined;
}

const FIRST = 'The matrix may be definite, and the GPU can make its Cholesky factors itself.';
const AFTER = 'The GPU could not make good enough factors in f32, so the host makes them in f64.';

/** An integrated GPU takes so many milliseconds for each multiplication that the host would do. */
const MULTIPLICATION = PRICES.deviceFactors.flops / HARDWARE_MODEL.integratedFlops;

export function deviceFactored(why: string, maxWork?: number): Candidate {
  const factors = { type: 'cholesky', maxWork, onDevice: true } as const;
  return { method: 'cg', preconditioner: NO_PRECONDITIONER, factors, backend: 'webgpu', why };
}

/** The multiplications of the largest factorization that takes a GPU this time and fits into memory. */
export function affordableOnDevice(milliseconds: number, { memoryLimit }: HardwareFacts): number {
  return Math.min(milliseconds / MULTIPLICATION, workWithin(memoryLimit));
}

/** The host only orders the unknowns. The GPU factors, tries the factors out, and applies them. */
export function costOnDevice(
  matrix: MatrixFacts,
  analysis?: Pick<Analysis, 'work' | 'entries'>,
): Cost {
  const { entry, pipelines, steps } = PRICES.deviceFactors;
  const { step } = costOfFactorsOnGpu(matrix, analysis);
  const ordering = costOfFactors(matrix, analysis && { work: 0, entries: 0 }).setup;
  const compiling = (PRICES.firstSolve.pipelines + pipelines) * HARDWARE_MODEL.pipeline;
  const factoring = entry * matrix.entries + (analysis?.work ?? 0) * MULTIPLICATION;
  return { setup: ordering + compiling + factoring + steps * step, step, steps };
}

/** Puts them first if they beat the first candidate, and else before the host's factors of a large matrix. */
export async function amongWeighed(
  weighed: Candidate[],
  { solves, pointSource, renewable }: Task,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Candidate[]> {
  const at = weighed.findIndex(({ factors }) => factors);
  if (at < 0 || (pointSource !== undefined && (await matrix.decaysFrom(pointSource))))
    return weighed;
  const [first, byHost] = [weighed[0], weighed[at]];
  const later = weighed.with(at, { ...byHost, why: AFTER });
  const allowed = (at === 0 ? 1 : THRESHOLDS.factorPreference) * timeOf(first.cost!, solves);
  // A caller's frames need them anyway.
  const preferred = at === 0 && renewable;
  const spare = at === 0 ? Infinity : allowed - timeOf(costOnDevice(matrix), solves);
  if (spare > 0 && !isSuited(first, matrix)) {
    const analysis = await matrix.analysis(affordableOnDevice(spare, hardware));
    const cost = costOnDevice(matrix, analysis);
    if (analysis && (preferred || timeOf(cost, solves) < allowed))
      return [{ ...deviceFactored(FIRST), cost }, ...(at === 0 ? later : weighed)];
  }
  if (at === 0 || matrix.entries < THRESHOLDS.deviceSetupEntries) return weighed;
  const maxWork = affordableOnDevice(byHost.factors!.maxWork! * PRICES.multiplication, hardware);
  return later.toSpliced(at, 0, { ...deviceFactored(byHost.why, maxWork), cost: byHost.cost });
}

/**
 * Puts them before factors that the caller has named, where that pays. Method 'direct' promises the
 * accuracy of f64 factors unless the caller has chosen the GPU.
 */
export async function beforeNamed(
  candidates: Candidate[],
  { solves, renewable }: Task,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<Candidate[]> {
  const [first] = candidates;
  const { method, why } = first;
  const forCg = method === 'cg' && inverseOf(first).type === 'cholesky';
  if (!forCg && !(method === 'direct' && isBoundToGpu(hardware))) return candidates;
  if (!(forCg && renewable)) {
    const analysis = await matrix.analysis(affordableOnDevice(Infinity, hardware));
    const [own, hosts] = [costOnDevice, costOfFactorsOnGpu].map((price) =>
      timeOf(price(matrix, analysis), solves),
    );
    if (!analysis || hosts <= own) return candidates;
  }
  return [{ ...deviceFactored(why), method }, ...candidates.with(0, { ...first, why: AFTER })];
}
