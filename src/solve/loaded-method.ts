// A method loaded on a back end. It solves for corrections, and hides the scaling they need.
import type { Backend, Machine } from '../backends/backend.js';
import type { CompleteFactors } from '../direct/factors.js';
import type { Builder, Iteration } from '../drivers/method-entry.js';
import { type MethodName, METHODS } from '../drivers/registry.js';
import { norm, type Numbers, zeros } from '../matrix/numbers.js';
import { rowSurvey } from '../matrix/survey.js';
import type { Equation } from '../methods/equation.js';
import type { Ending } from '../methods/round.js';
import { hasEntries, isGridMatrix } from '../operators/system-matrix.js';
import type { SolvePlan } from '../planner/plan.js';
import type { ScaledSystem, PreparedProblem } from '../problem/prepared-problem.js';
import type { Place } from '../problem/types.js';
import { Pacer, unlessAborted } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import { FIRST_FACTORED_STEPS } from '../scheduler/forecast.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { PreparedRule } from '../stopping/rule.js';
import type { Settings } from './options.js';
import { type CallersRound, roundUnits } from './round-units.js';

export interface MethodShape {
  /** The plan's method, or its block form. */
  readonly method: MethodName;
  readonly place: Place;
  readonly complex: boolean;
  /** Columns in a block. */
  readonly width: number;
  /** Independent columns that go together. Default 1. */
  readonly lanes?: number;
}

/** A plan with its set-up, and with the caller's stopping rule if there is one. */
export interface PreparedPlan {
  readonly problem: PreparedProblem;
  readonly plan: SolvePlan;
  readonly rule: PreparedRule | undefined;
}

/** If so many steps with complete factors do not halve the residual, f32 cannot hold the factors. */
const SINGLE_FACTOR_PATIENCE = 8;

/** What solves for corrections: a method on a back end, or complete factors on the host. */
export interface Corrector {
  readonly plan: SolvePlan;
  readonly shape: MethodShape;
  readonly backend: Backend;
  /** The share of a residual that one round cannot get below. */
  readonly leastShare: number;
  readonly factors: CompleteFactors | undefined;
  readonly bytes: number;
  /** Whether a residual has halved, in the caller's norm or in the one that the method sees. */
  halved(before: Numbers, after: Numbers): boolean;
  /** Solves A·d = r for each residual r, from zero. */
  correct(request: CallersRound): Promise<{ ending: Ending; corrections: Numbers[] }>;
  destroy(): void;
}

export class LoadedMethod implements Corrector {
  readonly backend: Backend;
  readonly leastShare: number;
  private readonly system: ScaledSystem;
  private readonly pacer: Pacer;
  private readonly rhs: Block;
  private readonly solution: Block;
  private readonly iteration: Iteration;
  private readonly space: Workspace;
  private machine!: Machine;
  /** Whether the last round may have left a NaN behind. */
  private tainted = false;

  private constructor(
    problem: PreparedProblem,
    readonly plan: SolvePlan,
    readonly shape: MethodShape,
    build: Builder,
    wrappers: Pick<Equation, 'smooth' | 'criterion' | 'tracing'>,
  ) {
    const { place, complex, width, lanes } = shape;
    // On a stiff matrix, a product in f32 loses more than complete factors in f32 do.
    const singleFactors =
      place.precision === 'mixed' && Boolean(problem.system.preconditioner?.complete);
    const mixed = place.precision === 'mixed' && !singleFactors;
    const { space, A } = problem.workspace(place, {
      complex,
      lanes,
      precise: mixed,
      singleFactors,
    });
    [this.space, this.system, this.backend] = [space, problem.system, space.backend];
    // Where A does not quite annihilate its null space, each product adds to the part outside the range.
    const leak = Math.min(1e-3, 1e4 * (problem.system.nullSpace?.defect ?? 0));
    this.leastShare = Math.max(this.backend.roundoff.precise, leak);
    this.pacer = new Pacer(
      problem.hardware.overrides.batchSteps,
      singleFactors ? FIRST_FACTORED_STEPS : 1,
    );
    this.rhs = space.block('right-hand side', problem.rows, width, { precise: mixed });
    this.solution = space.block('solution', problem.rows, width, { precise: mixed });
    this.iteration = build({
      space,
      A,
      M: this.system.preconditioner?.attach(
        space,
        METHODS[shape.method].block?.singleVector ? 1 : width,
      ),
      rhs: this.rhs,
      solution: this.solution,
      mixed,
      restart: plan.restart,
      ...wrappers,
    });
  }

  static async load(
    { problem, plan, rule }: PreparedPlan,
    shape: MethodShape,
    { options, smoothing, tracing }: Settings,
    bytesInUse: number,
  ): Promise<LoadedMethod> {
    const [build, smooth, replay] = await Promise.all([
      METHODS[shape.method].load(options, { tracing, lanes: (shape.lanes ?? 1) > 1 }),
      smoothing &&
        import('../methods/smoothing/smoothing.js').then((code) => code.smoothingBy(smoothing)),
      smoothing || rule ? import('../drivers/iterate-replay.js') : undefined,
    ]);
    const method = new LoadedMethod(
      problem,
      plan,
      shape,
      (equation) => build(equation, replay?.replayIterates),
      {
        smooth,
        criterion: rule?.criterion,
        tracing,
      },
    );
    method.machine = (await problem.load(method.space, bytesInUse)).machine;
    return method;
  }

  get factors(): CompleteFactors | undefined {
    return this.system.factors;
  }

  get bytes(): number {
    return this.machine.bytes;
  }

  halved(before: Numbers, after: Numbers): boolean {
    const { system } = this;
    return (
      2 * norm(after) < norm(before) ||
      2 * norm(system.toInner(after)) < norm(system.toInner(before))
    );
  }

  async correct(request: CallersRound): Promise<{ ending: Ending; corrections: Numbers[] }> {
    const { machine, rhs, solution, pacer, system } = this;
    const traits = METHODS[this.shape.method].block;
    const units = roundUnits(system, request, traits);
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
    const doubtsFactors = this.space.singleFactors && !request.exhaustive;
    const stop = await this.iteration({
      ...request,
      patience: Math.min(request.patience, doubtsFactors ? SINGLE_FACTOR_PATIENCE : Infinity),
      ...units.round(chosen, room, this.backend.roundoff.precise),
      machine,
      pacer,
      afterBatch: () => request.afterBatch(fetch),
      hasPositiveDiagonal: () =>
        isGridMatrix(system.matrix) ||
        (hasEntries(system.matrix) && rowSurvey(system.matrix).diagonal.some((entry) => entry > 0)),
    });
    const ending = doubtsFactors && stop === 'stagnation' ? 'rounding' : stop;
    const corrections = await unlessAborted(fetch(), request.signal);
    this.tainted = ending !== 'converged';
    return { ending, corrections };
  }

  destroy(): void {
    this.machine.destroy();
  }
}

/** Solves for some residuals on the side. No step is counted or reported. */
export function probe(
  method: Corrector,
  residuals: readonly Numbers[],
  target: number,
  maxSteps: number,
  signal: AbortSignal | undefined,
  addProducts: (count: number) => void = () => {},
): ReturnType<Corrector['correct']> {
  return method.correct({
    systems: residuals.map((r) => ({ b: r, x: zeros(r.re.length, Boolean(r.im)), r })),
    targets: residuals.map(() => target),
    maxSteps,
    patience: Infinity,
    margin: 1,
    rtol: 0,
    exhaustive: false,
    signal,
    addStep() {},
    trace() {},
    indefinite() {},
    addProducts,
    afterBatch() {},
  });
}
