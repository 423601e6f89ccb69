// A method loaded on a back end. It solves for corrections, and hides the scaling they need.
import type { Backend, Machine } from '../backends/backend.js';
import { norm, type Numbers, zeros } from '../matrix/numbers.js';
import type { Builder, Ending, Iteration, Origin, Problem, Round } from '../methods/method.js';
import { METHODS, type MethodName } from '../methods/registry.js';
import { Pacer, unlessAborted } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import { Workspace } from '../scheduler/workspace.js';
import { type Placement, requireF32Range } from './placement.js';
import type { Prepared } from './plan.js';
import { RoundUnits } from './round-units.js';
import { systemOperator } from './system-matrix.js';
import type { Configuration } from './types.js';

export interface EngineShape {
  /** The plan's method, or its block form. */
  readonly method: MethodName;
  readonly precision: Configuration['precision'];
  readonly complex: boolean;
  /** Columns in a block. */
  readonly width: number;
  /** Independent columns that go together. Default 1. */
  readonly lanes?: number;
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
    const { precision, complex, width, lanes } = shape;
    const mixed = precision === 'mixed';
    this.backend = placement.backend;
    this.pacer = new Pacer(placement.overrides.batchSteps);
    const space = (this.space = new Workspace(this.backend, {
      complex,
      lanes,
      extended: precision === 'extended',
    }));
    this.rhs = space.block('right-hand side', matrix.rows, width, { precise: mixed });
    this.solution = space.block('solution', matrix.rows, width, { precise: mixed });
    this.iteration = build({
      space,
      A: systemOperator(space, matrix, mixed),
      M: prepared.preconditioner?.attach(
        space,
        METHODS[shape.method].block?.singleVector ? 1 : width,
      ),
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
      METHODS[shape.method].load(options, { tracing, lanes: (shape.lanes ?? 1) > 1 }),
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
    const { machine, rhs, solution, pacer, prepared } = this;
    const traits = METHODS[this.shape.method].block;
    const units = new RoundUnits(prepared, request, traits);
    const { chosen, complete } = traits?.independent
      ? (await import('./independent-columns.js')).reduce(units.residuals, this.space.roundoff)
      : { chosen: [...units.residuals.keys()], complete: (all: Numbers[]) => all };
    if (this.tainted) machine.reset();
    this.tainted = true;

    const room = rhs.count * this.space.lanes;
    const place = (block: Block, j: number): [Block, number] =>
      block.count > 1 ? [block.column(j), 0] : [block, j];
    for (let j = 0; j < room; j++) {
      const [column, lane] = place(rhs, j);
      machine.upload(column, units.residuals[chosen[j]] ?? zeros(rhs.rows, false), lane);
    }
    const fetch = async (): Promise<Numbers[]> => {
      const found: Numbers[] = [];
      for (const j of chosen.keys()) found.push(await machine.download(...place(solution, j)));
      return complete(found).map((correction, j) => units.toCaller(correction, j));
    };

    pacer.begin();
    const ending = await this.iteration({
      ...request,
      ...units.round(chosen, room, this.backend.roundoff.precise),
      machine,
      pacer,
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
