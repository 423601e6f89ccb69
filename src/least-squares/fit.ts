// Takes a least-squares problem through its plans.
import type { CompleteFactors } from '../direct/factors.js';
import { inverseBy } from '../direct/inverse.js';
import {
  MOST_QR_WORK,
  pseudoInverse,
  withDampingRows,
  lengthened,
} from '../direct/pseudo-inverse.js';
import { adjoint, multiply, scaledMatrix, type Csr } from '../matrix/csr.js';
import { exactResidual } from '../matrix/exact-residual.js';
import { addScaled, copyOf, entrywise, norm, zeros, type Numbers } from '../matrix/numbers.js';
import { rowSurvey, spreadOf, surveyColumns } from '../matrix/survey.js';
import { parseVector } from '../matrix/values.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import {
  type FitTask,
  planFit,
  nextFitPlan,
  type FitPlan,
  type FitFacts,
  normalFactorWork,
  isBadlyScaled,
} from '../planner/fit-plans.js';
import type { Spec } from '../preconditioners/spec.js';
import { withUnknowns } from '../problem/diagnoses.js';
import type { Overrides } from '../problem/hardware.js';
import { stopRule } from '../problem/options.js';
import { Problem } from '../problem/problem.js';
import type { Diagnosis } from '../problem/types.js';
import { findDependence } from '../rank/dependent-columns.js';
import { hasFullRank, normalFactors } from '../rank/normal-factors.js';
import { once } from '../scheduler/operator.js';
import { paced, pauseFor, type Pause } from '../yield.js';
import { minimize } from './minimize.js';
import { normalPreconditioner, type NormalPreconditioner } from './normal-matrix.js';
import { fitWithScaledColumns } from './scaled-columns.js';
import type { LstsqOptions, LstsqResult } from './types.js';

/** In tolerances: an iterate this close to the fit by QR stands. */
const CLOSE = 100;

/** What a plan leaves behind. A final result needs no other plan. */
interface Reached {
  readonly result: LstsqResult;
  readonly final?: boolean;
}

/** The caller's problem, checked and copied. */
export interface FitInput {
  readonly A: SystemMatrix;
  readonly b: Numbers;
  readonly x0?: Numbers | undefined;
  readonly options: LstsqOptions;
  /** Without one, the preconditioner is left to the planner. */
  readonly spec?: Spec | undefined;
}

/** `outer` is the problem that this one is a part of, whose hardware it shares. */
export async function fit(
  input: FitInput,
  overrides: Overrides,
  outer?: Problem,
): Promise<LstsqResult> {
  const { A, b, x0, options, spec } = input;
  const problem = new Problem(
    A,
    options,
    { overrides, specs: [spec], vectors: [b, x0], adjoint: true },
    outer,
  );
  options.signal?.throwIfAborted();
  await problem.hardware.acquire(A);
  const { rtol, atol, maxIterations } = stopRule(options, 2 * Math.max(A.rows, A.cols));
  const pause = pauseFor(options.signal, options.onSetup);
  const normal =
    spec && spec.type !== 'none'
      ? normalPreconditioner(spec, A, options.damp ?? 0, pause)
      : undefined;
  const task: FitTask = {
    rows: A.rows,
    cols: A.cols,
    rtol,
    maxSteps: maxIterations,
    limited: options.maxIterations !== undefined,
    mayPrecondition: !spec,
    named: Boolean(options.method ?? normal),
    namesPrecision: options.precision !== undefined,
  };
  const later = hasEntries(A)
    ? await LaterPlans.of(problem, { ...input, A }, task, pause)
    : undefined;
  const plans = planFit(task, later?.facts, problem.hardware.facts);
  let [plan] = plans;
  let reached: Reached = {
    result: await takeSteps(problem, input, { maxIterations: plan.maxSteps }, plan, normal),
  };
  while (later && !reached.final) {
    const { reason, iterations, residualNorm } = reached.result;
    const next = nextFitPlan(
      plans,
      plan,
      { reason, steps: iterations, fitsData: residualNorm <= atol },
      task,
    );
    if (!next) break;
    reached = await later.carryOut((plan = next), reached.result);
  }
  return reached.result;
}

function takeSteps(
  outer: Problem,
  { A, b, x0, options }: FitInput,
  changes: LstsqOptions,
  plan: FitPlan,
  normal?: NormalPreconditioner,
): Promise<LstsqResult> {
  const own = { ...options, ...changes };
  return minimize(new Problem(A, own, outer.extras, outer), b, x0, own, plan, normal);
}

/** Carries out the plans that follow the first steps, all of which need the entries of A. */
class LaterPlans {
  readonly facts: FitFacts;
  private readonly start: Numbers;
  private readonly limits: Parameters<typeof normalFactors>[2];
  private readonly dependence = once(async () =>
    this.input.options.damp ? undefined : findDependence(this.input.A, this.limits),
  );

