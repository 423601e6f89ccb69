// Chooses the kind of complete factorization that a matrix allows, and makes room for it.
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import { equilibrating } from '../matrix/equilibrate.js';
import { matchRowsToColumns } from '../matrix/matching.js';
import { indexRange, picking } from '../matrix/rearrange.js';
import { isComplexSymmetric, rowSurvey, searchAsymmetry } from '../matrix/survey.js';
import { isExhaustion, Portable } from '../portable/load.js';
import { ADDRESSABLE_BYTES } from '../wasm/modules.js';
import { type Job, paced, type Pause } from '../yield.js';
import type { Analysis } from './analysis.js';
import { BLOCK_ENTRY_BYTES, mergeFronts, treeOf } from './blocks/merging.js';
import { CompleteFactors, FACTOR_KINDS, type FactorKind } from './factors.js';
import { workWithin } from './limits.js';
import { NUMERIC_FORMS } from './numeric-forms.js';
import { frontNumbers, INDEFINITE, LANES, MORE, TOO_LARGE } from './numeric/kinds.js';
import { PatternAnalysis } from './pattern-analysis.js';

export interface FactorOptions {
  readonly pause: Pause;
  readonly memoryLimit: number;
  readonly maxWork?: number | undefined;
  /** 'cholesky' gives undefined for a matrix that is not semidefinite, and 'lu' ignores any symmetry. */
  readonly only?: 'cholesky' | 'lu' | undefined;
  /** The factors get room to take new values in place, and to refine their solves. */
  readonly refactors?: boolean | undefined;
  readonly refines?: boolean | undefined;
  /** The thresholds for pivots are multiplied by this. */
  readonly thresholdGain?: number | undefined;
  /** Pivots vanish at this share, if it is more than usual. */
  readonly noise?: number | undefined;
  /** A GPU will apply the factors, so they get a low tree, pivots that suit f32, and their blocks. */
  readonly parallel?: boolean | undefined;
  /** This holds what earlier factorizations have learnt of the pattern. It is ignored if the pattern differs. */
  readonly analysis?: PatternAnalysis | undefined;
}

/** This says what is done to the caller's matrix in its factorization. */
interface Preparation {
  /** The factors are of this times the matrix. */
  readonly sign?: number;
  /** Place i holds the caller's row `rows[i]`. */
  readonly rows?: Int32Array;
  readonly rowScales?: Float64Array;
  readonly colScales?: Float64Array;
}

type Choices = Omit<FactorOptions, 'pause'>;

/** A diagonal entry of the equilibrated matrix below this calls for a matching. */
const WEAK_DIAGONAL = 0.01;

/** Factors in f32 have fewer digits to lose, so their pivots have to be this many times larger. */
const F32_THRESHOLD_GAIN = 100;

/** The factors are the caller's to release. */
export async function factorize(
  A: Csr,
  options: FactorOptions,
): Promise<CompleteFactors | undefined> {
  const factors = await paced(factoring(A, options), options.pause);
  try {
    if (options.parallel) await factors?.makeBlocks(options.pause, options.memoryLimit);
    return factors;
  } catch (error) {
    factors?.release();
    throw error;
  }
}

/** Makes factors of the best kind that the matrix allows, without blocks for a GPU. */
export function* factoring(A: Csr, options: Choices): Job<CompleteFactors | undefined> {
  const { only } = options;
  const pattern = options.analysis?.for(A) ?? new PatternAnalysis(A);
  const own = (): Job<Analysis> => analysed(pattern, options);
  const hermitian = only !== 'lu' && !(yield* searchAsymmetry(A));
  const { diagonal, maxima } = rowSurvey(A);
  const sign = signOf(diagonal, maxima);
  if (hermitian && sign) {
    const factors = yield* eliminate(A, yield* own(), 'cholesky', options, { sign });
    if (factors) return factors;
  }
  if (only === 'cholesky') return undefined;
  const symmetric = hermitian || (!only && isComplexSymmetric(A));
  const scaled = yield* equilibrating(A, symmetric);
  if (symmetric) {
    const factors = yield* eliminate(
      A,
      yield* own(),
      hermitian ? 'hermitian' : 'symmetric',
      options,
      scaled,
    );
    if (factors) return factors;
  }
  const weak = rowSurvey(scaled.matrix).diagonalSizes.some(
    (size) => Math.abs(size) < WEAK_DIAGONAL,
  );
  if (!weak) return yield* eliminate(A, yield* own(), 'lu', options, scaled);
  // Pivoting makes up for a matching that new values have outdated.
  const matched = pattern.matched ?? (yield* matching(scaled.matrix));
  const analysis = yield* analysed(matched.analysis, options);
  pattern.matched = matched;
  return yield* eliminate(A, analysis, 'lu', options, { ...scaled, rows: matched.rows });
}

