// Factors K − σM, and counts the eigenvalues below σ by the signs of the pivots (Sylvester's law).
// Unknowns without mass add pivots of their own, which are the same at every shift.
import { factorize, type FactorOptions } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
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
import { RefinedInverse } from './refined-inverse.js';
import { kthSize } from './sizes.js';

export interface Shift {
  readonly value: number;
  readonly factors: CompleteFactors;
  readonly inverse: RefinedInverse;
}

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
      const { factors } = (await this.factor(-FAR * this.pencil.typical()))!;
      return { pivots: notPositive(factors), constraints: 0 };
    }
    const block = scaledMatrix(pick(stored!.K, rows, rows), this.side * problem.scale);
    const factors = (await factorize(block, this.options))!;
    return { pivots: notPositive(factors), constraints: factors.nullity };
  });

  /** Counts the null vectors that K and M share, such as a constant pressure or a redundant constraint. */
  private readonly sharedNullity = once(async (): Promise<number> => {
    if ((await this.massless()).pivots === 0) return 0;
    return (await this.factor(ARBITRARY * this.pencil.typical()))!.factors.nullity;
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
  async regularAt(value: number, pivots: 'single' | undefined): Promise<Shift | undefined> {
    const shift = await this.factor(value, pivots);
    const { nullity, kind } = shift!.factors;
    if (nullity === 0) return shift;
    const shared = await this.sharedNullity();
    if (kind !== 'lu' || shared === 0) return nullity === shared ? shift : undefined;
    // LU may put the spring for a vanished pivot into any row, so the constraints have to yield instead.
    const A = this.matrixAt(value);
    const { rowScales } = await paced(equilibrating(A, true), this.options.pause);
    const { sums } = rowSurvey(this.pencil.stored!.M!);
    const re = rowScales.map((scale, i) => (sums[i] === 0 ? COMPLIANCE / scale ** 2 : 0));
    const yielding = matrixSum(A, -1, diagonalMatrix({ re }));
    const factors = (await factorize(yielding, { ...this.options, only: pivots }))!;
    return factors.nullity === 0
      ? { value, factors, inverse: new RefinedInverse(factors, A) }
      : undefined;
  }

  /** Gives undefined unless the value lies below all eigenvalues. */
  async belowAll(value: number, pivots: 'single' | undefined): Promise<Shift | undefined> {
    const least = (await this.massless()).pivots;
    const shift = await this.factor(value, least === 0 ? 'cholesky' : undefined);
    if (!shift || notPositive(shift.factors) !== least) return undefined;
    return pivots && shift.factors.kind !== 'cholesky' ? this.regularAt(value, pivots) : shift;
  }

  /** Counts the eigenvalues between two values, or all those below the upper one. */
  async count(lower: number | undefined, upper: number): Promise<number> {
    const start = lower === undefined ? (await this.massless()).pivots : await this.index(lower);
    return (await this.index(upper)) - start;
  }

  /** This rises by one at each eigenvalue. In buckling, the pivots count those between 0 and the value. */
  private async index(value: number): Promise<number> {
    const pivots = notPositive((await this.factor(value))!.factors);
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

  private async factor(value: number, only?: FactorOptions['only']): Promise<Shift | undefined> {
    const A = this.matrixAt(value);
    const analysis = (this.analysis ??= this.pencil.problem.analysis?.for(A));
    const factors = await factorize(A, { ...this.options, only, analysis });
    return factors && { value, factors, inverse: new RefinedInverse(factors, A) };
  }
}

/** The pivots of LU say nothing about the eigenvalues, so they give NaN, which equals no count. */
function notPositive({ kind, negatives, nullity }: CompleteFactors): number {
  return kind === 'lu' ? NaN : negatives + nullity;
}
