// A large matrix and its preconditioner, set up on the GPU from the raw arrays.
import type { Backend } from '../backends/backend.js';
import type { StorableMatrix } from '../backends/program.js';
import { GpuSession } from '../backends/webgpu/session.js';
import { asResident, bestLayout } from '../backends/webgpu/set-up/layouts.js';
import {
  gatherValues,
  transposePattern,
  uploadPattern,
  uploadValues,
  type NewMatrix,
} from '../backends/webgpu/set-up/matrices.js';
import {
  DeviceWork,
  LONGEST_ROW,
  tooDense,
  type DeviceArray,
} from '../backends/webgpu/set-up/work.js';
import { KrylovError } from '../errors.js';
import { adjoint, scaledMatrix, type Csr } from '../matrix/csr.js';
import { surveyRows } from '../matrix/survey.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import type {
  DeviceInput,
  DeviceBuilder,
  DevicePreconditioner,
} from '../preconditioners/device/builder.js';
import type { SetupContext } from '../preconditioners/preconditioner.js';
import type { Spec } from '../preconditioners/spec.js';
import { paced, type Pause } from '../yield.js';
import type { Hardware } from './hardware.js';

/** What the device is asked for. */
export interface DeviceOrder extends Pick<SetupContext, 'definite' | 'constant' | 'reuse'> {
  readonly hermitian: boolean;
  /** Tells whether Aᴴ will be applied. */
  readonly adjoint: boolean;
  /** Builds the preconditioner, if the device is to set that up too. */
  readonly build: ((input: DeviceInput) => ReturnType<DeviceBuilder<Spec>['build']>) | undefined;
  readonly anchors: Float64Array | undefined;
}

/** How new values in f32 reach a set-up without the host. */
export interface Renewal {
  /** Its values are to be overwritten by the new ones, scaled. */
  readonly matrix: NewMatrix;
  /** Takes an f32 that is 1 if they make the matrix singular, and else 0. */
  readonly singular: GPUBuffer;
  /** Records all that follows from them. */
  record(encoder: GPUCommandEncoder): void;
}

export class DeviceSetup {
  matrix!: StorableMatrix;
  preconditioner: DevicePreconditioner | undefined;
  private raw!: NewMatrix;
  private low!: DeviceArray;
  private recorder: GpuSession | undefined;
  private users = 1;

  private constructor(
    private readonly work: DeviceWork,
    private A: Csr,
    private scale: number,
    readonly order: DeviceOrder,
  ) {}

  /** Sets up `scale` times A. Throws 'too-large' or 'unsuitable-matrix' if only the host can do it. */
  static async create(
    { gpu, memoryLimit }: Hardware,
    A: Csr,
    scale: number,
    order: DeviceOrder,
    pause: Pause,
  ): Promise<DeviceSetup> {
    if ((await paced(surveyRows(A), pause)).longest > LONGEST_ROW) tooDense();
    const work = new DeviceWork(gpu!, memoryLimit, pause);
    const setup = new DeviceSetup(work, A, scale, order);
    try {
      await setup.build();
      return setup;
    } catch (error) {
      work.destroy();
      throw error;
    }
  }

  get bytes(): number {
    return this.work.bytes;
  }

  /** Tells whether it lives on this GPU and has the pattern of A, as `renew` needs. */
  takes(A: SystemMatrix, backend: Backend): boolean {
    return hasEntries(A) && A.colIdx === this.A.colIdx && backend === this.work.backend;
  }

  /** Takes new values for the same pattern. The aggregates stay, and only the numeric phase runs. */
  async renew(A: Csr, scale: number, pause: Pause): Promise<void> {
    const { work } = this;
    [this.A, this.scale, work.pause] = [A, scale, pause];
    await uploadValues(work, A.values.re, scale, [this.raw.values, this.low]);
    work.renew();
    await this.finish();
  }

  /** Compiles and binds the renewal, so that recording it takes no waiting. */
  async renewal(): Promise<Renewal> {
    const { work, raw, low } = this;
    const dispatches = work.renewal;
    const plan = { buffers: [], dispatches, staging: [] };
    const session = (this.recorder ??= await GpuSession.open(work.backend.shared, plan));
    return {
      matrix: raw,
      singular: session.buffer(work.singular.buffer),
      record(encoder) {
        encoder.clearBuffer(session.buffer(low.buffer));
        session.record(encoder, dispatches);
      },
    };
  }

  /** It stays alive until it has been released once more. */
  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users > 0) return;
    this.work.destroy();
    this.recorder?.destroy();
  }

  private async build(): Promise<void> {
    const { work, A, order } = this;
    const raw = (this.raw = await uploadPattern(work, A, 'matrix'));
    const low = (this.low = work.array('f32', raw.count, 'low parts'));
    await uploadValues(work, A.values.re, this.scale, [raw.values, low]);
    const transposed = order.adjoint && !order.hermitian && (await this.transposed());
    this.matrix = asResident(raw, await bestLayout(work, raw, low), () =>
      order.hermitian ? this.matrix : transposed || adjoint(scaledMatrix(this.A, this.scale)),
    );
    this.preconditioner = await order.build?.({ ...order, work, raw, A, matrix: this.matrix });
    await this.finish(work.cutShort);
  }

  /** A renewal repeats kernels that have run to their end before, so it need not read `flag`. */
  private async finish(flag?: DeviceArray): Promise<void> {
    const { work } = this;
    const { failed = flag, firstTry } = this.preconditioner ?? {};
    if (firstTry) {
      work.write(firstTry, Uint32Array.of(1));
      const [failedAtFirst] = await work.flush(failed);
      work.write(firstTry, Uint32Array.of(0));
      if (!failedAtFirst) return;
      work.renew();
    }
    if ((await work.flush(failed))[0])
      throw new KrylovError(
        'unsuitable-matrix',
        'The set-up needs pivoting, which only the host can do.',
      );
  }

  private async transposed(): Promise<StorableMatrix> {
    const { work, raw } = this;
    const result = (await transposePattern(work, raw, 'transpose')) ?? tooDense();
    const low = work.array('f32', raw.count, 'low parts');
    work.withValues(() => {
      gatherValues(work, result.sources, raw.values, result.values);
      gatherValues(work, result.sources, this.low, low);
    });
    return asResident(result, await bestLayout(work, result, low), () => this.matrix);
  }
}