function* matching(A: Csr): Job<NonNullable<PatternAnalysis['matched']>> {
  const job = matchRowsToColumns(A, true);
  let state = job.next();
  for (; !state.done; state = job.next())
    yield { stage: 'matching', fraction: Number(state.value) };
  const rows = state.value;
  return { rows, analysis: new PatternAnalysis(yield* picking(A, rows, indexRange(0, A.rows))) };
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

function* analysed(
  pattern: PatternAnalysis,
  { memoryLimit, maxWork = Infinity, parallel }: Choices,
): Job<Analysis> {
  const most = Math.min(maxWork, workWithin(memoryLimit));
  const analysis = yield* pattern.analysing(
    most,
    Math.min(memoryLimit, ADDRESSABLE_BYTES),
    parallel,
  );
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

/** Gives undefined if the kind does not suit. */
function* eliminate(
  A: Csr,
  analysis: Analysis,
  kind: FactorKind,
  {
    memoryLimit,
    parallel,
    only,
    refactors,
    refines,
    thresholdGain = parallel ? F32_THRESHOLD_GAIN : 1,
    noise = 0,
  }: Choices,
  { sign = 1, rows, rowScales, colScales }: Preparation,
): Job<CompleteFactors | undefined> {
  const { order, shapes, rest, entries, largestFront } = analysis;
  const code = FACTOR_KINDS.indexOf(kind);
  const stack = Math.ceil(kind === 'lu' ? analysis.stack : analysis.stack / 2 + rest.length);
  const numbers = (kind === 'lu' ? 2 : 1) * entries + stack + frontNumbers(code, largestFront);
  const width = A.values.im ? 16 : 8;
  // Beside the numbers lie a copy of the matrix, for LU its transpose, and lists for rows and fronts.
  const copies =
    (width + (kind === 'lu' ? 12 : 4) + (refactors ? 4 : 0)) * A.colIdx.length +
    (kind === 'lu' ? 8 : 4) * rest.length;
  const perRow = 72 + 2 * width + 8 * LANES * (refines ? 5 : 2);
  const lists = copies + perRow * A.rows + 4 * rest.length + 14 * shapes.length;
  const bytes = width * numbers + lists;
  const mostBytes = Math.min(memoryLimit, ADDRESSABLE_BYTES);
  if (bytes > mostBytes) throw tooLarge(`${bytes} bytes, more`, memoryLimit);
  // The blocks are counted exactly once the pivots are known, and will not have fewer entries than this.
  const blocks = parallel ? (kind === 'lu' ? 2 : 1) * mergeFronts(treeOf(shapes)).entries : 0;
  const withBlocks = width * (numbers - stack + (BLOCK_ENTRY_BYTES / 8) * blocks);
  if (withBlocks > memoryLimit)
    throw tooLarge(`${withBlocks} bytes with their blocks for a GPU, more`, memoryLimit);
  // Memory that is never touched costs nothing, so pivots that have to wait get room at once.
  const slack = kind === 'cholesky' ? 1 : Math.min(2, Math.sqrt(mostBytes / bytes));

  const replayBytes = Math.min(2 ** 23, 8 * analysis.work + 2 * width * entries);
  const size = {
    // However small a matrix is, WebAssembly pays where it is factored again and again.
    entries: refactors ? Infinity : A.colIdx.length,
    bytes: 2 ** 20 + slack * width * numbers + 2 * lists + (refactors ? replayBytes : 0),
  };
  try {
    return yield* Portable.job(size, NUMERIC_FORMS, function* (module) {
      const { exports: numeric } = module;
      const [starts, columns, ownOrder] = [A.rowPtr, A.colIdx, order].map((list) =>
        module.lendIntegers(list),
      );
      yield;
      // Without WebAssembly an array is lent as it is, and new values must not reach the caller's.
      const copyOf = (list?: Float64Array): Float64Array =>
        refactors ? module.copyReals(list) : module.lendReals(list);
      const [re, im, left] = [A.values.re, A.values.im, rowScales].map(copyOf);
      const tree = numeric.assemblyTree(
        ownOrder,
        module.lendIntegers(shapes),
        module.lendIntegers(rest),
        largestFront,
        Math.ceil(slack * entries),
        Math.ceil(slack * stack),
        (mostBytes - lists) / 8,
      );
      const factors = numeric.begin(
        numeric.matrix(starts, columns, re, im, left, kind === 'lu' ? copyOf(colScales) : left),
        rows ? module.lendIntegers(order.map((place) => rows[place])) : ownOrder,
        tree,
        code,
        sign,
        thresholdGain,
        noise,
      );
      for (let state = MORE; state === MORE;) {
        yield {
          stage: 'factorization',
          fraction: Math.min(1, numeric.workOf(factors) / (analysis.work + 1)),
        };
        state = numeric.advance(factors);
        if (state === INDEFINITE) return undefined;
        if (state === TOO_LARGE) throw tooLarge('more', memoryLimit);
      }
      const refactoring = refactors
        ? numeric.refactoring(factors, only === 'lu', mostBytes - bytes)
        : undefined;
      return new CompleteFactors(kind, sign, A, module, factors, { refactoring, refines });
    });
  } catch (cause) {
    if (!isExhaustion(cause)) throw cause;
    throw new KrylovError(
      'too-large',
      `The host could not allocate the ${bytes} bytes or more that the factors need. Use an iterative method.`,
      { cause },
    );
  }
}
