// The set-up and the loaded methods of one solver, made on demand and kept for later solves.
import type { Backend } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import { samePattern } from '../matrix/csr.js';
import type { Numbers } from '../matrix/numbers.js';
import type { HostProduct } from '../operators/operator-kind.js';
import { hasEntries, type SystemMatrix } from '../operators/system-matrix.js';
import { type SolvePlan, inverseOf } from '../planner/plan.js';
import type { SetupContext } from '../preconditioners/preconditioner.js';
import { descriptorOf } from '../preconditioners/registry.js';
import type { DeviceSetup } from '../problem/device-set-up.js';
import { prepare } from '../problem/prepare.js';
import type { ScaledSystem } from '../problem/prepared-problem.js';
import type { Problem } from '../problem/problem.js';
import type { StopOptions } from '../problem/types.js';
import type { NullSpace } from '../rank/null-space.js';
import { pauseFor } from '../yield.js';
import { sampleCouplings, areAlike } from './couplings.js';
import {
  type Corrector,
  type PreparedPlan,
  LoadedMethod,
  type MethodShape,
} from './loaded-method.js';
import type { Settings } from './options.js';

/** What set-up needs of the call that it runs for. */
export type Call = Pick<StopOptions, 'signal' | 'onSetup'>;

/** With this many times the steps of its first solve, a kept preconditioner has gone stale. */
const STALE_STEPS = 2;

export class MethodCache {
  /** All time spent on set-up so far. */
  setupMilliseconds = 0;
  /** Where the latest set-up ran. */
  setup: ScaledSystem['setup'] = 'host';
  /** It outlives a change of values, so that the device can renew it. */
  resident: DeviceSetup | undefined;
  /** This is the latest set-up. */
  prepared: (PreparedPlan & { backend: Backend; takesDeviceBuilt: boolean }) | undefined;
  /** Set-up that outlives a change of values, for the plan with this key. */
  private memory = {
    key: '',
    lasting: new Map<string, unknown>(),
    perishable: new Map<string, unknown>(),
  };
  /** The couplings that the perishable set-up was made for, and the steps of its first and last solve. */
  private fresh: { couplings: Float32Array; first?: number; last?: number } | undefined;
  /** There is one for each field, width and number of lanes. */
  private readonly methods = new Map<string, Corrector>();

  constructor(private readonly settings: Settings) {}

  get bytes(): number {
    const own =
      (this.resident?.bytes ?? 0) + (this.prepared?.problem.system.preconditioner?.bytes ?? 0);
    return [...this.methods.values()].reduce((sum, method) => sum + method.bytes, own);
  }

  /** Prepares a problem for a plan, unless the last call did so. */
  async prepare(
    problem: Problem,
    plan: SolvePlan,
    nullSpace: NullSpace | undefined,
    { place, complex }: Pick<MethodShape, 'place' | 'complex'>,
    call: Call,
  ): Promise<PreparedPlan> {
    const { prepared: kept, resident: earlier } = this;
    const backend = problem.hardware.backendNamed(place.backend);
    const { device } = descriptorOf(inverseOf(plan));
    const takesDeviceBuilt = !complex && !(place.precision === 'extended' && device?.failsWithF32);
    const serves = !earlier || takesDeviceBuilt || !kept?.takesDeviceBuilt;
    if (kept?.plan === plan && kept.backend === backend && serves) return kept;
    return this.timed(async () => {
      this.dropPrepared();
      this.resident = undefined;
      const pause = pauseFor(call.signal, call.onSetup);
      const gpu = place.backend === 'webgpu' ? problem.hardware.gpu : undefined;
      const reuse = this.memoryFor(plan, nullSpace);
      const ready = await prepare(problem, plan, {
        pause,
        reuse,
        gpu,
        nullSpace,
        takesDeviceBuilt,
        earlier,
      });
      ({ resident: this.resident, setup: this.setup } = ready.system);
      const { A, product } = problem;
      if (this.memory.perishable.size > 0 && hasEntries(A))
        this.fresh ??= { couplings: sampleCouplings(A) };
      const rule = await this.settings.stop?.({
        A,
        multiply: (x) => product.multiply(x),
        method: plan.method,
        preconditioner: inverseOf(plan).type,
        pause,
        parallel: backend.parallel,
      });
      return (this.prepared = { problem: ready, plan, rule, backend, takesDeviceBuilt });
    });
  }

  /** Gives the method of this shape for the latest set-up. */
  async load(ready: PreparedPlan, shape: MethodShape, call: Call): Promise<Corrector> {
    const key = `${shape.complex} ${shape.width} ${shape.lanes ?? 1}`;
    // A new set-up unloads every method, so one that is still here belongs to this set-up.
    const kept = this.methods.get(key);
    if (kept?.shape.place.precision === shape.place.precision) return kept;
    return this.timed(async () => {
      kept?.destroy();
      this.methods.delete(key);
      await pauseFor(call.signal, call.onSetup)('loading');
      const load = async (): Promise<Corrector> =>
        ready.plan.method === 'direct' && shape.place.backend === 'cpu'
          ? new (await import('./host-factors.js')).HostFactors(ready, shape)
          : LoadedMethod.load(ready, shape, this.settings, this.bytes);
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

  /** Gives a problem's products, with residuals from the factors' own copy of A wherever there is one. */
  productOf({ A, product }: Problem): HostProduct {
    if (!hasEntries(A)) return product;
    const residual = (b: Numbers, x: Numbers): Promise<Numbers> => {
      const r = this.prepared?.problem.system.factors?.residual(A, x, b);
      return r ? Promise.resolve(r) : product.residual(b, x);
    };
    return Object.assign({}, product, { residual });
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

  /** Comes before a change to the null space, or to the values. What still suits may stay. */
  forget(change?: { readonly from: SystemMatrix; readonly to: SystemMatrix }): void {
    const { fresh, memory } = this;
    this.dropPrepared();
    const { from, to } = change ?? {};
    const keepsPattern = from && to && hasEntries(from) && hasEntries(to) && samePattern(from, to);
    if (change && !keepsPattern) memory.lasting.clear();
    const slow = (fresh?.last ?? 0) > STALE_STEPS * (fresh?.first ?? Infinity) + 2;
    if (keepsPattern && !slow && fresh && areAlike(fresh.couplings, sampleCouplings(to))) return;
    memory.perishable.clear();
    this.fresh = undefined;
  }

  /** Frees the latest set-up, on the device and on the host. */
  release(): void {
    this.dropPrepared();
    this.resident?.release();
    this.resident = undefined;
  }

  private memoryFor({ key }: SolvePlan, nullSpace: NullSpace | undefined): SetupContext['reuse'] {
    if (this.memory.key !== key) {
      this.memory = { key, lasting: new Map(), perishable: new Map() };
      this.fresh = undefined;
    }
    const [{ memory }, nullity] = [this, nullSpace?.right.dimension ?? 0];
    return <T>(name: string, compute: () => T, perishable?: boolean): T => {
      const [results, label] = perishable
        ? [memory.perishable, `${name} ${nullity}`]
        : [memory.lasting, name];
      if (!results.has(label)) results.set(label, compute());
      // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- a label has one type
      return results.get(label) as T;
    };
  }

  private dropPrepared(): void {
    this.unload();
    this.prepared?.problem.system.releaseHost?.();
    this.prepared = undefined;
  }

  private unload(): void {
    for (const method of this.methods.values()) method.destroy();
    this.methods.clear();
    this.prepared?.problem.release();
  }
}
