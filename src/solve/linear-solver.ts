import { destroyedError, KrylovError } from '../errors.js';
import type { Matrix } from '../matrix/linear-operator.js';
import type { Numbers } from '../matrix/numbers.js';
import { requireSquare } from '../matrix/sparse-matrix.js';
import { parseColumns, parseVector, type Values } from '../matrix/values.js';
import { type StoredSystem, parseStored, compacted } from '../operators/system-matrix.js';
import { checkOptions, optionError } from '../option-checks.js';
import { parseCoordinates } from '../planner/mesh-nodes.js';
import { THRESHOLDS } from '../planner/table.js';
import { parsePreconditioner } from '../preconditioners/parse.js';
import { anyPartIs } from '../preconditioners/registry.js';
import type { Overrides } from '../problem/hardware.js';
import { RUN_RULES, stopRule } from '../problem/options.js';
import { Problem } from '../problem/problem.js';
import type { RunOptions } from '../problem/types.js';
import { findNullSpace } from '../rank/first-look.js';
import { unlessAborted } from '../scheduler/batches.js';
import type { BufferSolver } from './buffers/buffer-solver.js';
import { helpersFor } from './helper.js';
import { solveColumns } from './many-columns.js';
import {
  BUFFER_RULES,
  checkColumns,
  parseMethod,
  SOLVE_RULES,
  isPlain,
  ofSteps,
} from './options.js';
import { PlanRunner } from './plan-runner.js';
import { resultOf, type Solved, solutionsOf } from './result.js';
import type { BufferOptions, SolveManyResult, SolveOptions, SolveResult } from './types.js';

export class LinearSolver {
  protected readonly options: SolveOptions<unknown>;
  /** The matrix with every entry that the caller stored, and the order that new values come in. */
  protected given: StoredSystem;
  protected readonly keepsZeros: boolean;
  protected readonly runner: PlanRunner;
  protected buffers: BufferSolver | undefined;
  protected readonly destroyed = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();
  /** These hold the time spent on set-up when the last result was made, and when the present solve began. */
  private reportedSetup = 0;
  private setupAtStart = 0;
  /** Spent on checks and copies at the call. */
  private unreportedMilliseconds: number;

  constructor(
    A: Matrix,
    options: SolveOptions<unknown> | undefined,
    owner: string,
    overrides: Overrides = {},
    /** How many right-hand sides are known to come. */
    solves: number = 1,
  ) {
    const started = performance.now();
    this.given = parseStored(A);
    const { rows } = requireSquare(this.given.matrix);
    this.options = checkOptions(options, SOLVE_RULES, owner);
    const { method, settings } = parseMethod(this.options, rows);
    checkColumns(this.options);
    const {
      preconditioner: choice = method === 'direct' ? 'lu' : method ? 'none' : 'auto',
      restart,
      nullSpace,
    } = this.options;
    const preconditioner = choice === 'auto' ? undefined : parsePreconditioner(choice);
    const named =
      typeof nullSpace === 'object' ? parseColumns(nullSpace, 'nullSpace', rows) : nullSpace;
    const kept = owner === 'createSolver';
    const renewable = kept && Boolean(this.options.device);
    // Values from a buffer come to the device unseen, and may fill any of the places.
    this.keepsZeros = renewable || anyPartIs(preconditioner, 'keepsPattern');
    const { matrix } = this.given;
    const problem = new Problem(this.keepsZeros ? matrix : compacted(matrix), this.options, {
      overrides,
      renewable,
      specs: [preconditioner],
      vectors: [settings.options.shadow, ...(Array.isArray(named) ? named : [])],
    });
    const task = {
      rows,
      method,
      preconditioner,
      restart,
      coordinates: parseCoordinates(this.options.coordinates, rows),
      solves: kept ? THRESHOLDS.keptSolves : solves,
      followsSteps: !isPlain(ofSteps(settings)) || settings.tracing,
      keepsUnits: Boolean(settings.stop ?? settings.smoothing),
      renewable,
      settles: !method && settings.balanced && isPlain(settings) && !settings.tracing,
    };
    // A stopping rule has its own idea of a solution, so no null space is sought for it.
    const searches = !settings.stop;
    this.runner = new PlanRunner(problem, task, settings, {
      firstLook: async (latest, signal) =>
        named || searches
          ? { nullSpace: await findNullSpace(latest, named, helpersFor(latest, signal)) }
          : {},
      helperFor: searches ? (signal) => helpersFor(this.problem, signal) : undefined,
    });
    this.unreportedMilliseconds = performance.now() - started;
  }

  protected get problem(): Problem {
    return this.runner.problem;
  }

