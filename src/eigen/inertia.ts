// Factors K − σM, and counts the eigenvalues below σ by the signs of the pivots (Sylvester's law).
// Unknowns without mass add pivots of their own, which are the same at every shift.
import { factorize, type FactorOptions } from '../direct/factorize.js';
import type { PatternAnalysis } from '../direct/pattern-analysis.js';
import { type Csr, scaledMatrix } from '../matrix/csr.js';
import { equilibrating } from '../matrix/equilibrate.js';
import { unitScale } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix, indexRange, pick } from '../matrix/rearrange.js';
import { rowSurvey } from '../matrix/survey.js';
import { optionError } from '../option-checks.js';
import { once } from '../scheduler/operator.js';
import { paced } from '../yield.js';
import type { Pencil } from './pencil.js';
import { notPositive, type Pivots, pivotsOf } from './pivots.js';
import { RefinedInverse, regularInverse } from './refined-inverse.js';
import { kthSize } from './sizes.js';

/** So many typical eigenvalues away, a shift is beyond all others, yet rounding has not wiped out K. */
const FAR = 1e8;
/** So many typical eigenvalues are no eigenvalue except by a rare accident. */
const ARBITRARY = -0.3183098861837907;
/** If the typical row is so much stiffer than the softest, most rows are held by penalties. */
const MOST_CONTRAST = 1e4;
/** Redundant constraints yield by this share of their rows' size, which refinement takes back. */
const COMPLIANCE = 1e-11;

/** With a `side` of −1, the shifts and eigenvalues are those of −K. */
export class Inertia {
  private analysis: PatternAnalysis | undefined;
  /** A shift below this size leaves the size of the inverse to K. */
  private readonly unit: number;

  /** Gives the pivots that are not positive below all eigenvalues, and the constraints among them. */
  private readonly massless = once(async (): Promise<{ pivots: number; constraints: number }> => {
    const { mass, stored, problem } = this.pencil;
    if (mass.rank === problem.rows || mass.stiffnessSign) return { pivots: 0, constraints: 0 };
    const { sums } = rowSurvey(stored!.M!);
    const rows = indexRange(0, problem.rows).filter((i) => sums[i] === 0);
    if (rows.length + mass.rank < problem.rows) {
      const far = await this.pivotsAt(-FAR * this.pencil.typical());
      return { pivots: notPositive(far), constraints: 0 };
    }
    const block = scaledMatrix(pick(stored!.K, rows, rows), this.side * problem.scale);
    const own = (await pivotsOf(block, this.options))!;
    return { pivots: notPositive(own), constraints: own.nullity };
  });

  /** Counts the null vectors that K and M share, such as a constant pressure or a redundant constraint. */
  private readonly sharedNullity = once(async (): Promise<number> => {
    if ((await this.massless()).pivots === 0) return 0;
    return (await this.pivotsAt(ARBITRARY * this.pencil.typical())).nullity;
  });

  constructor(
    private readonly pencil: Pencil,
    private readonly side: 1 | -1,
    /** So many eigenvalues are wanted. */
    private readonly k: number,
    private readonly options: FactorOptions,
  ) {
    this.unit = Math.min(pencil.typical(), MOST_CONTRAST * (kthSize(pencil.ratios(), k) ?? 1));
  }

  /** Each constraint takes one of the finite eigenvalues that the rank of M allows. */
  async requireFinite(): Promise<void> {
    const { k } = this;
    const { rank } = this.pencil.mass;
    const { constraints } = await this.massless();
    if (k <= rank - constraints) return;
    const finite = rank - constraints + (await this.sharedNullity());
    if (k > finite)
      throw optionError(
        `Option k is ${k}, but the constraints in A leave only ${finite} finite eigenvalues.`,
      );
  }

  /** Gives undefined if the value is an eigenvalue. */
  async regularAt(value: number, parallel: boolean): Promise<RefinedInverse | undefined> {
    const A = this.matrixAt(value);
    const factors = (await factorize(A, { ...this.optionsFor(A, undefined), parallel }))!;
    const shared = factors.nullity && (await this.sharedNullity());
    if (factors.nullity === (factors.kind === 'lu' ? 0 : shared))
      return new RefinedInverse(factors, A);
    factors.release();
    if (factors.kind !== 'lu' || shared === 0) return undefined;
    // LU may put the spring for a vanished pivot into any row, so the constraints have to yield instead.
    const { rowScales } = await paced(equilibrating(A, true), this.options.pause);
    const { sums } = rowSurvey(this.pencil.stored!.M!);
    const re = rowScales.map((scale, i) => (sums[i] === 0 ? COMPLIANCE / scale ** 2 : 0));
    const yielding = matrixSum(A, -1, diagonalMatrix({ re }));
    return regularInverse(await factorize(yielding, { ...this.options, parallel }), A);
  }

  /** Gives undefined unless the value lies below all eigenvalues. */
  async belowAll(value: number, parallel: boolean): Promise<RefinedInverse | undefined> {
    const [A, least] = [this.matrixAt(value), (await this.massless()).pivots];
    const options = this.optionsFor(A, least === 0 ? 'cholesky' : undefined);
    const factors = await factorize(A, { ...options, parallel });
    if (factors && notPositive(factors) === least) return new RefinedInverse(factors, A);
    factors?.release();
    return undefined;
  }

  /** Counts the eigenvalues between two values, or all those below the upper one. */
  async count(lower: number | undefined, upper: number): Promise<number> {
    const start = lower === undefined ? (await this.massless()).pivots : await this.index(lower);
    return (await this.index(upper)) - start;
  }

  /** This rises by one at each eigenvalue. In buckling, the pivots count those between 0 and the value. */
  private async index(value: number): Promise<number> {
    const pivots = notPositive(await this.pivotsAt(value));
    return this.pencil.mass.stiffnessSign && value < 0 ? -pivots : pivots;
  }

  /** Gives the shifted matrix at about size 1, which keeps its inverse within f32. */
  private matrixAt(value: number): Csr {
    const { pencil, side, unit } = this;
    return scaledMatrix(
      pencil.shifted(side * value),
      side * unitScale(Math.max(unit, Math.abs(value))),
    );
  }

  private async pivotsAt(value: number): Promise<Pivots> {
    const A = this.matrixAt(value);
    return (await pivotsOf(A, this.optionsFor(A, undefined)))!;
  }

  /** All shifts have one pattern, and so share its analysis. */
  private optionsFor(A: Csr, only: FactorOptions['only']): FactorOptions {
    this.analysis ??= this.pencil.problem.analysis?.for(A);
    return { ...this.options, only, analysis: this.analysis };
  }
}
