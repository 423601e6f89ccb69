import { type Backend, type Machine, MAX_BLOCK_WIDTH } from '../backend.js';
import type { Blueprint } from '../program.js';
import { DeviceWatch } from './device-watch.js';
import { ROUNDOFF } from './format.js';
import type { PairKind, Target } from './kernel.js';
import { type MachinePlan, planMachine } from './compile.js';
import { GpuMachine } from './machine.js';
import { choosePairKind } from './pair-check.js';
import { PipelineCache } from './pipelines.js';
import { type Profile, profileFor } from './profile.js';
import type { SharedDevice } from './session.js';
import { columnsPerBinding } from './vector-layout.js';
import { loadKernels } from './whole-stages.js';

/** Replaces what would be learnt from the device. For tests and benchmarks. */
export interface GpuOverrides {
  readonly profile?: Profile;
  readonly bindingBytes?: number;
  readonly maxWorkgroups?: number;
  readonly burstItems?: number;
  readonly pairKinds?: readonly PairKind[];
}

const PAIR_KINDS: readonly PairKind[] = ['guarded', 'integer'];

interface DeviceState extends SharedDevice {
  /** The outcome of the float-pair check, by list of candidates. */
  readonly pairKinds: Map<string, Promise<PairKind>>;
}

const deviceStates = new WeakMap<GPUDevice, DeviceState>();

function stateOf(device: GPUDevice): DeviceState {
  let state = deviceStates.get(device);
  if (!state) {
    const [watch, pipelines] = [new DeviceWatch(device), new PipelineCache(device)];
    state = { device, watch, pipelines, pairKinds: new Map() };
    deviceStates.set(device, state);
  }
  return state;
}

export class GpuBackend implements Backend {
  readonly name = 'webgpu';
  readonly parallel = true;
  readonly roundoff = ROUNDOFF;
  readonly shared: DeviceState;
  readonly target: Omit<Target, 'pairKind'>;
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
    this.target = { profile, bindingBytes, maxWorkgroups, burstItems: overrides.burstItems };
    this.candidates = pairKinds;
  }

  maxBlockWidth(rows: number, complex: boolean): number {
    const fitting = columnsPerBinding(rows, { complex, pair: true }, this.target.bindingBytes);
    return Math.max(1, Math.min(MAX_BLOCK_WIDTH, fitting));
  }

  async load(blueprint: Blueprint, memoryLimit: number): Promise<Machine> {
    await loadKernels(blueprint);
    const plan = (pairKind: PairKind): MachinePlan =>
      planMachine(blueprint, { ...this.target, pairKind }, memoryLimit);
    // Planning first refuses an oversized system before even the check allocates.
    const hoped = plan(this.candidates[0]);
    const needsPairs = blueprint.extended || blueprint.storages.some(({ precise }) => precise);
    const pairKind = needsPairs ? await this.pairKind() : this.candidates[0];
    return GpuMachine.load(this.shared, pairKind === this.candidates[0] ? hoped : plan(pairKind));
  }

  /** Does the waiting for `loadNow`. */
  async prepareForAny(): Promise<void> {
    await Promise.all([this.pairKind(), loadKernels()]);
  }

  /** Loads without waiting. `prepareForAny` must have been awaited before. */
  loadNow(blueprint: Blueprint, memoryLimit: number): GpuMachine {
    return GpuMachine.loadNow(
      this.shared,
      planMachine(blueprint, { ...this.target, pairKind: this.checked! }, memoryLimit),
    );
  }

  /** Checked once per device. */
  async pairKind(): Promise<PairKind> {
    const { pairKinds } = this.shared;
    const key = this.candidates.join();
    let chosen = pairKinds.get(key);
    if (!chosen) {
      chosen = choosePairKind(this.shared, this.target, this.candidates);
      pairKinds.set(key, chosen);
      chosen.catch(() => pairKinds.delete(key));
    }
    return (this.checked = await chosen);
  }
}