  async solveBuffer(
    b: GPUBuffer,
    options: BufferOptions | undefined,
  ): Promise<SolveResult<GPUBuffer>> {
    const all = {
      ...this.options,
      x0: undefined,
      ...checkOptions(options, BUFFER_RULES, 'a solve on GPUBuffers'),
    };
    const rule = stopRule({ ...all, precision: 'f32' }, this.problem.rows);
    return this.enqueue(rule.signal, async (signal) => {
      await this.loadBufferSolver();
      return this.bufferSolver('A GPUBuffer').solve(b, all, rule, signal);
    });
  }

  async solve(b: Values, options?: RunOptions): Promise<SolveResult> {
    const started = performance.now();
    const all = this.withDefaults(options, 'solver.solve');
    const { rows } = this.problem;
    const x0 = all.x0 === undefined ? [] : [parseVector(all.x0, 'x0', rows)];
    return this.run([parseVector(b, 'b', rows)], x0, all, (solved) =>
      this.resultOf(solved, solutionsOf(solved)[0], started),
    );
  }

  async solveMany(
    B: readonly Values[],
    options?: RunOptions<readonly Values[]>,
  ): Promise<SolveManyResult> {
    const started = performance.now();
    const all = this.withDefaults(options, 'solver.solveMany');
    const rhs = parseColumns(B, 'B', this.problem.rows);
    const x0 = all.x0 === undefined ? [] : parseColumns(all.x0, 'x0', this.problem.rows);
    if (all.x0 !== undefined && x0.length !== rhs.length) {
      throw new KrylovError(
        'invalid-vector',
        `x0 has ${x0.length} vectors, but B has ${rhs.length}.`,
      );
    }
    return this.run(rhs, x0, all, (solved) => ({
      ...this.resultOf(solved, solutionsOf(solved), started),
      columns: solved.columns.map(({ answer, reason }) => answer.verdict(reason)),
      panels: solved.panels,
    }));
  }

  private withDefaults(
    options: RunOptions<unknown> | undefined,
    owner: string,
  ): SolveOptions<unknown> {
    return options === undefined
      ? this.options
      : { ...this.options, ...checkOptions(options, RUN_RULES, owner) };
  }

  protected async loadBufferSolver(): Promise<void> {
    const { gpu } = this.problem.hardware;
    if (this.buffers || !this.options.device || !gpu || this.problem.rows === 0) return;
    const { BufferSolver } = await import('./buffers/buffer-solver.js');
    this.buffers = new BufferSolver(
      gpu,
      this.runner,
      this.options,
      this.given,
      (task) => void this.enqueue(undefined, async () => task()).catch(() => {}),
    );
  }

  protected bufferSolver(user: string): BufferSolver {
    if (this.buffers) return this.buffers;
    throw optionError(
      `${user} needs a nonempty matrix and the option device: the one that the buffers belong to.`,
    );
  }

  private release(): void {
    this.runner.cache.release();
    this.runner.cache.forget();
    this.problem.release();
    this.buffers?.release();
  }

  destroy(): void {
    this.destroyed.abort(destroyedError());
    this.release();
  }

  private run<Result>(
    rhs: Numbers[],
    x0: Numbers[],
    options: SolveOptions<unknown>,
    finish: (solved: Solved) => Result,
  ): Promise<Result> {
    const rule = this.problem.stopRule(this.problem.rows, true, options);
    return this.enqueue(rule.signal, async (signal) => {
      this.setupAtStart = this.runner.cache.setupMilliseconds;
      rule.signal = signal;
      return finish(await solveColumns(this.runner, rhs, x0, rule));
    });
  }

  private resultOf<X>(solved: Solved, x: X, started: number): SolveResult<X> {
    const { cache, settings } = this.runner;
    const solve = performance.now() - started - (cache.setupMilliseconds - this.setupAtStart);
    const setup = cache.setupMilliseconds - this.reportedSetup + this.unreportedMilliseconds;
    [this.reportedSetup, this.unreportedMilliseconds] = [cache.setupMilliseconds, 0];
    const result = resultOf(solved, x, settings.tracing, { setup, solve, total: setup + solve });
    const profile = result.backend === 'webgpu' && this.problem.hardware.profile;
    if (profile) result.profile = profile;
    return result;
  }

  /** Runs a task after all earlier ones. It rejects as soon as `signal` or `destroy` ends it. */
  protected enqueue<T>(
    signal: AbortSignal | undefined,
    task: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const ended = signal ? AbortSignal.any([this.destroyed.signal, signal]) : this.destroyed.signal;
    const done = this.queue.then(async () => {
      try {
        ended.throwIfAborted();
        const { hardware, A } = this.problem;
        if (!hardware.acquired) await this.runner.cache.timed(() => hardware.acquire(A));
        return await task(ended);
      } finally {
        // Set-up that was under way at destroy has allocated since.
        if (this.destroyed.signal.aborted) this.release();
      }
    });
    this.queue = done.catch(() => {});
    return unlessAborted(done, ended);
  }
}
