// The engines of one solver, built on demand and kept for later solves.
import { KrylovError } from '../errors.js';
import { yieldIfDue } from '../yield.js';
import { Engine, type EngineShape } from './engine.js';
import type { Placement } from './placement.js';
import { type Plan, prepare, type Prepared } from './plan.js';
import { type HostProduct, hostProduct, type SystemMatrix } from './system-matrix.js';

export class EnginePool {
  /** All time spent on set-up so far. */
  setupMilliseconds = 0;
  product: HostProduct;
  private prepared: Prepared | undefined;
  /** Set-up that outlives a change of values, for the plan with this key. */
  private memory = { key: '', results: new Map<string, unknown>() };
  /** One engine for each field, width and number of lanes. */
  private readonly engines = new Map<string, Engine>();

  constructor(
    private readonly placement: Placement,
    public matrix: SystemMatrix,
  ) {
    this.product = hostProduct(matrix, placement);
  }

  get bytes(): number {
    return [...this.engines.values()].reduce((sum, engine) => sum + engine.bytes, 0);
  }

  async get(plan: Plan, shape: EngineShape, signal?: AbortSignal): Promise<Engine> {
    const key = `${shape.complex} ${shape.width} ${shape.lanes ?? 1}`;
    const kept = this.engines.get(key);
    const fits =
      kept?.backend === this.placement.backend && kept.shape.precision === shape.precision;
    if (fits && kept.prepared.plan === plan) return kept;
    kept?.destroy();
    this.engines.delete(key);
    const started = performance.now();
    try {
      const engine = await this.load(await this.preparedFor(plan, signal), shape);
      this.engines.set(key, engine);
      return engine;
    } finally {
      this.setupMilliseconds += performance.now() - started;
    }
  }

  async preparedFor(plan: Plan, signal?: AbortSignal): Promise<Prepared> {
    if (this.prepared?.plan !== plan) {
      this.release();
      this.prepared = await this.prepare(plan, signal);
    }
    return this.prepared;
  }

  /** Takes new values for the same pattern. */
  replaceMatrix(matrix: SystemMatrix): void {
    this.release();
    this.matrix = matrix;
    this.product = hostProduct(matrix, this.placement);
    this.prepared = undefined;
  }

  release(): void {
    for (const engine of this.engines.values()) engine.destroy();
    this.engines.clear();
    this.product.release();
  }

  private prepare(plan: Plan, signal: AbortSignal | undefined): Promise<Prepared> {
    if (this.memory.key !== plan.key) this.memory = { key: plan.key, results: new Map() };
    const { results } = this.memory;
    return prepare(this.matrix, this.product, plan, {
      reuse<T>(key: string, compute: () => T): T {
        if (!results.has(key)) results.set(key, compute());
        // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- a key has one type
        return results.get(key) as T;
      },
      async pause() {
        await yieldIfDue();
        signal?.throwIfAborted();
      },
    });
  }

  private async load(prepared: Prepared, shape: EngineShape): Promise<Engine> {
    try {
      return await Engine.load(this.placement, prepared, shape, this.bytes);
    } catch (error) {
      const short =
        error instanceof KrylovError && ['too-large', 'out-of-memory'].includes(error.code);
      if (!short || this.engines.size === 0) throw error;
      this.release();
      return Engine.load(this.placement, prepared, shape, 0);
    }
  }
}
