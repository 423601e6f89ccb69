// The core that every entry point stands on. It holds the checked input, and decides where it is
// solved, in which precision and at which scale. Its products in f64 are what answers are judged by.
import { range } from '../dense/matrix.js';
import { PatternAnalysis } from '../direct/pattern-analysis.js';
import { METHODS } from '../drivers/registry.js';
import { KrylovError, type KrylovErrorCode } from '../errors.js';
import {
  addScaled,
  asComplex,
  copyOf,
  F64_ROUNDOFF,
  largestPart,
  type Numbers,
  randomNumbers,
  scaled,
  scaleInto,
  unitScale,
} from '../matrix/numbers.js';
import { searchAsymmetry, surveyColumns, surveyRows } from '../matrix/survey.js';
import { isComplexPart, partsOf, requireNoEntriesNeeded } from '../preconditioners/parse.js';
import { setupContext, type SetupContext } from '../preconditioners/preconditioner.js';
import type { Spec } from '../preconditioners/spec.js';
import { type BatchRun, Pacer } from '../scheduler/batches.js';
import { once, type MatrixOperator } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';
import { paced, pauseFor, yieldIfDue, type Pause } from '../yield.js';
import type { DeviceSetup } from './device-set-up.js';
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
import type { Arithmetic, DeviceOptions, Outcome, StopOptions } from './types.js';

export interface Extras {
  readonly overrides?: Overrides | undefined;
  /** Whether new values may come from a GPUBuffer, which only the device's own set-up can follow. */
  readonly renewable?: boolean;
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

const FACTORS: readonly Spec['type'][] = [
  'ilu0',
  'block-ilu0',
  'ic0',
  'ilut',
  'ict',
  'lu',
  'cholesky',
];

/** With fewer, the host is done before the device's kernels have compiled. */
export const DEVICE_SETUP_ENTRIES = 600_000;
const LONG_SETUP_ENTRIES = 100_000;
const RENEWABLE: readonly Spec['type'][] = ['jacobi', 'block-jacobi', 'chebyshev', 'amg'];
const LEFT_TO_THE_HOST: readonly KrylovErrorCode[] = ['too-large', 'unsuitable-matrix'];

export class Problem {
  readonly rows: number;
  readonly cols: number;
  readonly placement: Placement;
  readonly renewable: boolean;
  /** With A as the caller gave it. */
  product: HostProduct;
  analysis: PatternAnalysis;
  /** Known once the problem is prepared. */
  system!: ScaledSystem;
  /** What set-up has left on the device. */
  resident: DeviceSetup | undefined;
  /** Of a square matrix, as far as it is known. */
  nullSpace: NullSpace | undefined;
  /** Products with a vector: those made here, and those that the drivers add. */
  products = 0;
  private backward: HostProduct | undefined;
  /** The system's matrix before its scale. */
  private unscaled: SystemMatrix;
  private complexInput: boolean;
  private byNorm: ByNorm | undefined;

  constructor(
    public A: SystemMatrix,
    private readonly options: DeviceOptions & StopOptions,
    { overrides = {}, specs = [], vectors = [], renewable = false }: Extras = {},
  ) {
    [this.rows, this.cols, this.unscaled] = [A.rows, A.cols, A];
    this.renewable = renewable;
    this.analysis = new PatternAnalysis(A);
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
    const { signal, onSetup } = this.options;
    signal?.throwIfAborted();
    try {
      await this.placement.choose(this.A);
      const pause = pauseFor(signal, onSetup);
      if (how && 'powerSteps' in how) await this.scaleByNorm(how, pause);
      else await this.prepare(how, { pause, reuse: (_, compute) => compute() });
      return await work();
    } finally {
      this.release();
      this.releaseResident();
    }
  }

  /**
   * Scales the matrix by its largest entry, and does the set-up that a recipe asks for. A
   * preconditioner from the device serves real vectors in f32, so it is made only if `plain`.
   */
  async prepare(
    recipe: Recipe | undefined,
    host: Pick<SetupContext, 'reuse' | 'pause'>,
    plain: boolean = false,
  ): Promise<void> {
    const { A, nullSpace } = this;
    // The device can be checked while the host works. Loading waits for the outcome.
    if (A.colIdx.length >= LONG_SETUP_ENTRIES) this.placement.gpu?.check().catch(() => {});
    const changed = recipe && (recipe.equilibrate || recipe.order);
    const own = changed
      ? await paced((await import('./transform.js')).transform(A, recipe), host.pause)
      : unchanged(A);
    const { largest } = await paced(surveyRows(own.matrix), host.pause);
    const toOne = unitScale(A.free ? await this.product.size() : largest);
    // In f64 these come out the same at any moderate scale, and undo it, so they are spared the copy.
    const undone = recipe?.method === 'direct' || recipe?.preconditioner.type === 'amg';
    const spared = undone && !this.placement.gpu && Math.abs(Math.log2(toOne)) < 100;
    const scale = spared ? 1 : toOne;
    if (this.placement.gpu) await paced(surveyColumns(own.matrix), host.pause);
    const method = recipe && METHODS[recipe.method];
    const context = {
      ...host,
      scale,
      constant: own.constant,
      hermitian: recipe?.hermitian,
      maxWork: recipe?.maxWork,
      analysis: this.analysis,
      serial: !this.placement.gpu,
      memoryLimit: this.placement.memoryLimit,
      definite: method?.hermitian ?? false,
    };
    const anchors = once(() => nullSpace && own.toInner({ re: nullSpace.anchors() }).re);
    const spec = recipe?.preconditioner;
    const oneSided = Boolean(!method || method.lanes || method.flexible);
    const device = await this.setUpOnDevice(
      own.matrix,
      context,
      plain ? spec : undefined,
      !oneSided,
      anchors,
    );
    const onHost = once(() => scaledSystem(own.matrix, scale));
    let { preconditioner } = device ?? {};
    const byHost = spec && spec.type !== 'none' && !preconditioner;
    if (byHost) {
      // Factors of a singular matrix end in a pivot of rounding noise. Multigrid drops its own.
      const needy = FACTORS.includes(spec.type) || (spec.type === 'amg' && nullSpace?.defect);
      const regular =
        nullSpace && needy && (await import('./anchors.js')).anchored(onHost(), anchors()!);
      await host.pause('preconditioner');
      preconditioner = await setUp(spec, regular || onHost(), context);
    }
    const setup = device && !byHost ? 'device' : 'host';
    this.unscaled = own.matrix;
    this.system = {
      ...own,
      matrix: device?.matrix ?? onHost(),
      scale,
      norm: 0,
      preconditioner,
      setup,
    };
  }

