// The core that every entry point stands on. It holds the checked input, and decides where it is
// solved, in which precision and at which scale. Its products in f64 are what answers are judged by.
import { range } from '../dense/matrix.js';
import { METHODS } from '../drivers/registry.js';
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import {
  addScaled,
  asComplex,
  copyOf,
  F64_ROUNDOFF,
  largestPart,
  type Numbers,
  randomNumbers,
  scaled,
  unitScale,
} from '../matrix/numbers.js';
import { isComplexPart, partsOf, requireNoEntriesNeeded } from '../preconditioners/parse.js';
import type { SetupContext } from '../preconditioners/preconditioner.js';
import type { Spec } from '../preconditioners/spec.js';
import { type BatchRun, Pacer } from '../scheduler/batches.js';
import type { MatrixOperator } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';
import { pauseFor } from '../yield.js';
import { type Attempter, type Conclusion, escalate } from './escalation.js';
import { adjointProduct, hostProduct, type HostProduct } from './host-product.js';
import type { NullSpace } from './null-space.js';
import { type StopRule, stopRule } from './options.js';
import { type Overrides, Placement } from './placement.js';
import { setUp } from './preconditioner-set-up.js';
import type { Recipe } from './recipes.js';
import { type ByNorm, powerNorm, type ScaledSystem, unchanged, unscaled } from './scaling.js';
import {
  requireF32Range,
  scaledSystem,
  type SystemMatrix,
  systemOperator,
} from './system-matrix.js';
import type { Transformed } from './transform.js';
import type { Arithmetic, DeviceOptions, Outcome, StopOptions } from './types.js';

export interface Extras {
  readonly overrides?: Overrides | undefined;
  /** The caller's preconditioner for A, and then any for other matrices. */
  readonly specs?: readonly (Spec | undefined)[];
  /** The caller's vectors. The problem is complex if any of them is. */
  readonly vectors?: readonly (Numbers | undefined)[];
}

/** Of the work in one workspace. */
export interface Layout {
  readonly complex?: boolean;
  readonly lanes?: number | undefined;
  /** Whether A should also give residuals in float pairs. */
  readonly precise?: boolean;
  /** A further factor on A. */
  readonly factor?: number | undefined;
}

const FACTORS: readonly Spec['type'][] = ['ilu0', 'block-ilu0', 'ic0', 'ilut', 'ict', 'lu'];

export class Problem {
  readonly rows: number;
  readonly cols: number;
  readonly placement: Placement;
  /** With A as the caller gave it. */
  product: HostProduct;
  /** Known once the problem is prepared. */
  system!: ScaledSystem;
  /** Of a square matrix, as far as it is known. */
  nullSpace: NullSpace | undefined;
  /** Products with a vector: those made here, and those that the drivers add. */
  products = 0;
  private backward: HostProduct | undefined;
  private complexInput: boolean;
  private byNorm: ByNorm | undefined;

  constructor(
    public A: SystemMatrix,
    private readonly options: DeviceOptions & StopOptions,
    { overrides = {}, specs = [], vectors = [] }: Extras = {},
  ) {
    [this.rows, this.cols] = [A.rows, A.cols];
    const parts = specs.flatMap(partsOf);
    const hasOperator = Boolean(A.free) || parts.some(({ type }) => type === 'operator');
    this.placement = new Placement(options, overrides, hasOperator);
    if (A.free && !A.free.operator.apply && !options.device) {
      throw new KrylovError(
        'invalid-matrix',
        'An operator needs an apply function, or else the option device for its encode function.',
      );
    }
    if (A.free) requireNoEntriesNeeded(specs[0]);
    this.product = hostProduct(A, this.placement);
    this.complexInput = vectors.some((vector) => vector?.im) || parts.some(isComplexPart);
  }

  get complex(): boolean {
    return this.complexInput || Boolean(this.A.values.im);
  }

