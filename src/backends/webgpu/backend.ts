import { type Backend, type Machine, TILE_WIDTH } from '../backend.js';
import type { Blueprint } from '../program.js';
import { checkDevice, type DeviceCheck } from './device-check.js';
import { deviceError, DeviceWatch } from './device-watch.js';
import { ROUNDOFF } from './format.js';
import { integerPairCode, type Dispatch, type PairKind, type Target } from './kernel.js';
import { type MachinePlan, planMachine } from './compile.js';
import { GpuMachine } from './machine.js';
import { PipelineCache } from './pipelines.js';
import type { Profile } from '../profile.js';
import { profileFor } from './profile.js';
import type { SharedDevice } from './session.js';
import { columnsPerBinding } from './vector-layout.js';
import { loadKernels } from './whole-stages.js';

/** Replaces what would be learnt from the device. For tests and benchmarks. */
export interface GpuOverrides {
  readonly profile?: Profile;
  readonly bindingBytes?: number;
  readonly maxWorkgroups?: number;
  readonly burstItems?: number;
  readonly slicedRows?: number;
  readonly pairKinds?: readonly PairKind[];
}

const PAIR_KINDS: readonly PairKind[] = ['guarded', 'integer'];

interface DeviceState extends SharedDevice {
  /** By what was checked. */
  readonly checks: Map<string, Promise<DeviceCheck>>;
}

const deviceStates = new WeakMap<GPUDevice, DeviceState>();

function stateOf(device: GPUDevice): DeviceState {
  let state = deviceStates.get(device);
  if (!state) {
    const [watch, pipelines] = [new DeviceWatch(device), new PipelineCache(device)];
    state = { device, watch, pipelines, checks: new Map() };
    deviceStates.set(device, state);
  }
  return state;
}

export class GpuBackend implements Backend {
  readonly name = 'webgpu';
  readonly parallel = true;
  readonly roundoff = ROUNDOFF;
  readonly shared: DeviceState;
  target: Omit<Target, 'pairKind'>;
  private checked: PairKind | undefined;
  private readonly candidates: readonly PairKind[];

  constructor(device: GPUDevice, overrides: GpuOverrides = {}) {
    const { limits } = device;
    const {
      profile = profileFor(device),
      // Kernels index with 32 bits.
      bindingBytes = Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 31),
      maxWorkgroups = limits.maxComputeWorkgroupsPerDimension,
      pairKinds = PAIR_KINDS,
    } = overrides;
    this.shared = stateOf(device);
    this.target = {
      profile,
      bindingBytes,
      maxWorkgroups,
      burstItems: overrides.burstItems,
      slicedRows: overrides.slicedRows,
    };
    this.candidates = pairKinds;
  }

  get bindingBytes(): number {
    return this.target.bindingBytes;
  }

  tileWidth(rows: number, complex: boolean): number {
    const fitting = columnsPerBinding(rows, { complex, pair: true }, this.target.bindingBytes);
    return Math.max(1, Math.min(TILE_WIDTH, fitting));
  }

  async load(blueprint: Blueprint, memoryLimit: number): Promise<Machine> {
    await loadKernels(blueprint);
    if (this.candidates[0] === 'integer') await integerPairCode.load();
    const plan = (pairKind: PairKind): MachinePlan =>
      planMachine(blueprint, { ...this.target, pairKind }, memoryLimit);
    // Planning first refuses an oversized system before even the check allocates.
    const [{ target }, hoped] = [this, plan(this.candidates[0])];
    const needsPairs = blueprint.extended || blueprint.storages.some(({ precise }) => precise);
    // The check nearly always passes, so compilation does not wait for it.
    const compiling = this.compile(hoped.dispatches);
    if (target.profile.reduction === 'subgroup') await this.check();
    const pairKind = needsPairs ? await this.pairKind() : this.candidates[0];
    const asHoped = pairKind === this.candidates[0] && target === this.target;
    const failure = asHoped && (await compiling);
    if (failure) throw failure;
    return GpuMachine.load(this.shared, asHoped ? hoped : plan(pairKind));
  }

  /** Gives any error, with the compiler's own message if there is one. */
  private async compile(dispatches: readonly Dispatch[]): Promise<unknown> {
    const { watch, pipelines } = this.shared;
    let all: Promise<unknown> = Promise.resolve();
    const reported = watch.capture(() => {
      all = Promise.all(dispatches.map((dispatch) => pipelines.get(dispatch)));
    });
    const rejected = await watch.wait(all).then(
      () => undefined,
      (error: unknown) => error,
    );
    return (await reported) ?? rejected;
  }

  /** Compiles all that `loadNow` would for this blueprint, and allocates nothing. */
  async precompile(blueprint: Blueprint): Promise<void> {
    const target = { ...this.target, pairKind: this.checked! };
    const failure = await this.compile(planMachine(blueprint, target, Infinity).dispatches);
    if (failure) throw failure;
  }

  /** Does the waiting for `loadNow`. */
  async prepareForAny(): Promise<void> {
    await Promise.all([this.pairKind(), loadKernels()]);
  }

  /** Loads without waiting, for vectors that stay on the device. `prepareForAny` must have been awaited before. */
  loadNow(blueprint: Blueprint, memoryLimit: number): GpuMachine {
    return GpuMachine.loadNow(
      this.shared,
      planMachine(blueprint, { ...this.target, pairKind: this.checked! }, memoryLimit, false),
    );
  }

  async pairKind(): Promise<PairKind> {
    this.checked = (await this.check()).pairKind;
    if (this.checked) return this.checked;
    throw deviceError("it computes float pairs wrongly, so only precision 'f32' can run on it");
  }

  /** Runs once per device. Where subgroups sum wrongly, the profile does without them from then on. */
  async check(): Promise<DeviceCheck> {
    const { checks } = this.shared;
    const { profile } = this.target;
    const key = [...this.candidates, profile.reduction === 'subgroup'].join();
    let outcome = checks.get(key);
    if (!outcome) {
      outcome = checkDevice(this.shared, this.target, this.candidates);
      checks.set(key, outcome);
      outcome.catch(() => checks.delete(key));
    }
    if (!(await outcome).sumsRightly)
      this.target = { ...this.target, profile: { ...profile, reduction: 'tree' } };
    return outcome;
  }
}
