// A problem together with its set-up. It does not change, and it runs at whichever place it is told.
import type { ResidentMatrix } from '../backends/program.js';
import type { CompleteFactors } from '../direct/factors.js';
import { adjoint as adjointOf, multiply } from '../matrix/csr.js';
import {
  type Numbers,
  copyOf,
  largestPart,
  addScaled,
  scaleInto,
  scaled,
} from '../matrix/numbers.js';
import { scaledSystem, systemOperator } from '../operators/kinds.js';
import type { HostProduct } from '../operators/operator-kind.js';
import { requireF32Range } from '../operators/stored.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { Preconditioner } from '../preconditioners/preconditioner.js';
import type { NullSpace } from '../rank/null-space.js';
import { type BatchRun, Pacer } from '../scheduler/batches.js';
import type { MatrixOperator } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';
import { yieldIfDue } from '../yield.js';
import type { DeviceSetup } from './device-set-up.js';
import { Problem } from './problem.js';
import { unscaled } from './scaling.js';
import type { Transformed } from './transform.js';
import type { Place } from './types.js';

/** The system that a method sees, which is a transformed copy of the caller's times `scale`. */
export interface ScaledSystem extends Transformed {
  /** A power of two, which rounds nothing. */
  readonly scale: number;
  /** A lower bound on the scaled norm, if that set the scale. */
  readonly norm?: number;
  /** The scaled matrix, on the host or where set-up has left it. */
  readonly scaledMatrix: SystemMatrix | ResidentMatrix;
  /** What set-up has left on the device. Whoever prepared the problem releases it. */
  readonly resident?: DeviceSetup | undefined;
  /** Gives back the memory of the CPU's complete factors. Whoever prepared the problem calls it. */
  readonly releaseHost?: () => void;
  /** M⁻¹, or the inverse by the complete factors. */
  readonly preconditioner?: Preconditioner | undefined;
  /** The complete factors behind `preconditioner`, if it has any. */
  readonly factors?: CompleteFactors | undefined;
  /** The null spaces that set-up has allowed for. */
  readonly nullSpace?: NullSpace | undefined;
  /** Where the matrix and its preconditioner were set up. */
  readonly setup: 'device' | 'host';
}

export interface WorkspaceOptions {
  readonly complex?: boolean;
  readonly lanes?: number | undefined;
  /** Whether A should also give residuals in float pairs. */
  readonly precise?: boolean;
  /** A further factor on A. */
  readonly factor?: number | undefined;
}

export class PreparedProblem extends Problem {
  /** A tally of products with a vector: those made here, and those that the drivers add. */
  products = 0;

  constructor(
    problem: Problem,
    readonly system: ScaledSystem,
  ) {
    super(problem.A, problem.options, problem.extras, problem);
  }

  /** The power of two that the methods see A multiplied by. */
  get scale(): number {
    return this.system.scale;
  }

  /** A lower bound on the norm of the scaled matrix, or 0 if none is known. */
  get norm(): number {
    return this.system.norm ?? 0;
  }

  /** A solution in the caller's units, given the factor that its right-hand side was adopted with. */
  restore(x: Numbers, factor: number): Numbers {
    return unscaled(x, 1 / this.scale, factor);
  }

  /** This and the next two are in the units of the scaled matrix. */
  multiply(x: Numbers): Promise<Numbers> {
    return this.through(this.product, x);
  }

  multiplyAdjoint(y: Numbers): Promise<Numbers> {
    return this.through(this.adjointProduct, y);
  }

  /** Gives b − Ax, or b − Aᴴx. */
  async residual(b: Numbers, x: Numbers, adjoint: boolean = false): Promise<Numbers> {
    const r = copyOf(b);
    if (largestPart(x) !== 0)
      addScaled(r, -1, await (adjoint ? this.multiplyAdjoint(x) : this.multiply(x)));
    return r;
  }

  /** Solves with the complete factors, for A or for Aᴴ, in the caller's units and order. */
  solveByFactors(b: Numbers, adjoint: boolean): Numbers {
    const { system, scale } = this;
    const maps = system.maps?.(1);
    const [before, after] = !maps
      ? []
      : adjoint
        ? [maps.after, maps.before].map(adjointOf)
        : [maps.before, maps.after];
    const x = before ? multiply(before, b) : copyOf(b);
    system.factors!.solveInto(x, x, adjoint);
    return scaled(after ? multiply(after, x) : x, scale);
  }

  /** Makes a workspace with the scaled matrix in it. */
  workspace(place: Place, options: WorkspaceOptions = {}): { space: Workspace; A: MatrixOperator } {
    const { complex = this.complex, lanes, precise, factor = 1 } = options;
    const { matrix, scaledMatrix: ready, scale, resident, norm } = this.system;
    const backend = this.hardware.backendNamed(place.backend);
    // Where the norm sets the scale, a negligible row or column does no harm.
    if (backend.name === 'webgpu' && norm === undefined) requireF32Range(matrix);
    const space = new Workspace(backend, {
      complex,
      lanes,
      extended: place.precision === 'extended',
    });
    const atHand = factor === 1 && (!resident || resident.takes(matrix, backend));
    const own = atHand ? ready : scaledSystem(matrix, factor * scale);
    return { space, A: systemOperator(space, own, precise) };
  }

  /** Loads a workspace for as long as `work` takes. */
  async run<Result>(space: Workspace, work: (run: BatchRun) => Promise<Result>): Promise<Result> {
    const run = await this.load(space);
    return work(run).finally(() => run.machine.destroy());
  }

  /** The machine is the caller's to destroy. */
  async load(
    space: Workspace,
    bytesInUse: number = this.system.resident?.bytes ?? 0,
  ): Promise<BatchRun> {
    const { memoryLimit, overrides } = this.hardware;
    return {
      machine: await space.backend.load(space, memoryLimit - bytesInUse),
      pacer: new Pacer(overrides.batchSteps),
      signal: this.options.signal,
    };
  }

  private async through(product: HostProduct, x: Numbers): Promise<Numbers> {
    this.options.signal?.throwIfAborted();
    this.products++;
    await yieldIfDue();
    const y = await product.multiply(x);
    return scaleInto(y, y, this.scale);
  }
}
