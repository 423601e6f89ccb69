// Chooses the kind of complete factorization that a matrix allows, and makes room for it.
import { KrylovError } from '../errors.js';
import { transpose, type Csr } from '../matrix/csr.js';
import { equilibrating } from '../matrix/equilibrate.js';
import { matchRowsToColumns } from '../matrix/matching.js';
import { gather, planes } from '../matrix/numbers.js';
import { indexRange, picking } from '../matrix/rearrange.js';
import { findAsymmetry, rowSurvey, searchAsymmetry } from '../matrix/survey.js';
import { isExhaustion, Portable } from '../portable/load.js';
import { ADDRESSABLE_BYTES, hasFusedMultiplyAdd } from '../wasm/modules.js';
import { paced, type Pause } from '../yield.js';
import type { Analysis } from './analysis.js';
import { CompleteFactors, FACTOR_KINDS, type FactorKind, type Preparation } from './factors.js';
import { workWithin } from './limits.js';
import type * as Numeric from './numeric/index.js';
import { frontNumbers, INDEFINITE, MORE, TOO_LARGE } from './numeric/kinds.js';
import { PatternAnalysis } from './pattern-analysis.js';

export interface FactorOptions {
  readonly pause: Pause;
  readonly memoryLimit: number;
  readonly maxWork?: number | undefined;
  /** 'cholesky' gives undefined for a matrix that is not semidefinite. 'single' takes no pivots in pairs. */
  readonly only?: 'cholesky' | 'single' | undefined;
  /** This holds what earlier factorizations have learnt of the pattern. It is ignored if the pattern differs. */
  readonly analysis?: PatternAnalysis | undefined;
}

/** A diagonal entry of the equilibrated matrix below this calls for a matching. */
const WEAK_DIAGONAL = 0.01;

const NUMERIC_FORMS = {
  compiled: () =>
    hasFusedMultiplyAdd()
      ? import('./numeric/index.ts?wasm-fused')
      : import('./numeric/index.ts?wasm'),
  plain: () => import('./numeric/index.js'),
};

/** The factors are the caller's to release. */
export async function factorize(
  A: Csr,
  options: FactorOptions,
): Promise<CompleteFactors | undefined> {
  const { pause, only } = options;
  const kept = options.analysis?.for(A) ?? new PatternAnalysis(A);
  const own = (): Promise<Analysis> => analysed(kept, options);
  const hermitian = !(await paced(searchAsymmetry(A), pause));
  const { diagonal, maxima } = rowSurvey(A);
  const sign = signOf(diagonal, maxima);
  if (hermitian && sign) {
    const analysis = await own();
    const sizes = gather({ re: diagonal }, analysis.order).re;
    for (let i = 0; i < sizes.length; i++) sizes[i] = Math.abs(sizes[i]) || 1;
    const factors = await eliminate(A, analysis, 'cholesky', options, { sign }, sizes);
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
    kept.matched?.rows ?? (await paced(matchRowsToColumns(scaled.matrix, true), pause, 'matching'));
  const matched = await paced(picking(scaled.matrix, rows, indexRange(0, A.rows)), pause);
  const known = kept.matched?.analysis ?? new PatternAnalysis(matched);
  const analysis = await analysed(known, options);
  kept.matched = { rows, analysis: known };
  return eliminate(matched, analysis, 'lu', options, { ...scaled, rows });
}

/** Gives the sign that the diagonal has in all rows that are not empty, or else 0. */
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
  pattern: PatternAnalysis,
  { pause, memoryLimit, maxWork = Infinity }: FactorOptions,
): Promise<Analysis> {
  const most = Math.min(maxWork, workWithin(memoryLimit));
  const analysis = await pattern.within(most, pause, Math.min(memoryLimit, ADDRESSABLE_BYTES));
  if (analysis) return analysis;
  throw tooLarge('more', memoryLimit);
}

function tooLarge(bytes: string, memoryLimit: number): KrylovError {
  return new KrylovError(
    'too-large',
    `Complete factors and their set-up would need ${bytes} than the ${Math.min(memoryLimit, ADDRESSABLE_BYTES)} bytes that memoryLimit and ` +
      "WebAssembly allow. Use method 'auto', or a preconditioner such as 'amg' or 'ilut'.",
  );
}

/** `sizes` is what the pivots of Cholesky are compared with. Gives undefined if the kind does not suit. */
async function eliminate(
  A: Csr,
  analysis: Analysis,
  kind: FactorKind,
  { pause, memoryLimit }: FactorOptions,
  { sign = 1, rows, rowScales, colScales }: Preparation,
  sizes?: Float64Array,
): Promise<CompleteFactors | undefined> {
  const { order, shapes, rest, entries, largestFront } = analysis;
  const code = FACTOR_KINDS.indexOf(kind);
  const stack = Math.ceil(kind === 'lu' ? analysis.stack : analysis.stack / 2 + rest.length);
  const numbers = (kind === 'lu' ? 2 : 1) * entries + stack + frontNumbers(code, largestFront);
  const width = A.values.im ? 16 : 8;
  // Beside the numbers lie a copy of the matrix, for LU its transpose, and lists for rows and fronts.
  const copies = (kind === 'lu' ? 2 : 1) * ((4 + width) * A.colIdx.length + 4 * rest.length);
  const lists = copies + (44 + 4 * width) * A.rows + 4 * rest.length + 14 * shapes.length;
  const bytes = width * numbers + lists;
  const mostBytes = Math.min(memoryLimit, ADDRESSABLE_BYTES);
  if (bytes > mostBytes) throw tooLarge(`${bytes} bytes, more`, memoryLimit);
  // Memory that is never touched costs nothing, so pivots that have to wait get room at once.
  const slack = kind === 'cholesky' ? 1 : Math.min(2, Math.sqrt(mostBytes / bytes));

  const size = {
    entries: A.colIdx.length,
    bytes: 2 ** 20 + slack * width * numbers + 2 * lists,
  };
  return Portable.run(size, NUMERIC_FORMS, async (module) => {
    const { exports: numeric } = module;
    const own = await lend(module, A, pause);
    const tree = numeric.assemblyTree(
      module.lendIntegers(order),
      module.lendIntegers(shapes),
      module.lendIntegers(rest),
      largestFront,
      Math.ceil(slack * entries),
      Math.ceil(slack * stack),
      (mostBytes - lists) / 8,
    );
    const transposed = kind === 'lu' ? await lend(module, transpose(A), pause) : own;
    const factors = numeric.begin(own, transposed, tree, code, sign, module.lendReals(sizes));
    for (let state = MORE; state === MORE;) {
      await pause('factorization', Math.min(1, numeric.workOf(factors) / (analysis.work + 1)));
      state = numeric.advance(factors);
      if (state === INDEFINITE) return undefined;
      if (state === TOO_LARGE) throw tooLarge('more', memoryLimit);
    }
    return new CompleteFactors(kind, module, factors, order, { sign, rows, rowScales, colScales });
  }).catch((cause: unknown) => {
    if (!isExhaustion(cause)) throw cause;
    throw new KrylovError(
      'too-large',
      `The host could not allocate the ${bytes} bytes or more that the factors need. Use an iterative method.`,
      { cause },
    );
  });
}

async function lend(
  module: Portable<typeof Numeric>,
  { rowPtr, colIdx, values }: Csr,
  pause: Pause,
): Promise<ReturnType<typeof Numeric.matrix>> {
  const [starts, columns] = [rowPtr, colIdx].map((list) => module.lendIntegers(list));
  await pause();
  return module.exports.matrix(
    starts,
    columns,
    module.lendReals(values.re),
    module.lendReals(values.im),
  );
}
