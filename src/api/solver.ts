import { KrylovError, show } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import { asComplex, type Numbers } from '../matrix/numbers.js';
import { parseSquare, type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';
import { parseValues, parseVector, type Values, type Vector } from '../matrix/values.js';
import { checkOptions } from '../option-checks.js';
import { MAX_INNER_STEPS, parsePreconditioner, partsOf } from '../preconditioners/parse.js';
import type { Spec } from '../preconditioners/spec.js';
import { unlessAborted } from '../scheduler/batches.js';
import { Column } from './column.js';
import { RUN_RULES, SOLVE_RULES, stopRule, type StopRule } from './options.js';
import { type Overrides, Placement } from './placement.js';
import { Panel } from './refinement.js';
import { Report } from './report.js';
import { Strategy } from './strategy.js';
import type { RunOptions, SolveManyResult, SolveOptions, SolveResult } from './types.js';

/**
 * Solves many systems with one matrix, doing the set-up once. Calls may overlap: they run in the
 * order made. `X` is what a real right-hand side gives.
 */
export interface Solver<X extends Vector = Vector> {
  /** Bytes allocated on the device, or on the host for the CPU back end. */
  readonly deviceBytes: number;
  solve(b: ArrayLike<number>, options?: RunOptions<ArrayLike<number>>): Promise<SolveResult<X>>;
  solve(b: Values, options?: RunOptions): Promise<SolveResult>;
  solveMany(
    B: readonly ArrayLike<number>[],
    options?: RunOptions<readonly ArrayLike<number>[]>,
  ): Promise<SolveManyResult<X>>;
  solveMany(
    B: readonly Values[],
    options?: RunOptions<readonly Values[]>,
  ): Promise<SolveManyResult>;
  /** New values for the same pattern, in the order of the matrix's `values`. */
  update(values: Values): Promise<void>;
  /** Frees the memory. Calls under way, and any later ones, reject. */
  destroy(): void;
}

export class LinearSolver {
  private readonly options: SolveOptions<unknown>;
  private readonly placement: Placement;
  private readonly matrix: Csr;
  private readonly strategy: Strategy;
  private readonly destroyed = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();
  private reportedSetup = 0;

  constructor(
    A: SparseMatrix,
    options: SolveOptions<unknown> | undefined,
    owner: string,
    overrides: Overrides = {},
  ) {
    this.matrix = parseSquare(A);
    this.options = checkOptions(options, SOLVE_RULES, owner);
    const { method = 'auto', restart, precision = 'mixed' } = this.options;
    const { preconditioner = method === 'auto' ? 'auto' : 'none' } = this.options;
    const wishes = {
      method: method === 'auto' ? undefined : method,
      preconditioner: preconditioner === 'auto' ? undefined : parsePreconditioner(preconditioner),
      restart,
    };
    const hasOperator = partsOf(wishes.preconditioner).some(({ type }) => type === 'operator');
    this.placement = new Placement(this.options, overrides, hasOperator);
    this.strategy = new Strategy(this.placement, this.matrix, wishes, precision);
  }

  get deviceBytes(): number {
    return this.strategy.pool.bytes;
  }

  /** Does the set-up now, so that its errors come from createSolver. */
  async warmUp(): Promise<void> {
    await this.enqueue(this.options.signal, (signal) => this.strategy.warmUp(signal));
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
    const rhs = this.parseColumns(B, 'B');
    const x0 = all.x0 === undefined ? [] : this.parseColumns(all.x0, 'x0');
    if (all.x0 !== undefined && x0.length !== rhs.length) {
      throw new KrylovError(
        'invalid-vector',
        `x0 has ${x0.length} vectors, but B has ${rhs.length}.`,
      );
    }
    return this.run(rhs, x0, all);
  }

  async update(input: Values): Promise<void> {
    const values = parseValues(input, 'values', 'invalid-matrix');
    const entries = this.matrix.colIdx.length;
    if (values.re.length !== entries) {
      throw new KrylovError(
        'invalid-matrix',
        `values has length ${values.re.length}, but the matrix stores ${entries} entries. ` +
          "Give them in the order of the matrix's own values, where duplicates are summed.",
      );
    }
    await this.enqueue(undefined, async (signal) => {
      this.strategy.replaceMatrix({ ...this.matrix, values });
      await this.strategy.warmUp(signal);
    });
  }

  /** This solver as the preconditioner of another: its matrix, method and stop options. */
  asInnerSolver(): Spec {
    this.destroyed.signal.throwIfAborted();
    const { method, preconditioner, restart } = this.strategy.plan;
    const { maxIterations, rtol } = this.options;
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
    this.strategy.pool.release();
  }

  private parseColumns(input: unknown, name: string): Numbers[] {
    if (!Array.isArray(input)) {
      throw new KrylovError(
        'invalid-vector',
        `${name} must be an array of vectors, but it is ${show(input)}.`,
      );
    }
    return Array.from(input, (column, j) => parseVector(column, `${name}[${j}]`, this.matrix.rows));
  }

  private run(
    rhs: Numbers[],
    x0: Numbers[],
    options: SolveOptions<unknown>,
  ): Promise<SolveManyResult> {
    const rule = stopRule(options, this.matrix.rows);
    return this.enqueue(rule.signal, (signal) => this.solveInPanels(rhs, x0, { ...rule, signal }));
  }

  private async solveInPanels(
    rhs: Numbers[],
    x0: Numbers[],
    rule: StopRule,
  ): Promise<SolveManyResult> {
    const { strategy } = this;
    const { pool } = strategy;
    const [started, setupBefore] = [performance.now(), pool.setupMilliseconds];
    const complex = strategy.complex || [...rhs, ...x0].some(({ im }) => im);
    const inField = (values: Numbers): Numbers => (complex ? asComplex(values) : values);
    const width = strategy.panelWidth(Math.max(1, rhs.length), complex);
    const report = new Report();
    let earlierSteps = 0;
    const onProgress = (steps: number, residual: number): void =>
      rule.onProgress?.({ iteration: earlierSteps + steps, residual });
    for (let first = 0; first === 0 || first < rhs.length; first += width) {
      const columns = rhs
        .slice(first, first + width)
        .map(
          (b, j) =>
            new Column(pool.matrix, inField(b), x0[first + j] && inField(x0[first + j]), rule),
        );
      const panel = new Panel(columns, rule, onProgress);
      report.add(panel, await strategy.solve(panel, { complex, width }));
      earlierSteps += panel.steps;
    }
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
        if (this.destroyed.signal.aborted) this.strategy.pool.release();
      }
    });
    this.queue = done.catch(() => {});
    return unlessAborted(done, ended);
  }
}
