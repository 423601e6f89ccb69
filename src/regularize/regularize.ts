// The entry point for ill-posed problems. It confirms each choice of a rule on the host in f64.
import { KrylovError } from '../errors.js';
import type { Matrix, RealMatrix } from '../matrix/linear-operator.js';
import { norm, type Numbers } from '../matrix/numbers.js';
import { parseVector, toVector, type Values } from '../matrix/values.js';
import type { Ending } from '../methods/round.js';
import { parseAnyShape } from '../operators/system-matrix.js';
import type { Overrides } from '../problem/hardware.js';
import { withPrepared } from '../problem/prepare.js';
import { Problem } from '../problem/problem.js';
import type { StopReason, Place } from '../problem/types.js';
import type { Block } from '../scheduler/block.js';
import { type Choice, chooseIterate, type Watcher } from './choose-iterate.js';
import { DampSearch } from './damp-search.js';
import { DescentProcess } from './descent-process.js';
import type { Hold } from './factors.js';
import { GmresProcess } from './gmres-process.js';
import { ImplicitProcess } from './implicit.js';
import type { RegularizingProcess, Task } from './process.js';
import { type Bounds, RULES, type RuleSpec } from './rules.js';
import { ScaledData } from './scaled-data.js';
import { parseSettings } from './settings.js';
import type { RegularizeOptions, RegularizeResult } from './types.js';

/** Mixed precision leaves relative residuals below this to float pairs. */
const FINEST_IN_F32 = 2e-5;
/** A residual that is further than this share from its estimate has misled the rule. */
const LARGEST_GAP = 0.05;
const TRIES = 3;

/** Solves an ill-posed Ax = b with noisy b, by stopping an iteration before it fits the noise. */
export function regularize(
  A: RealMatrix,
  b: ArrayLike<number>,
  options?: RegularizeOptions<ArrayLike<number>, Float64Array>,
): Promise<RegularizeResult<Float64Array>>;
export function regularize(
  A: Matrix,
  b: Values,
  options?: RegularizeOptions,
): Promise<RegularizeResult>;
export function regularize(A: Matrix, b: Values, options?: object): Promise<RegularizeResult> {
  return regularizeWith(A, b, options, {});
}

export async function regularizeWith(
  input: Matrix,
  data: Values,
  options: RegularizeOptions | undefined,
  overrides: Overrides,
): Promise<RegularizeResult> {
  const A = parseAnyShape(input);
  const b = parseVector(data, 'b', A.rows);
  const settings = parseSettings(options, A);
  const { method, damp, x0, prior, preconditioner } = settings;
  const adjoint = !settings.arnoldi || damp !== 0;
  if (!adjoint && A.rows !== A.cols) {
    throw new KrylovError(
      'unsuitable-matrix',
      `Method '${method}' needs a square matrix, but it has ${A.rows} rows and ${A.cols} columns. Use 'cgls', or give damp.`,
    );
  }
  const vectors = [b, x0, ...prior, ...(preconditioner?.vectors ?? [])];
  const problem = new Problem(A, settings, { overrides, vectors, adjoint });
  const byNorm = {
    // Landweber diverges if the norm is underestimated by √2; the others only scale by it.
    powerSteps: method === 'landweber' ? 16 : 2,
    damp: damp === 'search' ? 0 : damp,
  };
  return withPrepared(problem, byNorm, async (prepared) =>
    new Regularization(await ScaledData.prepare(prepared, b, settings)).run(),
  );
}

function processFor(task: Task): RegularizingProcess {
  const { arnoldi, method, damp } = task.settings;
  if (arnoldi) return new GmresProcess(task);
  if (method === 'implicit') return new ImplicitProcess(task);
  return damp === 'search' ? new DampSearch(task) : new DescentProcess(task);
}

class Regularization {
  private readonly bounds: Bounds;
  /** What `history` is relative to. */
  private readonly reference: number;
  private steps = 0;
  private latest!: Choice & { residual: number; damp: number };

  constructor(private readonly data: ScaledData) {
    const { A, settings, unit, normalReference } = data;
    const { rtol, atol } = A.stopRule(A.cols, false);
    this.reference = (data.normalEquations ? normalReference : norm(data.b)) || unit;
    this.bounds = {
      noise: (settings.noiseNorm ?? 0) * unit * settings.safety,
      unit,
      tolerance: Math.max(rtol * normalReference, atol * unit * A.scale),
      maxSteps: settings.maxIterations,
    };
  }