  private constructor(
    private readonly problem: Problem,
    private readonly input: FitInput & { readonly A: Csr },
    private readonly task: FitTask,
    /** The damping is written out as further rows here. */
    private readonly stacked: { A: Csr; b: Numbers },
    private readonly columnSizes: Float64Array,
    pause: Pause,
  ) {
    const { A, x0 = zeros(A.cols, false) } = input;
    const entries = A.colIdx.length;
    this.facts = {
      entries,
      spread: Math.max(spreadOf(columnSizes), spreadOf(rowSurvey(A).maxima)),
    };
    this.start = problem.adopt(x0);
    this.limits = {
      pause,
      memoryLimit: problem.hardware.memoryLimit,
      maxWork: normalFactorWork(A.cols, entries),
    };
  }

  static async of(
    problem: Problem,
    input: FitInput & { readonly A: Csr },
    task: FitTask,
    pause: Pause,
  ): Promise<LaterPlans> {
    const stacked = withDamping(input.A, problem.adopt(input.b), input.options.damp ?? 0);
    const { maxima } = await paced(surveyColumns(stacked.A), pause);
    return new LaterPlans(problem, input, task, stacked, maxima, pause);
  }

  async carryOut(plan: FitPlan, before: LstsqResult): Promise<Reached> {
    if (plan.method === 'normal-factors') return this.byNormalFactors(plan, before);
    if (plan.method === 'qr') return this.byQr(plan, before);
    if (plan.method === 'scaled-columns')
      return { result: await this.byScaledColumns(plan, before) };
    return { result: await this.goOn(plan, before, this.solutionOf(before)) };
  }

  private solutionOf({ x }: LstsqResult): Numbers {
    return parseVector(x, 'x', this.task.cols);
  }

  private async goOn(
    plan: FitPlan,
    before: LstsqResult,
    x0: Numbers,
    normal?: NormalPreconditioner,
  ): Promise<LstsqResult> {
    const { problem, input } = this;
    const rest = {
      ...following(input.options, before),
      maxIterations: plan.maxSteps - before.iterations,
    };
    return joined(before, [await takeSteps(problem, { ...input, x0 }, rest, plan, normal)]);
  }

  private async byNormalFactors(plan: FitPlan, before: LstsqResult): Promise<Reached> {
    const { A, options } = this.input;
    const found = await normalFactors(A, options.damp ?? 0, this.limits);
    const doubtful = found && !hasFullRank(found, spreadOf(rowSurvey(A).maxima));
    const shortest = doubtful && (await this.byIndependentColumns(plan, before));
    if (shortest) return { result: shortest, final: true };
    if (!found || !hasFullRank(found)) return { result: before };
    const x = this.solutionOf(before);
    if (isBadlyScaled(this.facts)) refine(this.stacked, x, found);
    // CG does not mind the factor between the two scales.
    const inverse = { type: 'cholesky', setUp: () => Promise.resolve(inverseBy(found.factors)) };
    return { result: await this.goOn(plan, before, x, inverse), final: true };
  }

  private async byQr(plan: FitPlan, before: LstsqResult): Promise<Reached> {
    const { stacked, start, facts } = this;
    const badly = isBadlyScaled(facts);
    const maxWork = Math.min(MOST_QR_WORK, (plan.maxWork ?? 0) + before.matvecs * facts.entries);
    const inverse = await pseudoInverse(stacked.A, maxWork, this.limits.pause);
    const x = inverse?.solve(exactResidual(stacked.A, start, stacked.b));
    if (x) addScaled(x, 1, start);
    const exact = x && Number.isFinite(norm(x)) ? x : undefined;
    if (
      exact &&
      before.converged &&
      agree(this.solutionOf(before), exact, this.columnSizes, CLOSE * this.task.rtol)
    )
      return { result: before, final: true };
    const shortest =
      (exact || badly) && (await this.byIndependentColumns(plan, before, exact && inverse?.rank));
    if (shortest) return { result: shortest, final: true };
    if (!exact) return { result: before };
    const result = await this.judged(plan, exact, before, handedToQr(badly, facts.spread));
    return { result: result.converged || badly ? result : before, final: true };
  }

  private async byScaledColumns(plan: FitPlan, before: LstsqResult): Promise<LstsqResult> {
    const { problem, input, task } = this;
    const { x, runs, settled } = await fitWithScaledColumns(
      this.stacked,
      this.start,
      { rtol: task.rtol, maxIterations: plan.maxSteps },
      (A, b, changes) => takeSteps(problem, { A, b, options: input.options }, changes, plan),
    );
    const result = await this.judged(
      plan,
      x,
      joined(before, runs),
      badlyScaled(this.facts.spread, settled),
    );
    return settled ? result : { ...result, converged: false, reason: 'stagnation' };
  }

