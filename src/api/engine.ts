// A method loaded on a back end. It solves for corrections, and hides the scaling they need.
import type { Backend, Machine } from '../backends/backend.js';
import { norm, type Numbers, scaled, unitScale, zeros } from '../matrix/numbers.js';
import {
  type Builder,
  type Ending,
  isResidual,
  type Iteration,
  type Origin,
  type Problem,
  RHS_NORM,
  type Round,
} from '../methods/method.js';
import { METHODS } from '../methods/registry.js';
import { Pacer, unlessAborted } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import { Workspace } from '../scheduler/workspace.js';
import { type Placement, requireF32Range } from './placement.js';
import type { Prepared } from './plan.js';
import { systemOperator } from './system-matrix.js';
import type { Configuration } from './types.js';

export interface EngineShape {
  readonly precision: Configuration['precision'];
  readonly complex: boolean;
  readonly width: number;
}

/** A round in the caller's units. There may be fewer systems than the engine has columns. */
export interface Request extends Omit<Round, 'machine' | 'pacer' | 'origins' | 'afterBatch'> {
  readonly systems: readonly Pick<Origin, 'b' | 'x' | 'r'>[];
  /** `fetch` reads the corrections found so far without holding up the round. */
  afterBatch(fetch: () => Promise<Numbers[]>): void;
}

export class Engine {
  private readonly pacer: Pacer;
  private readonly rhs: Block;
  private readonly solution: Block;
  private readonly iteration: Iteration;
  private readonly space: Workspace;
  readonly backend: Backend;
  private machine!: Machine;
  /** Whether the last round may have left a NaN behind. */
  private tainted = false;

  private constructor(
    placement: Placement,
    readonly prepared: Prepared,
    readonly shape: EngineShape,
    build: Builder,
    smooth: Problem['smooth'],
  ) {
    const { plan, matrix } = prepared;
    const { precision, complex, width } = shape;
    const mixed = precision === 'mixed';
    this.backend = placement.backend;
    this.pacer = new Pacer(placement.overrides.batchSteps);
    const space = (this.space = new Workspace(this.backend, {
      complex,
      extended: precision === 'extended',
    }));
    this.rhs = space.block('right-hand side', matrix.rows, width, { precise: mixed });
    this.solution = space.block('solution', matrix.rows, width, { precise: mixed });
    this.iteration = build({
      space,
      A: systemOperator(space, matrix, mixed),
      M: prepared.preconditioner?.attach(space, width),
      rhs: this.rhs,
      solution: this.solution,
      mixed,
      restart: plan.restart,
      tracing: plan.settings.tracing,
      smooth,
      criterion: prepared.rule?.criterion,
    });
  }

  static async load(
    placement: Placement,
    prepared: Prepared,
    shape: EngineShape,
    bytesInUse: number,
  ): Promise<Engine> {
    if (placement.backend.name === 'webgpu') requireF32Range(prepared.matrix);
    const { options, smoothing, tracing } = prepared.plan.settings;
    const [build, smooth] = await Promise.all([
      METHODS[prepared.plan.method].load(options, tracing),
      smoothing && import('../methods/smoothing.js').then((code) => code.smoothingBy(smoothing)),
    ]);
    const engine = new Engine(placement, prepared, shape, build, smooth);
    engine.machine = await placement.load(engine.space, bytesInUse);
    return engine;
  }

  get bytes(): number {
    return this.machine.bytes;
  }

  /** Whether a residual has halved, in the caller's norm or in the one that the method sees. */
  halved(before: Numbers, after: Numbers): boolean {
    const { prepared } = this;
    return (
      2 * norm(after) < norm(before) ||
      2 * norm(prepared.toInner(after)) < norm(prepared.toInner(before))
    );
  }

  /** Solves A·d = r for each residual r, from zero. */
  async correct(request: Request): Promise<{ ending: Ending; corrections: Numbers[] }> {
    const { machine, rhs, solution, pacer } = this;
    const residuals = request.systems.map(({ r }) => this.prepared.toInner(r));
    if (this.tainted) machine.reset();
    this.tainted = true;

    const norms = residuals.map(norm);
    const scales = norms.map(unitScale);
    // The method's residual norms are taken to keep this ratio to the caller's.
    const ratios = norms.map((size, j) => (size * scales[j]) / norm(request.systems[j].r));
    const targets: number[] = [];
    for (let j = 0; j < rhs.count; j++) {
      const column =
        j < residuals.length ? scaled(residuals[j], scales[j], RHS_NORM) : zeros(rhs.rows, false);
      machine.upload(rhs.column(j), column);
      targets.push(j < residuals.length ? request.targets[j] * ratios[j] * RHS_NORM : Infinity);
    }
    const fetch = async (): Promise<Numbers[]> => {
      const corrections: Numbers[] = [];
      for (const [j, scale] of scales.entries()) {
        const column = await machine.download(solution.column(j));
        corrections.push(
          this.prepared.toOuter(scaled(column, 1 / RHS_NORM, this.prepared.scale / scale)),
        );
      }
      return corrections;
    };

    const toCaller = (size: number, j: number): number => size / RHS_NORM / ratios[j];

    pacer.begin();
    const ending = await this.iteration({
      ...request,
      machine,
      pacer,
      targets,
      origins: request.systems.map((system, j) => ({
        ...system,
        residualUnit: toCaller(1, j),
        solutionUnit: this.prepared.scale / scales[j] / RHS_NORM,
      })),
      addStep: (sizes) => request.addStep(ratios.map((_, j) => sizes[j] && toCaller(sizes[j], j))),
      trace: (name, value) => request.trace(name, isResidual(name) ? toCaller(value, 0) : value),
      afterBatch: () => request.afterBatch(fetch),
    });
    const corrections = await unlessAborted(fetch(), request.signal);
    this.tainted = ending !== 'converged';
    return { ending, corrections };
  }

  destroy(): void {
    this.machine.destroy();
  }
}
