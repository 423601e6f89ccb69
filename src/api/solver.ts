import { KrylovError } from '../errors.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { Numbers } from '../matrix/numbers.js';
import { type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';
import { parseColumns, parseValues, parseVector, toVector, type Values } from '../matrix/values.js';
import { checkOptions, optionError } from '../option-checks.js';
import { MAX_INNER_STEPS, parsePreconditioner, partsOf } from '../preconditioners/parse.js';
import type { Spec } from '../preconditioners/spec.js';
import { unlessAborted } from '../scheduler/batches.js';
import { isGpuBuffer } from './buffer-checks.js';
import type { Interop } from './interop.js';
import { parseMethod } from './method-choice.js';
import { BUFFER_RULES, RUN_RULES, SOLVE_RULES, stopRule, type StopRule } from './options.js';
import { solveInPanels } from './panels.js';
import { type Overrides, Placement } from './placement.js';
import { requireBounded } from './plan.js';
import { Strategy } from './strategy.js';
import { parseSystem, requireUsable, type SystemMatrix } from './system-matrix.js';
import type {
  BufferOptions,
  EncodeOptions,
  RunOptions,
  SolveManyResult,
  SolveOptions,
  SolveResult,
} from './types.js';

export class LinearSolver {
  private readonly options: SolveOptions<unknown>;
  private readonly placement: Placement;
  private readonly matrix: SystemMatrix;
  private interop: Interop | undefined;
  private readonly strategy: Strategy;
  private readonly destroyed = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();
  private reportedSetup = 0;

  constructor(
    A: SparseMatrix | LinearOperator,
    options: SolveOptions<unknown> | undefined,
    owner: string,
    overrides: Overrides = {},
  ) {
    this.matrix = parseSystem(A);
    this.options = checkOptions(options, SOLVE_RULES, owner);
    const { method, settings } = parseMethod(this.options, this.matrix.rows);
    const {
      preconditioner = method ? 'none' : 'auto',
      restart,
      precision = 'mixed',
    } = this.options;
    const wishes = {
      method,
      settings,
      preconditioner: preconditioner === 'auto' ? undefined : parsePreconditioner(preconditioner),
      restart,
    };
    const hasOperator =
      Boolean(this.matrix.free) ||
      partsOf(wishes.preconditioner).some(({ type }) => type === 'operator');
    this.placement = new Placement(this.options, overrides, hasOperator);
    requireUsable(this.matrix, this.options.device);
    this.strategy = new Strategy(this.placement, this.matrix, wishes, precision);
  }

  get deviceBytes(): number {
    return this.strategy.pool.bytes + (this.interop?.bytes ?? 0);
  }

  /** Does the set-up now, so that its errors come from createSolver. */
  async warmUp(): Promise<void> {
    await this.enqueue(this.options.signal, (signal) => this.setUp(signal));
  }

  encode(encoder: GPUCommandEncoder, options: EncodeOptions): void {
    this.destroyed.signal.throwIfAborted();
    this.requireInterop('solver.encode').encode(encoder, options);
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
    const rule = stopRule({ ...all, precision: 'f32' }, this.matrix.rows);
    return this.enqueue(rule.signal, async (signal) => {
      await this.loadInterop();
      return this.requireInterop('A GPUBuffer').solve(b, all, rule, signal);
    });
  }

  async solve(b: Values, options?: RunOptions): Promise<SolveResult> {
    const all = { ...this.options, ...checkOptions(options, RUN_RULES, 'solver.solve') };
    const { rows } = this.matrix;
    const x0 = all.x0 === undefined ? [] : [parseVector(all.x0, 'x0', rows)];
    const { columns: _, x, ...result } = await this.run([parseVector(b, 'b', rows)], x0, all);
    return { x: x[0], ...result };
  }

  async solveMany(
    B: readonly Values[],
    options?: RunOptions<readonly Values[]>,
  ): Promise<SolveManyResult> {
    const all = { ...this.options, ...checkOptions(options, RUN_RULES, 'solver.solveMany') };
    const rhs = parseColumns(B, 'B', this.matrix.rows);
    const x0 = all.x0 === undefined ? [] : parseColumns(all.x0, 'x0', this.matrix.rows);
    if (all.x0 !== undefined && x0.length !== rhs.length) {
      throw new KrylovError(
        'invalid-vector',
        `x0 has ${x0.length} vectors, but B has ${rhs.length}.`,
      );
    }
    return this.run(rhs, x0, all);
  }

  async update(input: Values | GPUBuffer): Promise<void> {
    this.destroyed.signal.throwIfAborted();
    if (this.matrix.free)
      throw new KrylovError('invalid-matrix', 'An operator has no values to replace.');
    const values = isGpuBuffer(input)
      ? this.requireInterop('A GPUBuffer')
          .readValues(input)
          .then((read) => this.parseEntries(toVector(read)))
      : Promise.resolve(this.parseEntries(input));
    // It is awaited only when its turn comes.
    values.catch(() => {});
    await this.enqueue(undefined, async (signal) => {
      this.strategy.replaceMatrix({ ...this.matrix, values: await values });
      await this.setUp(signal);
    });
  }

  private parseEntries(input: Values): Numbers {
    const values = parseValues(input, 'values', 'invalid-matrix');
    const entries = this.matrix.colIdx.length;
    if (values.re.length !== entries) {
      throw new KrylovError(
        'invalid-matrix',
        `values has length ${values.re.length}, but the matrix stores ${entries} entries. ` +
          "Give them in the order of the matrix's own values, where duplicates are summed.",
      );
    }
    return values;
  }

  private async setUp(signal: AbortSignal): Promise<void> {
    await this.strategy.warmUp(signal);
    await this.loadInterop();
    await this.interop?.prepare(signal);
  }

  private async loadInterop(): Promise<void> {
    const { gpu } = this.placement;
    if (this.interop || !this.options.device || !gpu || this.matrix.rows === 0) return;
    const { Interop } = await import('./interop.js');
    this.interop = new Interop(gpu, this.placement, this.strategy, this.options);
  }

  private requireInterop(user: string): Interop {
    if (this.interop) return this.interop;
    throw optionError(
      `${user} needs a nonempty matrix and the option device: the one that the buffers belong to.`,
    );
  }

  private release(): void {
    this.strategy.pool.release();
    this.interop?.release();
  }

  /** This solver as the preconditioner of another: its matrix, method and stop options. */
  asInnerSolver(): Spec {
    this.destroyed.signal.throwIfAborted();
    requireBounded(this.strategy.plan, 'A solver as preconditioner');
    const { method, preconditioner, restart } = this.strategy.plan;
    const { maxIterations, rtol } = this.options;
    if (this.matrix.free)
      throw optionError(
        'A solver for an operator cannot be a preconditioner. Pass the operator of its inverse.',
      );
    const recurrence = (['cg', 'minres', 'bicgstab'] as const).find((name) => name === method);
    return {
      type: 'solver',
      method: recurrence ?? 'gmres',
      preconditioner,
      matrix: toSparseMatrix(this.strategy.pool.matrix),
      maxIterations:
        maxIterations && Math.min(maxIterations, recurrence ? MAX_INNER_STEPS : restart),
      rtol,
    };
  }

  destroy(): void {
    this.destroyed.abort(
      new KrylovError('destroyed', 'This solver was destroyed. Create a new one.'),
    );
    this.release();
  }

  private run(
    rhs: Numbers[],
    x0: Numbers[],
    options: SolveOptions<unknown>,
  ): Promise<SolveManyResult> {
    // An operator that exists only as a shader can confirm no more than f32 holds.
    const onlyF32 = this.matrix.free && !this.matrix.free.operator.apply;
    const rule = stopRule(onlyF32 ? { ...options, precision: 'f32' } : options, this.matrix.rows);
    return this.enqueue(rule.signal, (signal) => this.timedSolve(rhs, x0, { ...rule, signal }));
  }

  private async timedSolve(
    rhs: Numbers[],
    x0: Numbers[],
    rule: StopRule,
  ): Promise<SolveManyResult> {
    const { pool } = this.strategy;
    const [started, setupBefore] = [performance.now(), pool.setupMilliseconds];
    const report = await solveInPanels(this.strategy, rhs, x0, rule);
    const solve = performance.now() - started - (pool.setupMilliseconds - setupBefore);
    const setup = pool.setupMilliseconds - this.reportedSetup;
    this.reportedSetup = pool.setupMilliseconds;
    const { profile } = this.placement;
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
        await this.placement.choose(this.matrix);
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
