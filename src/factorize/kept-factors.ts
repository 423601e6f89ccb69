// The factors behind a Factorization. They follow new values in place where they can, and are made
// afresh where the kind or the pivots have to change.
import { ORDERING_FORMS } from '../direct/analysis.js';
import { factoring } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import { NUMERIC_FORMS } from '../direct/numeric-forms.js';
import { loadAnalysis, PatternAnalysis } from '../direct/pattern-analysis.js';
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import { type Numbers, zeros } from '../matrix/numbers.js';
import { isComplexSymmetric, requireHermitian } from '../matrix/survey.js';
import { noiseAmongPivots } from '../rank/springs.js';
import { RANK_TOLERANCES } from '../rank/tolerances.js';
import { isWasmAllowed } from '../wasm/modules.js';
import { atOnce, importing, type Job } from '../yield.js';
import type { FactorizeOptions } from './types.js';

/** These raise the threshold for pivots: to 0.01, since no iteration follows, and to 0.25 once rounding has cast doubt on the rank or on a solve. */
const THRESHOLD_GAINS = { usual: 100, strict: 2500 };
/** A pivot of noise can hide another, but seldom a third. */
const MOST_REVEALS = 3;

export class KeptFactors {
  /** This counts the times that the factors were overwritten. */
  version = 0;
  /** The factors are of these values. New ones are written to `next`. */
  values: Numbers;
  next: Numbers;
  private factors: CompleteFactors | undefined;
  /** Whether values that were refused have overwritten the factors. */
  private spoilt = true;
  private destroyed = false;
  private thresholdGain = THRESHOLD_GAINS.usual;
  private readonly analysis: PatternAnalysis;

  constructor(
    private readonly A: Csr,
    private readonly options: FactorizeOptions,
  ) {
    this.values = A.values;
    this.next = zeros(A.colIdx.length, Boolean(A.values.im));
    this.analysis = new PatternAnalysis(A);
  }

  /** This loads all code that later values could need, so that no later job has to wait. */
  *starting(): Job<void> {
    yield* importing(loadAnalysis);
    for (const forms of [ORDERING_FORMS, NUMERIC_FORMS]) {
      yield* importing<unknown>(forms.plain);
      if (isWasmAllowed()) yield* importing(forms.compiled);
    }
    yield* this.revealing(this.values, false);
  }

  requireAlive(): void {
    if (this.destroyed)
      throw new KrylovError('destroyed', 'These factors were destroyed. Call factorize again.');
  }

  get current(): CompleteFactors {
    this.requireAlive();
    if (this.spoilt) this.factor(this.values);
    return this.factors!;
  }

  takeNext(): void {
    const { next } = this;
    this.factor(next);
    this.next = this.values;
    this.values = next;
  }

  /** Pivots afresh, with the highest threshold from now on. Tells whether that is a change. */
  tighten(): boolean {
    if (this.thresholdGain === THRESHOLD_GAINS.strict) return false;
    this.thresholdGain = THRESHOLD_GAINS.strict;
    this.drop();
    return true;
  }

  destroy(): void {
    this.drop();
    this.destroyed = true;
    this.values = this.next = zeros(0, false);
  }

  private drop(): void {
    this.factors?.release();
    [this.factors, this.spoilt] = [undefined, true];
  }

  /** The usual case makes no job, since that would be an allocation. */
  private factor(values: Numbers): void {
    this.spoilt = true;
    this.version++;
    const refactored = this.factors?.refactor(values) ?? false;
    if (refactored && !this.doubtsRank() && noiseAmongPivots(this.factors!) === 0) this.accept();
    else atOnce(this.revealing(values, refactored));
  }

  /** Factors the values unless that is `done` with scales of their own, and again for as long as a pivot turns out to be noise. */
  private *revealing(values: Numbers, done: boolean): Job<void> {
    if (!done || this.factors!.rescaled) yield* this.factoringAfresh(values, 0);
    if (this.doubtsRank() && this.tighten()) yield* this.factoringAfresh(values, 0);
    for (let turn = 0, noise = 0; turn < MOST_REVEALS; turn++) {
      const found = noiseAmongPivots(this.factors!);
      if (found <= noise) break;
      noise = found;
      if (!(yield* this.factors!.refactoring(values, noise)))
        yield* this.factoringAfresh(values, noise);
    }
    this.accept();
  }

  private *factoringAfresh(values: Numbers, noise: number): Job<void> {
    const { analysis, thresholdGain } = this;
    const { kind = 'auto', memoryLimit = Infinity } = this.options;
    const A = { ...this.A, values };
    if (kind === 'cholesky' || (kind === 'ldl' && !isComplexSymmetric(A)))
      requireHermitian(A, `Kind '${kind}'`, "Use kind 'lu'.");
    // Cholesky has no choice of pivots, so another try would only fail again.
    if (kind === 'cholesky' && this.factors) throw notDefinite();
    this.drop();
    const only = kind === 'cholesky' || kind === 'lu' ? kind : undefined;
    this.factors = yield* factoring(A, {
      memoryLimit,
      only,
      analysis,
      refactors: true,
      refines: true,
      thresholdGain,
      noise,
    });
    if (this.factors) return;
    throw only === 'cholesky'
      ? notDefinite()
      : new KrylovError(
          'out-of-range',
          'The factors overflow f64. Scale the rows and columns alike.',
        );
  }

  /** Small pivots let rounding grow, until a pivot that should vanish does not. */
  private doubtsRank(): boolean {
    const { kind, nullity, leastShare } = this.factors!;
    const lenient = kind !== 'cholesky' && this.thresholdGain < THRESHOLD_GAINS.strict;
    return lenient && (nullity > 0 || leastShare < RANK_TOLERANCES.weak);
  }

  private accept(): void {
    if (this.options.kind === 'cholesky' && !isPositiveDefinite(this.factors!)) throw notDefinite();
    this.spoilt = false;
  }
}

export function isHermitian({ kind }: CompleteFactors): boolean {
  return kind === 'cholesky' || kind === 'hermitian';
}

export function isPositiveDefinite(factors: CompleteFactors): boolean {
  return isHermitian(factors) && factors.negatives + factors.nullity === 0;
}

function notDefinite(): KrylovError {
  return new KrylovError(
    'unsuitable-matrix',
    "Kind 'cholesky' needs a positive definite matrix, but a pivot is negative or zero. Use kind 'auto', whose inertia counts them.",
  );
}
