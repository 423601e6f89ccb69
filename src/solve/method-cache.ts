// The set-up and the loaded methods of one solver, made on demand and kept for later solves.
import { KrylovError } from '../errors.js';
import type { Problem } from '../problem/problem.js';
import type { PreparedRule } from '../stopping/rule.js';
import { pauseFor } from '../yield.js';
import { LoadedMethod, type MethodShape } from './loaded-method.js';
import type { Plan } from './plan.js';

export class MethodCache {
  /** All time spent on set-up so far. */
  setupMilliseconds = 0;
  /** The plan that the problem is prepared for, and its stopping rule. */
  private prepared: { plan: Plan; rule: PreparedRule | undefined } | undefined;
  /** Set-up that outlives a change of values, for the plan with this key. */
  private memory = { key: '', results: new Map<string, unknown>() };
  /** One for each field, width and number of lanes. */
  private readonly methods = new Map<string, LoadedMethod>();

  constructor(private readonly problem: Problem) {}

  get bytes(): number {
    return [...this.methods.values()].reduce((sum, method) => sum + method.bytes, 0);
  }

  async get(plan: Plan, shape: MethodShape, signal?: AbortSignal): Promise<LoadedMethod> {
    const key = `${shape.complex} ${shape.width} ${shape.lanes ?? 1}`;
    const kept = this.methods.get(key);
    const fits =
      kept?.backend === this.problem.placement.backend && kept.shape.precision === shape.precision;
    if (fits && kept.plan === plan) return kept;
    kept?.destroy();
    this.methods.delete(key);
    return this.timed(async () => {
      const rule = await this.prepare(plan, signal);
      const load = (): Promise<LoadedMethod> =>
        LoadedMethod.load(this.problem, plan, shape, rule?.criterion, this.bytes);
      const method = await load().catch((error: unknown) => {
        const short =
          error instanceof KrylovError && ['too-large', 'out-of-memory'].includes(error.code);
        if (!short || this.methods.size === 0) throw error;
        this.release();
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

  /** After a change to the problem. What depends on the pattern alone may stay. */
  forget(newPattern: boolean): void {
    this.release();
    this.prepared = undefined;
    if (newPattern) this.memory.results.clear();
  }

  /** Prepares the problem for a plan, and gives the plan's stopping rule. */
  async prepare(plan: Plan, signal?: AbortSignal): Promise<PreparedRule | undefined> {
    if (this.prepared?.plan === plan) return this.prepared.rule;
    this.release();
    this.prepared = undefined;
    if (this.memory.key !== plan.key) this.memory = { key: plan.key, results: new Map() };
    const [{ problem }, { results }, pause] = [this, this.memory, pauseFor(signal)];
    await problem.prepare(plan, {
      pause,
      reuse<T>(key: string, compute: () => T): T {
        if (!results.has(key)) results.set(key, compute());
        // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- a key has one type
        return results.get(key) as T;
      },
    });
    const rule = await plan.settings.stop?.({
      A: problem.A,
      multiply: (x) => problem.product.multiply(x),
      method: plan.method,
      preconditioner: plan.preconditioner.type,
      pause,
    });
    this.prepared = { plan, rule };
    return rule;
  }

  release(): void {
    for (const method of this.methods.values()) method.destroy();
    this.methods.clear();
    this.problem.release();
  }
}
