// What only a solver from createSolver can do. A page that calls just `solve` does not download it.
import type { Matrix } from '../matrix/linear-operator.js';
import { withValues } from '../matrix/new-values.js';
import { toSparseMatrix } from '../matrix/sparse-matrix.js';
import { type Values, toVector } from '../matrix/values.js';
import { compacted, hasEntries, isGridMatrix, withEntries } from '../operators/system-matrix.js';
import { optionError } from '../option-checks.js';
import { inverseOf } from '../planner/plan.js';
import { MAX_INNER_STEPS } from '../preconditioners/registry.js';
import type { Spec } from '../preconditioners/spec.js';
import type { Overrides } from '../problem/hardware.js';
import { isGpuBuffer } from './buffers/checks.js';
import { requireDeviceOnly } from './device-only.js';
import { LinearSolver } from './linear-solver.js';
import { replaceMatrix, requireValues } from './new-values.js';
import type { SolveOptions, EncodeOptions } from './types.js';

export class KeptSolver extends LinearSolver {
  constructor(A: Matrix, options: SolveOptions<unknown> | undefined, overrides?: Overrides) {
    super(A, options, 'createSolver', overrides);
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

  async update(input: Values | GPUBuffer): Promise<void> {
    this.destroyed.signal.throwIfAborted();
    const { reorder } = this.given;
    const given = { matrix: requireValues(this.given.matrix), reorder };
    const updated = isGpuBuffer(input)
      ? this.bufferSolver('A GPUBuffer')
          .readValues(input)
          .then((read) => withValues(given, toVector(read)))
      : Promise.resolve(withValues(given, input));
    // It is awaited only when its turn comes.
    updated.catch(() => {});
    await this.enqueue(undefined, async (signal) => {
      const A = await updated;
      this.given = { matrix: A, reorder };
      const call = { signal, onSetup: this.options.onSetup };
      const ready = await replaceMatrix(this.runner, this.keepsZeros ? A : compacted(A), call);
      if (!ready) await this.setUp(signal);
    });
  }

  private async setUp(signal: AbortSignal): Promise<void> {
    // A grid on the caller's device is most likely for buffers, so memory for arrays waits for its use.
    if (!this.options.device || !isGridMatrix(this.problem.A))
      await this.runner.warmUp({ signal, onSetup: this.options.onSetup });
    await this.loadBufferSolver();
    await this.buffers?.prepare(signal);
  }

  /** This solver as the preconditioner of another: its matrix, method and stop options. */
  asInnerSolver(): Spec {
    this.destroyed.signal.throwIfAborted();
    const { plan, settings, problem } = this.runner;
    const { method, restart } = plan;
    if (plan.method !== 'direct') requireDeviceOnly(plan, settings, 'A solver as preconditioner');
    const { maxIterations, rtol } = this.options;
    const [A, inverse] = [withEntries(problem.A), inverseOf(plan)];
    if (!hasEntries(A))
      throw optionError(
        'A solver for an operator cannot be a preconditioner. Pass the operator of its inverse.',
      );
    const recurrence = (['cg', 'minres', 'bicgstab'] as const).find((name) => name === method);
    return {
      type: 'solver',
      method: recurrence ?? 'gmres',
      // An inner solver takes a grid by its entries.
      preconditioner: inverse.type === 'gmg' ? { type: 'amg' } : inverse,
      matrix: toSparseMatrix(A),
      maxIterations:
        maxIterations && Math.min(maxIterations, recurrence ? MAX_INNER_STEPS : restart),
      rtol,
    };
  }
}