  /** The precision to start in. A caller's shader has no float pairs to offer. */
  get precision(): Arithmetic {
    if (!this.placement.gpu) return 'f64';
    return this.A.free ? 'f32' : (this.options.precision ?? 'mixed');
  }

  /** If `raised`, float pairs take the place of mixed precision. */
  startingPrecision(raised: boolean): Arithmetic {
    return raised && this.precision === 'mixed' ? 'extended' : this.precision;
  }

  /** The power of two that the methods see A multiplied by. */
  get scale(): number {
    return this.system.scale;
  }

  /** Whether the host's products go through a caller's shader, and so have the precision of f32. */
  get confirmsInF32(): boolean {
    const operator = this.A.free?.operator;
    const needsAdjoint = this.byNorm && this.byNorm.adjoint !== false;
    return Boolean(operator && (!operator.apply || (needsAdjoint && !operator.applyAdjoint)));
  }

  /** The unit roundoff of the host's products. */
  get roundoff(): number {
    return this.confirmsInF32 ? this.placement.backend.roundoff.ordinary : F64_ROUNDOFF;
  }

  /**
   * The caller's tolerances, with defaults that can be reached. Corrections from the host's
   * residual get as far as the host's products; work without them, as far as its own arithmetic.
   */
  stopRule(
    size: number,
    corrected: boolean = true,
    options: DeviceOptions & StopOptions = this.options,
  ): StopRule {
    const single = corrected ? this.confirmsInF32 : this.precision === 'f32';
    return stopRule(single ? { ...options, precision: 'f32' } : options, size);
  }

  /** `factor` times a caller's vector, complex if the problem is. */
  adopt(vector: Numbers, factor: number = 1, then: number = 1): Numbers {
    return scaled(this.complex ? asComplex(vector) : vector, factor, then);
  }

  /** A solution in the caller's units, given the factor that its right-hand side was adopted with. */
  restore(x: Numbers, factor: number): Numbers {
    return unscaled(x, 1 / this.scale, factor);
  }

  /** Places and prepares the problem for as long as `work` takes. */
  async open<Result>(
    how: Recipe | ByNorm | undefined,
    work: () => Promise<Result>,
  ): Promise<Result> {
    const { signal } = this.options;
    signal?.throwIfAborted();
    try {
      await this.placement.choose(this.A);
      if (how && 'powerSteps' in how) await this.scaleByNorm(how);
      else await this.prepare(how, { pause: pauseFor(signal), reuse: (_, compute) => compute() });
      return await work();
    } finally {
      this.release();
    }
  }

  /** Scales the matrix by its largest entry, and does the set-up that a recipe asks for. */
  async prepare(
    recipe: Recipe | undefined,
    host: Pick<SetupContext, 'reuse' | 'pause'>,
  ): Promise<void> {
    const { A } = this;
    const changed = recipe && (recipe.equilibrate || recipe.order);
    const own = changed ? (await import('./transform.js')).transform(A, recipe) : unchanged(A);
    const scale = unitScale(changed ? largestPart(own.matrix.values) : await this.product.size());
    const matrix = scaledSystem(own.matrix, scale);
    const preconditioner =
      recipe &&
      (await setUp(recipe.preconditioner, await this.regular(matrix, own, recipe), {
        ...host,
        scale,
        constant: own.constant,
        hermitian: recipe.hermitian,
        definite: METHODS[recipe.method].hermitian ?? false,
      }));
    this.system = { ...own, matrix, scale, norm: 0, preconditioner };
  }

  /** Takes a matrix of the same size. The problem has to be prepared again. */
  replaceMatrix(A: SystemMatrix): void {
    this.release();
    [this.A, this.nullSpace] = [A, undefined];
    [this.product, this.backward] = [hostProduct(A, this.placement), undefined];
  }

  get adjointProduct(): HostProduct {
    return (this.backward ??= adjointProduct(this.A, this.placement));
  }

