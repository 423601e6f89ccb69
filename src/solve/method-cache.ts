// The set-up and the loaded methods of one solver, made on demand and kept for later solves.
import type { Backend } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import type { Problem } from '../problem/problem.js';
import type { StopOptions } from '../problem/types.js';
import type { PreparedRule } from '../stopping/rule.js';
import { pauseFor } from '../yield.js';
import { CouplingSample } from './coupling-sample.js';
import { LoadedMethod, type MethodShape } from './loaded-method.js';
import type { Plan } from './plan.js';

/** What set-up needs of the call that it runs for. */
export type Call = Pick<StopOptions, 'signal' | 'onSetup'>;

/** With this many times the steps of its first solve, a kept preconditioner has gone stale. */
const STALE_STEPS = 2;

export class MethodCache {
  /** All time spent on set-up so far. */
  setupMilliseconds = 0;
  /** What the problem is prepared for, and the plan's stopping rule. */
  private prepared:
    { plan: Plan; backend: Backend; plain: boolean; rule: PreparedRule | undefined } | undefined;
  /** Set-up that outlives a change of values, for the plan with this key. */
  private memory = {
    key: '',
    lasting: new Map<string, unknown>(),
    perishable: new Map<string, unknown>(),
  };
  /** The matrix that the perishable set-up was made for, and the steps of its first and last solve. */
  private fresh: { sample: CouplingSample; first?: number; last?: number } | undefined;
  /** One for each field, width and number of lanes. */
  private readonly methods = new Map<string, LoadedMethod>();

  constructor(private readonly problem: Problem) {}

  get bytes(): number {
    const { problem, prepared } = this;
    const resident =
      (problem.resident?.bytes ?? 0) + (prepared ? (problem.system.preconditioner?.bytes ?? 0) : 0);
    return [...this.methods.values()].reduce((sum, method) => sum + method.bytes, resident);
  }

  async get(plan: Plan, shape: MethodShape, call: Call): Promise<LoadedMethod> {
    const key = `${shape.complex} ${shape.width} ${shape.lanes ?? 1}`;
    const kept = this.methods.get(key);
    const fits =
      kept?.backend === this.problem.placement.backend && kept.shape.precision === shape.precision;
    if (fits && kept.plan === plan) return kept;
    kept?.destroy();
    this.methods.delete(key);
    return this.timed(async () => {
      const rule = await this.prepare(plan, call, shape);
      await pauseFor(call.signal, call.onSetup)('loading');
      const load = (): Promise<LoadedMethod> =>
        LoadedMethod.load(this.problem, plan, shape, rule?.criterion, this.bytes);
      const method = await load().catch((error: unknown) => {
        const short =
          error instanceof KrylovError && ['too-large', 'out-of-memory'].includes(error.code);
        if (!short || this.methods.size === 0) throw error;
        this.unload();
        return load();
      });
      this.methods.set(key, method);
      return method;
    });
  }

  async timed<T>(setUp: () => Promise<T>): Promise<T> {
    const started = performance.now();
    return setUp().finally(() => (this.setupMilliseconds += performance.now() - started));
  }

  /** Notes how many steps a solve took. */
  observe(steps: number): void {
    if (!this.fresh) return;
    this.fresh.first ||= steps;
    this.fresh.last = steps;
  }

  /** Before a change to the problem, such as to the matrix `next`. What still suits may stay. */
  forget(next?: Csr): void {
    const { fresh, memory, problem } = this;
    this.unload();
    this.prepared = undefined;
    const samePattern = !next || sameArrays(next.colIdx, problem.A.colIdx);
    if (!samePattern) memory.lasting.clear();
    const slow = (fresh?.last ?? 0) > STALE_STEPS * (fresh?.first ?? Infinity) + 2;
    if (next && samePattern && !slow && fresh?.sample.resembles(next)) return;
    memory.perishable.clear();
    this.fresh = undefined;
  }

  /** Prepares the problem for a plan, and gives the plan's stopping rule. */
  async prepare(
    plan: Plan,
    call: Call,
    { precision, complex }: Pick<MethodShape, 'precision' | 'complex'>,
  ): Promise<PreparedRule | undefined> {
    const { problem, prepared } = this;
    const { backend } = problem.placement;
    // Where f32 has failed the iteration, it would fail the Galerkin products too.
    const plain = !complex && !(precision === 'extended' && plan.preconditioner.type === 'amg');
    const suits = prepared?.backend === backend && (!problem.resident || plain || !prepared.plain);
    if (prepared?.plan === plan && suits) return prepared.rule;
    this.unload();
    this.prepared = undefined;
    if (this.memory.key !== plan.key) {
      this.memory = { key: plan.key, lasting: new Map(), perishable: new Map() };
      this.fresh = undefined;
    }
    const [{ memory }, pause] = [this, pauseFor(call.signal, call.onSetup)];
    const singular = problem.nullSpace?.right.dimension ?? 0;
    const reuse = <T>(name: string, compute: () => T, perishable?: boolean): T => {
      const [results, key] = perishable
        ? [memory.perishable, `${name} ${singular}`]
        : [memory.lasting, name];
      if (!results.has(key)) results.set(key, compute());
      // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- a key has one type
      return results.get(key) as T;
    };
    await problem.prepare(plan, { pause, reuse }, plain);
    if (memory.perishable.size > 0) this.fresh ??= { sample: new CouplingSample(problem.A) };
    const rule = await plan.settings.stop?.({
      A: problem.A,
      multiply: (x) => problem.product.multiply(x),
      method: plan.method,
      preconditioner: plan.preconditioner.type,
      pause,
    });
    this.prepared = { plan, backend, plain, rule };
    return rule;
  }

  /** Frees all that is on the device. */
  release(): void {
    this.unload();
    if (this.problem.resident) this.prepared = undefined;
    this.problem.releaseResident();
  }

  private unload(): void {
    for (const method of this.methods.values()) method.destroy();
    this.methods.clear();
    this.problem.release();
  }
}

function sameArrays(a: Int32Array, b: Int32Array): boolean {
  return a === b || (a.length === b.length && a.every((value, i) => value === b[i]));
}