  /** Fits by the independent columns, if they are fewer than `rank`, and removes the null part. */
  private async byIndependentColumns(
    plan: FitPlan,
    before: LstsqResult,
    rank: number = this.task.cols,
  ): Promise<LstsqResult | undefined> {
    const found = await this.dependence();
    if (!found || found.independent.cols >= rank) return undefined;
    const { problem, input, start } = this;
    const { nullSpace, independent, embedding } = found;
    const options = {
      ...following(input.options, before),
      maxIterations:
        input.options.maxIterations && Math.max(1, this.task.maxSteps - before.iterations),
    };
    const b = exactResidual(input.A, start, this.stacked.b);
    const part = await fit({ A: independent, b, options }, problem.hardware.overrides, problem);
    part.attempts[0].why = 'The columns are dependent, so the steps go on with independent ones.';
    const x = nullSpace.remove(multiply(embedding, parseVector(part.x, 'x', independent.cols)));
    addScaled(x, 1, start);
    const result = await this.judged(
      plan,
      x,
      joined(before, [part]),
      withUnknowns(lacksRank(nullSpace.dimension), nullSpace),
    );
    return part.converged ? result : { ...result, converged: false, reason: part.reason };
  }

  /** Gives the verdict on another x, with the steps that went before. */
  private async judged(
    plan: FitPlan,
    x: Numbers,
    before: LstsqResult,
    cause: Diagnosis,
  ): Promise<LstsqResult> {
    const verdict = await takeSteps(
      this.problem,
      { ...this.input, x0: x },
      { maxIterations: 0 },
      plan,
    );
    const { converged, residualNorm, relativeResidual, normalResidual } = verdict;
    const figures = { converged, residualNorm, relativeResidual, normalResidual };
    const reason = converged ? 'converged' : before.converged ? 'stagnation' : before.reason;
    return { ...before, ...figures, x: verdict.x, reason, diagnosis: cause };
  }
}

/** The options, with progress that counts on from the steps that went before. */
function following(options: LstsqOptions, { iterations }: LstsqResult): LstsqOptions {
  const { onProgress } = options;
  return {
    ...options,
    onProgress:
      onProgress &&
      ((progress) => onProgress({ ...progress, iteration: iterations + progress.iteration })),
  };
}

/** The corrected semi-normal equations (Björck 1987), which heavy rows cannot stop early. */
function refine(
  { A, b }: { A: Csr; b: Numbers },
  x: Numbers,
  { factors, scale }: { factors: CompleteFactors; scale: number },
): void {
  const backward = adjoint(scaledMatrix(A, scale));
  for (let round = 0; round < 4; round++)
    addScaled(x, scale, factors.solve(multiply(backward, exactResidual(A, x, b))));
}

function withDamping(A: Csr, b: Numbers, damp: number): { A: Csr; b: Numbers } {
  if (damp === 0) return { A, b };
  return { A: withDampingRows(A, damp), b: lengthened(b, A.rows + A.cols) };
}

/** In the caller's units, and in those in which all columns have one size. */
function agree(x: Numbers, exact: Numbers, columnSizes: Float64Array, share: number): boolean {
  const gap = copyOf(x);
  addScaled(gap, -1, exact);
  const weighed = (values: Numbers): number => norm(entrywise(values, { re: columnSizes }));
  return norm(gap) <= share * norm(exact) && weighed(gap) <= share * weighed(exact);
}

function joined(first: LstsqResult, later: readonly LstsqResult[]): LstsqResult {
  return later.reduce(
    (all, run) => ({
      ...run,
      iterations: all.iterations + run.iterations,
      matvecs: all.matvecs + run.matvecs,
      history: all.history.concat(run.history.slice(1)),
      attempts: all.attempts.concat(run.attempts),
    }),
    first,
  );
}

function lacksRank(nullity: number): Diagnosis {
  return {
    code: 'singular',
    message: `The columns are dependent, with a null space of dimension ${nullity}, so x is the fit nearest to the starting guess. Add an equation for each free direction, or set damp, to choose another.`,
  };
}

function handedToQr(scaled: boolean, spread: number): Diagnosis {
  const cause = scaled
    ? `Rows or columns differ in size by a factor of ${spread.toExponential(0)}`
    : 'The columns are close to dependent';
  return {
    code: scaled ? 'badly-scaled' : 'ill-conditioned',
    message: `${cause}, so x comes from a QR factorization on the host. Centre and scale the variables, or set damp, for a fit that is less sensitive to noise.`,
  };
}

function badlyScaled(spread: number, settled: boolean): Diagnosis {
  const outcome = settled ? 'so the columns were scaled' : 'which keeps the fit from settling';
  return {
    code: 'badly-scaled',
    message: `Rows or columns differ in size by a factor of ${spread.toExponential(0)}, ${outcome}. Centre and scale the variables, and use smaller weights.`,
  };
}
