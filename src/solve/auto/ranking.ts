// The one place where 'auto' weighs its options: which recipes in which order, and each on which side.
import { workWithin } from '../../direct/limits.js';
import type { Csr } from '../../matrix/csr.js';
import { searchBreadthFirst } from '../../matrix/graph.js';
import type { Numbers } from '../../matrix/numbers.js';
import { rowSurvey, sampledRows } from '../../matrix/survey.js';
import type { Problem } from '../../problem/problem.js';
import { propertiesOf } from '../../matrix/properties.js';
import { isDiffusive, type Recipe } from '../../problem/recipes.js';
import type { Pause } from '../../yield.js';
import {
  costOfFactors,
  costOnCpu,
  costOnGpu,
  timeOf,
  workIn,
  type Cost,
} from '../../problem/costs.js';

export interface Ranked extends Recipe {
  readonly cost: Cost;
  /** It runs there although a GPU is at hand. */
  readonly onCpu?: boolean;
}

export interface Expectations {
  readonly solves: number;
  /** A row in which b is not zero, if it is zero nearly everywhere. */
  readonly source: number | undefined;
}

/** Factors are exact and never fail to converge, so they may be this much slower and still win. */
const PREFERENCE = 1.5;
/** Where x decays from a point source, only factors get its tiny entries right. */
const DECAY = { preference: 50, weight: 0.98, logarithm: 6 };
/** Any choice is fast enough below this. */
const UNNOTICED_MILLISECONDS = 20;

const DIRECT: Recipe = { method: 'direct', preconditioner: { type: 'lu' } };

export async function rank(
  { A, placement, analysis: pattern }: Problem,
  recipes: readonly Recipe[],
  { solves, source }: Expectations,
  pause: Pause,
): Promise<Ranked[]> {
  const matrix = propertiesOf(A);
  const ranked = recipes.map((recipe): Ranked => {
    const [cpu, gpu] = [costOnCpu(recipe, matrix), costOnGpu(recipe, matrix)];
    const onGpu = placement.gpu && timeOf(gpu, solves) < timeOf(cpu, solves);
    return { ...recipe, cost: onGpu ? gpu : cpu, onCpu: !onGpu && placement.automatic };
  });
  // A solve that was given to a GPU stays there, where triangular solves are the last resort.
  if (placement.gpu && !placement.automatic) return ranked;

  const ladder = ranked.filter(
    ({ preconditioner, onCpu }) => preconditioner.type !== 'fsai' || !onCpu,
  );
  const weight = (matrix.hermitian ? 1 : 2) * (A.values.im ? 3 : 1);
  const decays = source !== undefined && decaysFrom(A, source);
  const allowed = ({ cost }: Ranked): number =>
    UNNOTICED_MILLISECONDS + (decays ? DECAY.preference : PREFERENCE) * timeOf(cost, solves);
  const most = (rival: Ranked): number =>
    Math.min(workIn(allowed(rival)) / weight, workWithin(placement.memoryLimit));
  const direct = { ...DIRECT, cost: costOfFactors(matrix, weight), onCpu: placement.automatic };
  // Roads and other thin graphs hardly fill in, and are hard for multigrid.
  const thin = matrix.entries < 4 * matrix.rows && ladder[0].preconditioner.type === 'amg';
  if (thin || timeOf(direct.cost, solves) * 2 < allowed(ladder[0])) {
    const analysis = await pattern.within(most(ladder[0]), pause);
    if (analysis) direct.cost = costOfFactors(matrix, weight, analysis);
    if (analysis && timeOf(direct.cost, solves) < allowed(ladder[0])) return [direct, ...ladder];
  }
  const [first, ...others] = ladder;
  const incomplete =
    others.find(({ preconditioner }) => preconditioner.type === 'ilut') ?? others[0];
  const fallback = {
    ...direct,
    cost: { ...direct.cost, setup: Math.max(direct.cost.setup, timeOf(first.cost, solves)) },
  };
  return [first, { ...fallback, maxWork: 4 * most(incomplete) }, ...others];
}

export function pointSourceOf({ re }: Numbers): number | undefined {
  let spare = re.length / 20;
  for (let i = 0; i < re.length && spare >= 0; i++) if (re[i] !== 0) spare--;
  const row = spare >= 0 ? re.findIndex((value) => value !== 0) : -1;
  return row < 0 ? undefined : row;
}

/** Where rows sum to a share s of their diagonal, x falls by about exp(−2√s) from one neighbour to the next. */
function decaysFrom(A: Csr, source: number): boolean {
  const matrix = propertiesOf(A);
  if (!matrix.signedDiagonal) return false;
  if (matrix.meanOffDiagonalWeight < DECAY.weight) return true;
  const { realSums, diagonal } = rowSurvey(A);
  const shares = Float64Array.from(
    sampledRows(A.rows),
    (row) => realSums[row] / diagonal[row] || 0,
  );
  const rate = 2 * Math.sqrt(shares.toSorted()[shares.length >> 1]);
  const falls = (steps: number): boolean => rate * steps > DECAY.logarithm;
  return isDiffusive(matrix) && falls(A.rows) && falls(searchBreadthFirst(A, source).levels);
}
