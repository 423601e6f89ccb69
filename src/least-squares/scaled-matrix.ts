// A matrix of any shape, scaled to a norm near 1 and given a back end. All the methods for least
// squares and ill-posed problems work in its units.
import { adjointProduct } from '../api/adjoint-product.js';
import { escalate, type Provenance } from '../api/escalation.js';
import { type Overrides, Placement } from '../api/placement.js';
import {
  type HostProduct,
  hostProduct,
  scaledSystem,
  type SystemMatrix,
  systemOperator,
} from '../api/system-matrix.js';
import type { Configuration, DeviceOptions, StopReason } from '../api/types.js';
import { KrylovError } from '../errors.js';
import {
  asComplex,
  F64_ROUNDOFF,
  largestPart,
  norm,
  type Numbers,
  randomNumbers,
  scaled,
  unitScale,
} from '../matrix/numbers.js';
import { type BatchRun, Pacer } from '../scheduler/batches.js';
import { type MatrixOperator, once } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';

export type { Provenance };
export type Precision = Configuration['precision'];
/** 'rounding' is stagnation that more precision may cure. */
export type Outcome = StopReason | 'rounding';

export interface Needs {
  /** The caller's other vectors. The problem is complex if any of them is. */
  readonly vectors?: readonly (Numbers | undefined)[];
  /** False for a square matrix whose adjoint is never applied. */
  readonly adjoint?: boolean;
  /** Steps of the power method that estimates the norm. */
  readonly powerSteps: number;
  /** In the caller's units. It sets the scale if it exceeds the norm. */
  readonly damp?: number;
}

type Settings = DeviceOptions & { signal?: AbortSignal };

export class ScaledMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly complex: boolean;
  /** The power of two that multiplies the caller's matrix. */
  scale = 1;
  /** A lower bound on the scaled norm. */
  norm = 0;
  /** Products with a vector: those made here, and those that the methods add. */
  products = 0;
  private readonly forward: HostProduct;
  private backward: HostProduct | undefined;
  private readonly stored = once(() => scaledSystem(this.A, this.scale));

  private constructor(
    private readonly A: SystemMatrix,
    readonly placement: Placement,
    private readonly settings: Settings,
    private readonly needs: Needs,
  ) {
    [this.rows, this.cols] = [A.rows, A.cols];
    this.complex = [A.values, ...(needs.vectors ?? [])].some((values) => values?.im);
    this.forward = hostProduct(A, placement);
  }

  /** Lends the matrix to `work`, and frees what its products took. */
  static async use<Result>(
    A: SystemMatrix,
    settings: Settings,
    overrides: Overrides,
    needs: Needs,
    work: (matrix: ScaledMatrix) => Promise<Result>,
  ): Promise<Result> {
    settings.signal?.throwIfAborted();
    const placement = new Placement(settings, overrides, Boolean(A.free));
    await placement.choose(A);
    const matrix = new ScaledMatrix(A, placement, settings, needs);
    try {
      // Recording a product refuses an operator that lacks a function, before any is called.
      if (A.free) {
        const probe = new Workspace(placement.backend, {
          complex: matrix.complex,
          extended: false,
        });
        const operator = systemOperator(probe, A);
        if (needs.adjoint !== false) operator.adjoint();
      }
      await matrix.measure();
      return await work(matrix);
    } finally {
      matrix.forward.release();
      matrix.backward?.release();
    }
  }

  /** The precision to start in. A caller's shader has no float pairs to offer. */
  get precision(): Precision {
    if (!this.placement.gpu) return 'f64';
    return this.A.free ? 'f32' : (this.settings.precision ?? 'mixed');
  }

  /** The unit roundoff of `multiply` and `multiplyAdjoint`. */
  get roundoff(): number {
    const operator = this.A.free?.operator;
    const adjointOnHost = operator?.applyAdjoint !== undefined || this.needs.adjoint === false;
    const onHost = operator?.apply !== undefined && adjointOnHost;
    return !operator || onHost ? F64_ROUNDOFF : this.placement.backend.roundoff.ordinary;
  }

  /** `factor` times a caller's vector, complex if the problem is. */
  adopt(vector: Numbers, factor: number = 1, then: number = 1): Numbers {
    return scaled(this.complex ? asComplex(vector) : vector, factor, then);
  }

  /** A solution in the caller's units, given the factor that its right-hand side was adopted with. */
  restore(x: Numbers, factor: number): Numbers {
    const restored = scaled(x, this.scale, 1 / factor);
    if (Number.isFinite(largestPart(restored))) return restored;
    throw new KrylovError('out-of-range', 'The solution overflows f64. Scale b down or A up.');
  }

  multiply(x: Numbers): Promise<Numbers> {
    return this.through(this.forward, x);
  }

  multiplyAdjoint(y: Numbers): Promise<Numbers> {
    this.backward ??= adjointProduct(this.A, this.placement);
    return this.through(this.backward, y);
  }

  workspace(precision: Precision): { space: Workspace; A: MatrixOperator } {
    const arithmetic = { complex: this.complex, extended: precision === 'extended' };
    const space = new Workspace(this.placement.backend, arithmetic);
    return { space, A: systemOperator(space, this.stored()) };
  }

  /** Loads a workspace for as long as `work` takes. */
  async run<Result>(space: Workspace, work: (run: BatchRun) => Promise<Result>): Promise<Result> {
    const machine = await this.placement.load(space);
    const pacer = new Pacer(this.placement.overrides.batchSteps);
    return work({ machine, pacer, signal: this.settings.signal }).finally(() => machine.destroy());
  }

  /** Runs `attempt` through precisions and back ends; if `raised`, it skips mixed precision. */
  persist(
    attempt: (precision: Precision) => Promise<Outcome>,
    steps: () => number,
    raised: boolean = false,
  ): Promise<Provenance & { converged: boolean; reason: StopReason }> {
    const first = raised && this.precision === 'mixed' ? 'extended' : this.precision;
    return escalate(this.placement, first, attempt, steps);
  }

  private async through(product: HostProduct, x: Numbers): Promise<Numbers> {
    this.settings.signal?.throwIfAborted();
    this.products++;
    return scaled(await product.multiply(x), this.scale);
  }

  private async measure(): Promise<void> {
    const { adjoint: both = true, powerSteps, damp = 0 } = this.needs;
    let x = randomNumbers(this.cols, this.complex, 0);
    let largest = 0;
    for (let i = 0; i < 2 * powerSteps && norm(x) > 0; i++) {
      x = scaled(x, unitScale(norm(x)));
      const y = await (both && i % 2 === 1 ? this.multiplyAdjoint(x) : this.multiply(x));
      [largest, x] = [Math.max(largest, norm(y) / norm(x)), y];
    }
    if (!Number.isFinite(largest)) {
      throw new KrylovError('invalid-matrix', 'A gives NaN or Infinity for a finite vector.');
    }
    this.scale = unitScale(Math.max(largest, damp));
    this.norm = largest * this.scale;
  }
}