  /** This and the next two are in the units of the scaled matrix. */
  multiply(x: Numbers): Promise<Numbers> {
    return this.through(this.product, x);
  }

  multiplyAdjoint(y: Numbers): Promise<Numbers> {
    return this.through(this.adjointProduct, y);
  }

  /** b − Ax, or b − Aᴴx. */
  async residual(b: Numbers, x: Numbers, adjoint: boolean = false): Promise<Numbers> {
    const r = copyOf(b);
    if (largestPart(x) !== 0)
      addScaled(r, -1, await (adjoint ? this.multiplyAdjoint(x) : this.multiply(x)));
    return r;
  }

  /** A new workspace for the present back end, with the scaled matrix in it. */
  workspace(precision: Arithmetic, layout: Layout = {}): { space: Workspace; A: MatrixOperator } {
    const { complex = this.complex, lanes, precise, factor = 1 } = layout;
    const { matrix, scale } = this.system;
    if (this.placement.gpu && !this.byNorm) requireF32Range(matrix);
    const space = new Workspace(this.placement.backend, {
      complex,
      lanes,
      extended: precision === 'extended',
    });
    const own = factor === 1 ? matrix : scaledSystem(this.A, factor * scale);
    return { space, A: systemOperator(space, own, precise) };
  }

  /** Loads a workspace for as long as `work` takes. */
  async run<Result>(space: Workspace, work: (run: BatchRun) => Promise<Result>): Promise<Result> {
    const run = await this.load(space);
    return work(run).finally(() => run.machine.destroy());
  }

  /** The machine is the caller's to destroy. */
  async load(space: Workspace): Promise<BatchRun> {
    const machine = await this.placement.load(space);
    return {
      machine,
      pacer: new Pacer(this.placement.overrides.batchSteps),
      signal: this.options.signal,
    };
  }

  /** Takes `attempt` through precisions and back ends; if `raised`, it skips mixed precision. */
  persist<Reason extends Outcome>(
    attempt: Attempter<Reason>,
    steps: () => number,
    raised: boolean = false,
  ): Promise<Conclusion<Reason>> {
    return escalate(this.placement, this.startingPrecision(raised), attempt, steps);
  }

  /** Frees what the products took on the device. */
  release(): void {
    this.product.release();
    this.backward?.release();
  }

  /** Factors of a singular matrix end in a pivot of rounding noise. Multigrid drops its own. */
  private async regular(A: Csr, own: Transformed, { preconditioner }: Recipe): Promise<Csr> {
    const { nullSpace } = this;
    const { type } = preconditioner;
    if (!nullSpace || !(FACTORS.includes(type) || (type === 'amg' && nullSpace.defect > 0)))
      return A;
    const anchors = own.toInner({ re: nullSpace.anchors() }).re;
    return (await import('./anchors.js')).anchored(A, anchors);
  }

  private async through(product: HostProduct, x: Numbers): Promise<Numbers> {
    this.options.signal?.throwIfAborted();
    this.products++;
    return scaled(await product.multiply(x), this.scale);
  }

  private async scaleByNorm(how: ByNorm): Promise<void> {
    const { adjoint = true, powerSteps, damp = 0 } = (this.byNorm = how);
    const { A } = this;
    this.system = { ...unchanged(A), scale: 1, norm: 0 };
    // Recording a product refuses an operator that lacks a function, before any is called.
    const probe = A.free && this.workspace('f32').A;
    if (adjoint) probe?.adjoint();
    const largest = await powerNorm(
      randomNumbers(this.cols, this.complex, 0),
      range(0, 2 * powerSteps).map(
        (i) => (x) => (adjoint && i % 2 === 1 ? this.multiplyAdjoint(x) : this.multiply(x)),
      ),
    );
    const scale = unitScale(Math.max(largest, damp));
    this.system = { ...unchanged(scaledSystem(A, scale)), scale, norm: largest * scale };
  }
}