  async run(): Promise<RegularizeResult> {
    const { A, b, settings, unit, normalReference } = this.data;
    const spec: RuleSpec = RULES[settings.rule];
    const beyondF32 =
      settings.damp === 'search' ||
      (spec.needsNoise && this.bounds.noise < FINEST_IN_F32 * norm(b)) ||
      (settings.rule === 'tolerance' && this.bounds.tolerance < FINEST_IN_F32 * normalReference);
    const verdict = await A.escalate<StopReason>(
      (place) => this.attempt(place),
      () => this.steps,
      { inPairs: beyondF32 },
    );
    const { x, step, trace, residual, damp } = this.latest;
    return {
      x: toVector(A.restore(x, unit)),
      ...verdict,
      iterations: step,
      history: trace.figures.map((figures) => figures.residual / this.reference),
      residualNorm: residual / unit,
      relativeResidual: residual / (norm(b) || unit),
      damp: damp / A.scale,
      method: settings.method,
      rule: settings.rule,
    };
  }

  private attempt(place: Place): Promise<Ending> {
    const { A: matrix, b, settings, start, factor } = this.data;
    const { space, A } = matrix.workspace(place);
    const held = new Map<Block, readonly Numbers[]>();
    const hold: Hold = (label, vectors) => {
      const block = space.block(label, vectors[0].re.length, vectors.length, { width: 1 });
      held.set(block, vectors);
      return block;
    };
    const { rows } = matrix;
    const process = processFor({
      space,
      A,
      rows,
      settings,
      start,
      factor: factor?.(space, hold),
      hold,
    });
    return matrix.run(space, async (run) => {
      for (const [block, vectors] of held)
        vectors.forEach((vector, j) => run.machine.upload(block.column(j), vector));
      const bounds = { ...this.bounds, roundoff: space.roundoff };
      for (let tries = 1; ; tries++) {
        const choice = await chooseIterate(process, run, settings, bounds, this.watcher());
        this.steps += choice.trace.last;
        const outcome = await this.confirm(choice, process.damp, space.roundoff);
        const { residual } = this.latest;
        const unsure = choice.ending === 'closed' || residual < FINEST_IN_F32 * norm(b);
        if (place.precision === 'mixed' && unsure && residual > 0) return 'rounding';
        const narrowMiss = outcome === 'rounding' && residual < (1 + LARGEST_GAP) * bounds.noise;
        if (!narrowMiss || settings.rule !== 'discrepancy' || tries === TRIES) return outcome;
        bounds.noise = choice.trace.residual(choice.step) * (bounds.noise / residual);
      }
    });
  }

  private async confirm(choice: Choice, damp: number, roundoff: number): Promise<Ending> {
    const { data, bounds } = this;
    const { rule, arnoldi } = data.settings;
    const finite = Number.isFinite(norm(choice.x));
    const { x, step, ending, trace } = finite ? choice : { ...choice, x: data.start.x, step: 0 };
    const r = await data.residual(x);
    this.latest = { x, step, ending, trace, damp, residual: norm(r) };
    if (!finite) return 'diverged';
    if (ending === 'diverged' || ending === 'max-iterations') return ending;
    const normal = rule === 'tolerance' || data.normalEquations;
    const actual = norm(normal ? await data.gradient(x, r, damp) : r);
    const bound = { tolerance: bounds.tolerance, discrepancy: bounds.noise };
    const bounded = rule === 'tolerance' || rule === 'discrepancy';
    if (bounded && actual <= bound[rule]) return 'converged';
    // A rule that knows no noise level has seen no sign of noise either, and takes the solution.
    const spec: RuleSpec = RULES[rule];
    if (ending === 'closed' && (bounded || spec.needsNoise))
      return arnoldi && !normal ? 'breakdown' : 'stagnation';
    if (bounded) return 'rounding';
    const gap = Math.abs(actual - trace.residual(step));
    const negligible = roundoff ** (2 / 3) * trace.residual(0);
    return gap <= Math.max(LARGEST_GAP * actual, negligible) ? 'converged' : 'rounding';
  }

  private watcher(): Watcher {
    const { A, settings, unit } = this.data;
    const { onProgress, onIterate } = settings;
    let reported = 0;
    return {
      afterBatch: (trace) => {
        if (trace.last <= reported) return;
        reported = trace.last;
        onProgress?.({ iteration: reported, residual: trace.residual(reported) / this.reference });
      },
      onIterate:
        onIterate && ((iteration, x) => onIterate({ iteration, x: toVector(A.restore(x, unit)) })),
    };
  }
}
