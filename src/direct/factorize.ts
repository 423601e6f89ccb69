// Chooses the kind of complete factorization that a matrix allows, and makes room for it.
import { KrylovError } from '../errors.js';
import { transpose, type Csr, type Pattern } from '../matrix/csr.js';
import { equilibrating } from '../matrix/equilibrate.js';
import { matchRowsToColumns } from '../matrix/matching.js';
import { gather, planes } from '../matrix/numbers.js';
import { indexRange, picking, positionsIn } from '../matrix/rearrange.js';
import { findAsymmetry, rowSurvey, searchAsymmetry } from '../matrix/survey.js';
import { paced, type Pause } from '../yield.js';
import { analyse } from './analysis.js';
import { Arena } from './arena.js';
import { CompleteFactors } from './factors.js';
import type { FactorKind } from './front.js';
import { LARGEST_ARENA_BYTES, workWithin } from './limits.js';
import { Multifrontal, planArena, type ArenaPlan } from './multifrontal.js';
import type { Analysis } from './tree.js';

export interface FactorOptions {
  readonly pause: Pause;
  readonly memoryLimit: number;
  readonly maxWork?: number | undefined;
  /** 'cholesky' gives undefined for a matrix that is not semidefinite. 'single' takes no pivots in pairs. */
  readonly only?: 'cholesky' | 'single' | undefined;
  /** Keeps what depends on the pattern alone. */
  readonly kept?: Kept | undefined;
}

export interface Kept {
  /** Of the matrix with its rows in their own order. */
  analysis?: Analysis | undefined;
  /** For LU: the row to put opposite each column, and the analysis of that. */
  matched?: { rows: Int32Array; analysis: Analysis };
}

/** A diagonal entry of the equilibrated matrix below this calls for a matching. */
const WEAK_DIAGONAL = 0.01;

export async function factorize(
  A: Csr,
  options: FactorOptions,
): Promise<CompleteFactors | undefined> {
  const { pause, only, kept = {} } = options;
  const own = async (): Promise<Analysis> => (kept.analysis ??= await analysed(A, options));
  const hermitian = !(await paced(searchAsymmetry(A), pause));
  const { diagonal, maxima } = rowSurvey(A);
  const sign = signOf(diagonal, maxima);
  if (hermitian && sign) {
    const analysis = await own();
    const sizes = gather({ re: diagonal }, analysis.order).re;
    for (let i = 0; i < sizes.length; i++) sizes[i] = Math.abs(sizes[i]) || 1;
    const factors = await eliminate(A, analysis, 'cholesky', options, { sizes, sign });
    if (factors) return factors;
  }
  if (only === 'cholesky') return undefined;
  const symmetric = !only && (hermitian || (Boolean(A.values.im) && isComplexSymmetric(A)));
  const scaled = await paced(equilibrating(A, symmetric), pause);
  if (symmetric) {
    const factors = await eliminate(
      scaled.matrix,
      await own(),
      hermitian ? 'hermitian' : 'symmetric',
      options,
      scaled,
    );
    if (factors) return factors;
  }
  const weak = rowSurvey(scaled.matrix).diagonalSizes.some(
    (size) => Math.abs(size) < WEAK_DIAGONAL,
  );
  if (!weak) return eliminate(scaled.matrix, await own(), 'lu', options, scaled);
  // Pivoting makes up for a matching that new values have outdated.
  const rows =
    kept.matched?.rows ?? (await paced(matchRowsToColumns(scaled.matrix), pause, 'matching'));
  const matched = await paced(picking(scaled.matrix, rows, indexRange(0, A.rows)), pause);
  kept.matched ??= { rows, analysis: await analysed(matched, options) };
  return eliminate(matched, kept.matched.analysis, 'lu', options, { ...scaled, rows });
}

/** That of all diagonal entries in rows that are not empty, or else 0. */
function signOf(diagonal: Float64Array, maxima: Float64Array): number {
  let sign = 0;
  for (let i = 0; i < diagonal.length; i++) {
    sign ||= Math.sign(diagonal[i]);
    if (maxima[i] > 0 && sign * diagonal[i] <= 0) return 0;
  }
  return sign || 1;
}

function isComplexSymmetric(A: Csr): boolean {
  return planes(A.values).every((re) => !findAsymmetry({ ...A, values: { re } }));
}

async function analysed(
  A: Pattern,
  { pause, memoryLimit, maxWork = Infinity }: FactorOptions,
): Promise<Analysis> {
  const most = Math.min(maxWork, workWithin(memoryLimit));
  const analysis = await paced(analyse(A, most), pause, 'ordering');
  if (analysis) return analysis;
  throw tooLarge('more', memoryLimit);
}

function tooLarge(bytes: string, memoryLimit: number): KrylovError {
  return new KrylovError(
    'too-large',
    `Complete factors would need ${bytes} than the ${Math.min(memoryLimit, LARGEST_ARENA_BYTES)} bytes that memoryLimit and ` +
      "WebAssembly allow. Use method 'auto', or a preconditioner such as 'amg' or 'ilut'.",
  );
}

interface Preparation {
  readonly sizes?: Float64Array;
  readonly sign?: number;
  readonly rows?: Int32Array;
  readonly rowScales?: Float64Array;
  readonly colScales?: Float64Array;
}

async function eliminate(
  A: Csr,
  analysis: Analysis,
  kind: FactorKind,
  { pause, memoryLimit }: FactorOptions,
  { sizes = new Float64Array(A.rows), sign = 1, rows, rowScales, colScales }: Preparation,
): Promise<CompleteFactors | undefined> {
  const transposed = kind === 'lu' ? transpose(A) : undefined;
  const planFor = (slack: number): ArenaPlan =>
    planArena(analysis, kind, Boolean(A.values.im), slack);
  const fits = ({ length }: ArenaPlan): boolean =>
    8 * length <= Math.min(memoryLimit, LARGEST_ARENA_BYTES);
  // Memory that is never touched costs nothing, so the first try is generous if it may be.
  const first =
    kind === 'cholesky' ? 1 : ([2, 1.4, 1.1].find((slack) => fits(planFor(slack))) ?? 1);
  for (let slack = first; ; slack *= 1.5) {
    const plan = planFor(slack);
    if (!fits(plan)) throw tooLarge(`${8 * plan.length} bytes, more`, memoryLimit);
    const arena = await Arena.of(plan.length);
    const numeric = new Multifrontal(A, transposed, analysis, arena, plan, kind, sizes, sign);
    const outcome = await paced(numeric.run(), pause, 'factorization');
    if (outcome === 'indefinite') return undefined;
    if (outcome === 'crowded') continue;

    const inOrder = numeric.pivotOrders.map((places, side) => {
      // A postponed pivot has changed the order, which the fronts' rows have to follow.
      if (kind !== 'cholesky')
        renumber(
          arena.integers.subarray(plan.indices[side], plan.indices[side] + numeric.indexCount),
          positionsIn(places),
        );
      return renumber(places, analysis.order);
    });
    const sides = [rows ? renumber(inOrder[0], rows) : inOrder[0], inOrder.at(-1)!].map(
      (unknowns, side) => {
        const re = side === 0 ? rowScales : colScales;
        return { unknowns, scales: re && gather({ re }, unknowns).re };
      },
    );
    return new CompleteFactors(
      kind,
      arena,
      plan,
      analysis.childCounts.length,
      numeric,
      sides,
      sign,
    );
  }
}

function renumber(indices: Int32Array, numbers: Int32Array): Int32Array {
  for (let i = 0; i < indices.length; i++) indices[i] = numbers[indices[i]];
  return indices;
}
