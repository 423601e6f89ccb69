// Finds the GPU that a problem may use, and another when one that was left to 'auto' fails.
import type { Backend, BackendName } from '../backends/backend.js';
import { cpuBackend } from '../backends/cpu/backend.js';
import type { Profile } from '../backends/profile.js';
import type { GpuBackend, GpuOverrides } from '../backends/webgpu/backend.js';
import { suits } from '../backends/webgpu/profile.js';
import { hasHardwareAdapter, ownDevice } from '../backends/webgpu/shared-device.js';
import { KrylovError, type KrylovErrorCode } from '../errors.js';
import { type SystemMatrix, entryCount } from '../operators/system-matrix.js';
import { optionError } from '../option-checks.js';
import type { HardwareFacts } from '../planner/plan.js';
import { THRESHOLDS } from '../planner/table.js';
import { DEFAULT_MEMORY_LIMIT } from './options.js';
import type { DeviceOptions, Place, Provenance } from './types.js';

/** Choices that are normally made from the device. For tests and benchmarks; not public. */
export interface Overrides extends GpuOverrides {
  readonly batchSteps?: number;
  /** From so many entries on, set-up runs on the device. */
  readonly deviceSetupEntries?: number;
}

const DEVICE_FAILURES: readonly KrylovErrorCode[] = [
  'no-adapter',
  'device-lost',
  'device-error',
  'out-of-memory',
  'too-large',
  'out-of-range',
];

export function isDeviceFailure(error: unknown): error is KrylovError {
  return error instanceof KrylovError && DEVICE_FAILURES.includes(error.code);
}

function rethrowUnlessDeviceFailure(error: unknown): void {
  if (!isDeviceFailure(error)) throw error;
}

export class Hardware {
  private held: GpuBackend | undefined;
  /** Whether the caller has left the choice between the CPU and a GPU to the planner. */
  readonly automatic: boolean;
  /** These attempts failed during set-up. The next result lists them before its own. */
  readonly unreported: Provenance['attempts'] = [];
  /** Whether `acquire` has made its choice. */
  acquired = false;
  private replacedDevice = false;

  constructor(
    private readonly options: DeviceOptions,
    readonly overrides: Overrides,
    /** A caller's operator has pipelines for the caller's device only. */
    private readonly hasOperator: boolean = false,
  ) {
    const { backend = 'auto', device } = options;
    if (device && backend === 'cpu') {
      throw optionError("Option device implies backend 'webgpu', but backend is 'cpu'.");
    }
    if (hasOperator && backend === 'webgpu' && !device) {
      throw optionError(
        'An operator on WebGPU needs the option device: the one that its pipelines belong to.',
      );
    }
    this.automatic = backend === 'auto' && !device;
  }

  /** Only the first call that succeeds has an effect. */
  async acquire(A: SystemMatrix): Promise<void> {
    if (this.acquired) return;
    const { backend, device } = this.options;
    if (this.automatic) {
      if (!this.hasOperator && entryCount(A) >= THRESHOLDS.gpuEntries)
        await this.takeHardwareIfAny();
    } else if (backend !== 'cpu') {
      await this.take(device ?? (await ownDevice()));
    }
    this.acquired = true;
  }

  /** It is absent if there is none, or if it has failed for good. */
  get gpu(): GpuBackend | undefined {
    return this.held;
  }

  /** The GPU if there is one, and the CPU otherwise. */
  get backend(): Backend {
    return this.gpu ?? cpuBackend;
  }

  /** The CPU stands in for a GPU that is gone. */
  backendNamed(name: BackendName): Backend {
    return name === 'cpu' ? cpuBackend : this.backend;
  }

  get facts(): HardwareFacts {
    const { gpu, automatic, memoryLimit } = this;
    const real = gpu?.target.profile.name === 'hardware';
    return { gpu: gpu && (real ? 'hardware' : 'software'), automatic, memoryLimit };
  }

  get memoryLimit(): number {
    return this.options.memoryLimit ?? DEFAULT_MEMORY_LIMIT;
  }

  get profile(): Profile | undefined {
    return this.gpu && { ...this.gpu.target.profile };
  }

  /** Moves to a new device once, and after that to the CPU. Rethrows what that cannot cure. */
  async recoverFrom(error: unknown, place: Place): Promise<KrylovErrorCode> {
    const curable = this.automatic && place.backend === 'webgpu';
    if (!curable || !isDeviceFailure(error)) throw error;
    this.held = undefined;
    if (error.code === 'device-lost' && !this.replacedDevice) {
      this.replacedDevice = true;
      await this.takeHardwareIfAny();
    }
    return error.code;
  }

  private async takeHardwareIfAny(): Promise<void> {
    const device = (await hasHardwareAdapter()) && (await ownDevice().catch(() => undefined));
    if (device) await this.take(device).catch(rethrowUnlessDeviceFailure);
  }

  private async take(device: GPUDevice): Promise<void> {
    let { profile } = this.options;
    if (profile === 'tune') profile = await (await import('./tune.js')).tunedProfile(device);
    // A stored profile may come from another device.
    else if (profile && !suits(profile, device)) profile = undefined;
    const { GpuBackend } = await import('../backends/webgpu/backend.js');
    this.held = new GpuBackend(device, {
      profile: profile && { ...profile },
      ...this.overrides,
    });
  }
}