  /** Gives undefined where the host has to do it. What suits new values is kept for them. */
  private async setUpOnDevice(
    A: SystemMatrix,
    context: SetupContext,
    wanted: Spec | undefined,
    adjoint: boolean,
    anchors?: () => Float64Array | undefined,
  ): Promise<DeviceSetup | undefined> {
    const { placement, resident: kept } = this;
    const { gpu, overrides } = placement;
    const { scale, pause } = context;
    this.resident = undefined;
    const eager =
      wanted && (wanted.type === 'fsai' || (this.renewable && RENEWABLE.includes(wanted.type)));
    const large =
      A.colIdx.length >=
      Math.max(1, overrides.deviceSetupEntries ?? (eager ? 0 : DEVICE_SETUP_ENTRIES));
    if (!gpu || !large || A.values.im) {
      kept?.release();
      return undefined;
    }
    const { DeviceSetup, suitsDevice } = await import('./device-set-up.js');
    const hermitian = A.rows === A.cols && !(await paced(searchAsymmetry(A), pause));
    const spec = wanted && (hermitian || !adjoint) && suitsDevice(wanted, A) ? wanted : undefined;
    const order = context.reuse(
      `device ${spec?.type} ${hermitian}`,
      () => ({ ...context, hermitian, adjoint, spec, anchors: spec && anchors?.() }),
      true,
    );
    try {
      if (kept?.order === order && kept.takes(A, gpu)) {
        await (this.resident = kept).renew(A, scale, pause);
      } else {
        kept?.release();
        this.resident = await DeviceSetup.create(placement, A, scale, order, pause);
      }
    } catch (error) {
      this.releaseResident();
      if (!(error instanceof KrylovError && LEFT_TO_THE_HOST.includes(error.code))) throw error;
    }
    return this.resident;
  }

  releaseResident(): void {
    this.resident?.release();
    this.resident = undefined;
  }

  /** Takes a matrix of the same size. The problem has to be prepared again. */
  replaceMatrix(A: SystemMatrix): void {
    this.release();
    [this.A, this.nullSpace, this.analysis] = [A, undefined, this.analysis.for(A)];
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
    if (this.placement.gpu && !this.byNorm) requireF32Range(this.unscaled);
    const space = new Workspace(this.placement.backend, {
      complex,
      lanes,
      extended: precision === 'extended',
    });
    // A failed device has taken its copy with it.
    const gone = 'resident' in matrix && !this.resident?.takes(this.unscaled, this.placement.gpu);
    const own = factor === 1 && !gone ? matrix : scaledSystem(this.unscaled, factor * scale);
    return { space, A: systemOperator(space, own, precise) };
  }

  /** Loads a workspace for as long as `work` takes. */
  async run<Result>(space: Workspace, work: (run: BatchRun) => Promise<Result>): Promise<Result> {
    const run = await this.load(space);
    return work(run).finally(() => run.machine.destroy());
  }

  /** The machine is the caller's to destroy. */
  async load(space: Workspace): Promise<BatchRun> {
    const machine = await this.placement.load(space, this.resident?.bytes);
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

  private async through(product: HostProduct, x: Numbers): Promise<Numbers> {
    this.options.signal?.throwIfAborted();
    this.products++;
    await yieldIfDue();
    const y = await product.multiply(x);
    return scaleInto(y, y, this.scale);
  }

  private async scaleByNorm(how: ByNorm, pause: Pause): Promise<void> {
    const { adjoint = true, powerSteps, damp = 0 } = (this.byNorm = how);
    const { A } = this;
    this.system = { ...unchanged(A), scale: 1, norm: 0, setup: 'host' };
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
    const device = await this.setUpOnDevice(A, setupContext(scale, pause), undefined, adjoint);
    const matrix = device?.matrix ?? scaledSystem(A, scale);
    this.system = {
      ...unchanged(matrix),
      scale,
      norm: largest * scale,
      setup: device ? 'device' : 'host',
    };
  }
}
