// A regularization problem on the host, in f64 and in the units that the methods work in.
import { columnsOf, orthonormalBasis } from '../dense/columns.js';
import { KrylovError } from '../errors.js';
import { addScaled, norm, type Numbers, unitScale, zeros } from '../matrix/numbers.js';
import { optionError } from '../option-checks.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { type PreconditionerFactor, smoothingFactor, spectralFactor } from './factors.js';
import type { Start } from './process.js';
import type { RegularizeSettings } from './settings.js';

/**
 * The norm of b. CGLS squares ‖A·Aᴴr‖, which has far to fall in an ill-posed problem, so this is
 * as high as leaves room for the square of a noisy x.
 */
const DATA_NORM = 2 ** 30;
/** The default step of the implicit iteration, in those of Landweber. */
const IMPLICIT_STEP = 100;

export class ScaledData {
  /** The factor on the caller's b. */
  readonly unit: number;
  readonly b: Numbers;
  /** ‖Aᴴb‖, if there is damping. */
  normalReference = 0;
  start!: Start;
  factor: PreconditionerFactor | undefined;

  private constructor(
    readonly A: PreparedProblem,
    b: Numbers,
    readonly settings: RegularizeSettings,
  ) {
    const guess = settings.x0 ? norm(settings.x0) / A.scale : 0;
    this.unit = Math.min(DATA_NORM * unitScale(Math.max(norm(b), guess)), 2 ** 1000);
    this.b = A.adopt(b, this.unit);
  }

  static async prepare(
    A: PreparedProblem,
    b: Numbers,
    settings: RegularizeSettings,
  ): Promise<ScaledData> {
    const data = new ScaledData(A, b, settings);
    await data.findStart();
    return data;
  }

  /** Whether the method runs on the normal equations. */
  get normalEquations(): boolean {
    return this.settings.arnoldi && this.settings.damp !== 0;
  }

  residual(x: Numbers): Promise<Numbers> {
    return this.A.residual(this.b, x);
  }

  /** Aᴴr − damp²·x */
  async gradient(x: Numbers, r: Numbers, damp: number): Promise<Numbers> {
    const gradient = await this.A.multiplyAdjoint(r);
    addScaled(gradient, -(damp ** 2), x);
    return gradient;
  }

  private async findStart(): Promise<void> {
    const { A, settings } = this;
    const { x0, smoothingPrior, preconditioner } = settings;
    const x = x0 ? A.adopt(x0, this.unit, 1 / A.scale) : zeros(A.cols, A.complex);
    if (!Number.isFinite(norm(x)))
      throw new KrylovError('out-of-range', 'The residual of x0 overflows; scale it down.');
    if (preconditioner) this.factor = spectralFactor(preconditioner, A.scale);
    if (smoothingPrior) {
      const smoothing = await smoothingFactor(A, smoothingPrior);
      addScaled(x, 1, smoothing.fit(await this.residual(x)));
      this.factor = smoothing.factor;
    }
    if (settings.damp !== 0) this.normalReference = norm(await A.multiplyAdjoint(this.b));
    // The paper starts from μ = 1, in units in which ‖b‖ = 1 and ‖Aᴴb‖ = 2.
    const damp =
      settings.damp === 'search'
        ? this.normalReference / (2 * norm(this.b) || 1)
        : settings.damp * A.scale;
    const r = await this.residual(x);
    this.start = {
      x,
      residual: this.normalEquations ? await this.gradient(x, r, damp) : r,
      damp,
      stepSize: this.stepSize(),
      prior: columnsOf(orthonormalBasis(A.cols, settings.prior), A.complex),
    };
  }

  private stepSize(): number {
    const { A } = this;
    const { method, stepSize } = this.settings;
    const natural = 1 / (A.norm || 1) ** 2;
    if (stepSize === undefined) return method === 'implicit' ? IMPLICIT_STEP * natural : natural;
    const own = stepSize / A.scale / A.scale;
    if (method !== 'landweber' || own < 2 * natural) return own;
    const limit = (2 * natural * A.scale * A.scale).toPrecision(3);
    throw optionError(
      `Option stepSize is ${stepSize}, but Landweber diverges from 2/‖A‖² ≤ ${limit} on.`,
    );
  }
}
