import { destroyedError, KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import type { Matrix } from '../matrix/linear-operator.js';
import type { Numbers } from '../matrix/numbers.js';
import { toSparseMatrix } from '../matrix/sparse-matrix.js';
import { parseColumns, parseVector, toVector, type Values } from '../matrix/values.js';
import { checkOptions, optionError } from '../option-checks.js';
import { MAX_INNER_STEPS, parsePreconditioner } from '../preconditioners/parse.js';
import type { Spec } from '../preconditioners/spec.js';
import type { NullSpace } from '../problem/null-space.js';
import { RUN_RULES, stopRule, type StopRule } from '../problem/options.js';
import type { Overrides } from '../problem/placement.js';
import { Problem } from '../problem/problem.js';
import type { SystemMatrix } from '../problem/system-matrix.js';
import type { RunOptions } from '../problem/types.js';
import { unlessAborted } from '../scheduler/batches.js';
import { parseCoordinates } from '../problem/mesh-nodes.js';
import type { BufferSolver } from './buffers/buffer-solver.js';
import { isGpuBuffer } from './buffers/checks.js';
import { GivenMatrix } from './given-matrix.js';
import { solveColumns } from './many-columns.js';
import type { Helper } from './null-vectors.js';
import { BUFFER_RULES, parseMethod, SOLVE_RULES } from './options.js';
import { PlanRunner } from './plan-runner.js';
import { requireDeviceOnly } from './plan.js';
import { RankKeeper, type RankKnowledge } from './rank-keeper.js';
import type {
  BufferOptions,
  EncodeOptions,
  SolveManyResult,
  SolveOptions,
  SolveResult,
} from './types.js';

const HELPER_STEPS = 2000;

/** How many solves a solver that is kept is taken to be for. */
const KEPT_SOLVES = 30;

export class LinearSolver {
  private readonly options: SolveOptions<unknown>;
  private readonly given: GivenMatrix;
  private readonly system: () => SystemMatrix;
  private readonly problem: Problem;
  private readonly runner: PlanRunner;
  private buffers: BufferSolver | undefined;
  private readonly destroyed = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();
  private reportedSetup = 0;
  /** Spent on checks and copies at the call. */
  private unreportedMilliseconds: number;

  constructor(
    A: Matrix,
    options: SolveOptions<unknown> | undefined,
    owner: string,
    private readonly overrides: Overrides = {},
    { knowledge, solves }: { knowledge?: RankKnowledge; solves?: number } = {},
  ) {
    const started = performance.now();
    const given = (this.given = new GivenMatrix(A));
    this.options = checkOptions(options, SOLVE_RULES, owner);
    const { method, settings } = parseMethod(this.options, given.rows);
    const {
      preconditioner: choice = method === 'direct' ? 'lu' : method ? 'none' : 'auto',
      restart,
      nullSpace,
    } = this.options;
    const preconditioner = choice === 'auto' ? undefined : parsePreconditioner(choice);
    const named =
      typeof nullSpace === 'object' ? parseColumns(nullSpace, 'nullSpace', given.rows) : nullSpace;
    const encodes = owner === 'createSolver' && Boolean(this.options.device);
    this.system = () => given.system(preconditioner, encodes);
    this.problem = new Problem(this.system(), this.options, {
      overrides,
      renewable: encodes,
      specs: [preconditioner],
      vectors: [settings.options.shadow, ...(Array.isArray(named) ? named : [])],
    });
    const rank = new RankKeeper(
      this.problem,
      knowledge ?? {
        named,
        searches: !settings.stop,
        helperFor: (signal) => (matrix, fixed) => this.helper(matrix, fixed, signal),
      },
    );
    this.runner = new PlanRunner(
      this.problem,
      {
        method,
        settings,
        preconditioner,
        restart,
        coordinates: parseCoordinates(this.options.coordinates, given.rows),
        solves: owner === 'createSolver' ? KEPT_SOLVES : (solves ?? 1),
      },
      rank,
    );
    this.unreportedMilliseconds = performance.now() - started;
  }

  private helper(A: Csr, fixed: NullSpace | undefined, signal: AbortSignal | undefined): Helper {
    const { backend, device, memoryLimit } = this.options;
    const options = { backend, device, memoryLimit, maxIterations: HELPER_STEPS };
    const solver = new LinearSolver(toSparseMatrix(A), options, 'solve', this.overrides, {
      knowledge: { fixed },
      solves: 2,
    });
    return {
      solve: async (b, rtol) =>
        parseVector((await solver.solve(toVector(b), { rtol, signal })).x, 'x', A.rows),
      destroy: () => solver.destroy(),
    };
  }

  get deviceBytes(): number {
    return this.runner.cache.bytes + (this.buffers?.bytes ?? 0);
  }

  /** Does the set-up now, so that its errors come from createSolver. */
  async warmUp(): Promise<void> {
    await this.enqueue(this.options.signal, (signal) => this.setUp(signal));
  }

  encode(encoder: GPUCommandEncoder, options: EncodeOptions): void {
    this.destroyed.signal.throwIfAborted();
    this.bufferSolver('solver.encode').encode(encoder, options);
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
    const all = { ...this.options, ...checkOptions(options, RUN_RULES, 'solver.solve') };
    const { rows } = this.problem;
    const x0 = all.x0 === undefined ? [] : [parseVector(all.x0, 'x0', rows)];
    const {
      columns: _,
      panels: _panels,
      x,
      ...result
    } = await this.run([parseVector(b, 'b', rows)], x0, all, started);
    return { x: x[0], ...result };
  }

  async solveMany(
    B: readonly Values[],
    options?: RunOptions<readonly Values[]>,
  ): Promise<SolveManyResult> {
    const started = performance.now();
    const all = { ...this.options, ...checkOptions(options, RUN_RULES, 'solver.solveMany') };
    const rhs = parseColumns(B, 'B', this.problem.rows);
    const x0 = all.x0 === undefined ? [] : parseColumns(all.x0, 'x0', this.problem.rows);
    if (all.x0 !== undefined && x0.length !== rhs.length) {
      throw new KrylovError(
        'invalid-vector',
        `x0 has ${x0.length} vectors, but B has ${rhs.length}.`,
      );
    }
    return this.run(rhs, x0, all, started);
  }

  async update(input: Values | GPUBuffer): Promise<void> {
    this.destroyed.signal.throwIfAborted();
    if (this.problem.A.free)
      throw new KrylovError('invalid-matrix', 'An operator has no values to replace.');
    const values = isGpuBuffer(input)
      ? this.bufferSolver('A GPUBuffer')
          .readValues(input)
          .then((read) => this.given.parseValues(toVector(read)))
      : Promise.resolve(this.given.parseValues(input));
    // It is awaited only when its turn comes.
    values.catch(() => {});
    await this.enqueue(undefined, async (signal) => {
      this.given.replaceValues(await values);
      this.runner.replaceMatrix(this.system());
      await this.setUp(signal);
    });
  }

  private async setUp(signal: AbortSignal): Promise<void> {
    await this.runner.warmUp({ signal, onSetup: this.options.onSetup });
    await this.loadBufferSolver();
    await this.buffers?.prepare(signal);
  }

  private async loadBufferSolver(): Promise<void> {
    const { gpu } = this.problem.placement;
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

  private bufferSolver(user: string): BufferSolver {
    if (this.buffers) return this.buffers;
    throw optionError(
      `${user} needs a nonempty matrix and the option device: the one that the buffers belong to.`,
    );
  }

  private release(): void {
    this.runner.cache.release();
    this.buffers?.release();
  }

  /** This solver as the preconditioner of another: its matrix, method and stop options. */
  asInnerSolver(): Spec {
    this.destroyed.signal.throwIfAborted();
    const { method, preconditioner, restart } = this.runner.plan;
    if (method !== 'direct') requireDeviceOnly(this.runner.plan, 'A solver as preconditioner');
    const { maxIterations, rtol } = this.options;
    if (this.problem.A.free)
      throw optionError(
        'A solver for an operator cannot be a preconditioner. Pass the operator of its inverse.',
      );
    const recurrence = (['cg', 'minres', 'bicgstab'] as const).find((name) => name === method);
    return {
      type: 'solver',
      method: recurrence ?? 'gmres',
      preconditioner,
      matrix: toSparseMatrix(this.problem.A),
      maxIterations:
        maxIterations && Math.min(maxIterations, recurrence ? MAX_INNER_STEPS : restart),
      rtol,
    };
  }

  destroy(): void {
    this.destroyed.abort(destroyedError());
    this.release();
  }

  private run(
    rhs: Numbers[],
    x0: Numbers[],
    options: SolveOptions<unknown>,
    started: number,
  ): Promise<SolveManyResult> {
    const rule = this.problem.stopRule(this.problem.rows, true, options);
    return this.enqueue(rule.signal, (signal) =>
      this.timedSolve(rhs, x0, { ...rule, signal }, started),
    );
  }

  private async timedSolve(
    rhs: Numbers[],
    x0: Numbers[],
    rule: StopRule,
    started: number,
  ): Promise<SolveManyResult> {
    const { cache } = this.runner;
    const setupBefore = cache.setupMilliseconds;
    const report = await solveColumns(this.runner, rhs, x0, rule);
    const solve = performance.now() - started - (cache.setupMilliseconds - setupBefore);
    const setup = cache.setupMilliseconds - this.reportedSetup + this.unreportedMilliseconds;
    [this.reportedSetup, this.unreportedMilliseconds] = [cache.setupMilliseconds, 0];
    const { profile } = this.problem.placement;
    return {
      ...report.result({ setup, solve, total: setup + solve }),
      ...(profile && { profile }),
    };
  }

  /** Runs a task after all earlier ones. It rejects as soon as `signal` or `destroy` ends it. */
  private enqueue<T>(
    signal: AbortSignal | undefined,
    task: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const ended = signal ? AbortSignal.any([this.destroyed.signal, signal]) : this.destroyed.signal;
    const done = this.queue.then(async () => {
      try {
        ended.throwIfAborted();
        await this.runner.cache.timed(() => this.problem.placement.choose(this.problem.A));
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
