// A large matrix and its preconditioner, set up on the GPU from the raw arrays.
import type { StorableMatrix } from '../backends/program.js';
import type { GpuBackend } from '../backends/webgpu/backend.js';
import { GpuSession } from '../backends/webgpu/session.js';
import {
  finestContext,
  invertBlocks,
  invertDiagonal,
  LARGEST_BLOCK,
} from '../backends/webgpu/set-up/diagonals.js';
import { buildOnDevice, type DeviceLevel } from '../backends/webgpu/set-up/hierarchy.js';
import { asResident, bestLayout, rowLayout } from '../backends/webgpu/set-up/layouts.js';
import {
  gatherValues,
  scaleInPlace,
  transposePattern,
  uploadPattern,
  uploadValues,
  type NewMatrix,
} from '../backends/webgpu/set-up/matrices.js';
import { DeviceWork, type DeviceArray } from '../backends/webgpu/set-up/work.js';
import { KrylovError } from '../errors.js';
import { adjoint, scaledMatrix, type Csr } from '../matrix/csr.js';
import { largestPart, scaled, unitScale } from '../matrix/numbers.js';
import { rowSurvey } from '../matrix/survey.js';
import { multigridCycle, type CycleLevel } from '../preconditioners/multigrid/cycle.js';
import {
  DAMPING,
  DEFAULT_THRESHOLD,
  finestUnknowns,
  MAX_LEVELS,
  NEGLIGIBLE,
  thresholdAt,
} from '../preconditioners/multigrid/settings.js';
import { polynomial } from '../preconditioners/polynomial.js';
import {
  negated,
  type Preconditioner,
  type SetupContext,
} from '../preconditioners/preconditioner.js';
import type { Spec } from '../preconditioners/spec.js';
import { matrixOperator, once, type MatrixOperator, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Pause } from '../yield.js';
import type { Placement } from './placement.js';
import { propertiesOf } from '../matrix/properties.js';

/** What the device is asked for. */
export interface DeviceOrder extends Pick<SetupContext, 'definite' | 'constant'> {
  readonly hermitian: boolean;
  /** Whether Aᴴ will be applied. */
  readonly adjoint: boolean;
  readonly spec: Spec | undefined;
  readonly anchors: Float64Array | undefined;
}

/** Whether the device can set this up. The host takes the rest, and explains what is unsuitable. */
export function suitsDevice(spec: Spec, A: Csr): boolean {
  const { fullDiagonal, signedDiagonal, emptyRows } = propertiesOf(A);
  if (spec.type === 'block-jacobi') return (spec.blockSize ?? 4) <= LARGEST_BLOCK;
  if (spec.type === 'amg') return fullDiagonal;
  if (spec.type === 'fsai') return fullDiagonal && !emptyRows;
  return (spec.type === 'jacobi' || spec.type === 'chebyshev') && signedDiagonal && !emptyRows;
}

export class DeviceSetup {
  matrix!: StorableMatrix;
  preconditioner: Preconditioner | undefined;
  private raw!: NewMatrix;
  private low!: DeviceArray;
  private failed: DeviceArray | undefined;
  private recorder: GpuSession | undefined;
  private users = 1;

  private constructor(
    private readonly work: DeviceWork,
    private A: Csr,
    private scale: number,
    readonly order: DeviceOrder,
  ) {}

  /** Of `scale` times A. Throws 'too-large' or 'unsuitable-matrix' if only the host can do it. */
  static async create(
    placement: Placement,
    A: Csr,
    scale: number,
    order: DeviceOrder,
    pause: Pause,
  ): Promise<DeviceSetup> {
    const work = new DeviceWork(placement.gpu!, placement.memoryLimit, pause);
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

  /** Whether `renew` can take this matrix. */
  takes(A: Csr, gpu: GpuBackend | undefined): boolean {
    return A.colIdx === this.A.colIdx && gpu === this.work.backend;
  }

  /** New values for the same pattern. The aggregates stay, and only the numeric phase runs. */
  async renew(A: Csr, scale: number, pause: Pause): Promise<void> {
    const { work } = this;
    [this.A, this.scale, work.pause] = [A, scale, pause];
    await uploadValues(work, A.values.re, scale, [this.raw.values, this.low]);
    work.renew();
    await this.finish();
  }

  /** Compiles and binds the renewal, and gives a function that records it for f32 values in a buffer. */
  async renewal(): Promise<(encoder: GPUCommandEncoder, values: GPUBuffer) => void> {
    const { work, raw, low } = this;
    const dispatches = [
      ...work.collect(() => scaleInPlace(work, [raw.values, low], this.scale)),
      ...work.renewal,
    ];
    const session = await GpuSession.open(work.backend.shared, {
      buffers: [],
      dispatches,
      staging: [],
    });
    this.recorder?.destroy();
    this.recorder = session;
    return (encoder, values) => {
      encoder.copyBufferToBuffer(values, 0, session.buffer(raw.values.buffer), 0, 4 * raw.count);
      session.record(encoder, dispatches);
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
    this.preconditioner = order.spec && (await this.setUp(order.spec));
    await this.finish();
  }

  private async finish(): Promise<void> {
    const [failed] = await this.work.flush(this.failed);
    if (failed) throw new KrylovError('unsuitable-matrix', 'A diagonal block needs pivoting.');
  }

  private async transposed(): Promise<StorableMatrix> {
    const { work, raw } = this;
    const result = transposePattern(work, raw, 'transpose');
    const low = work.array('f32', raw.count, 'low parts');
    work.withValues(() => {
      gatherValues(work, result.sources, raw.values, result.values);
      gatherValues(work, result.sources, this.low, low);
    });
    return asResident(result, await bestLayout(work, result, low), () => this.matrix);
  }

  private async setUp(spec: Spec): Promise<Preconditioner> {
    const { work, raw, order } = this;
    if (spec.type === 'block-jacobi') {
      const { inverse, failed } = invertBlocks(work, raw, spec.blockSize ?? 4);
      this.failed = failed;
      const stored = this.stored(inverse);
      return { attach: (space) => matrixOperator(space, 'inverse blocks', stored) };
    }
    const context = finestContext(work, raw.rows, order.anchors);
    if (spec.type === 'fsai') {
      const [{ factorInverse }, { DEFAULT_FSAI_ENTRIES, inverseOfFactors }] = await Promise.all([
        import('../backends/webgpu/set-up/fsai.js'),
        import('../preconditioners/fsai.js'),
      ]);
      const { inverse } = invertDiagonal(work, raw, context);
      const entries = Math.min(spec.entries ?? DEFAULT_FSAI_ENTRIES, rowSurvey(this.A).longest);
      const { L, U } = await factorInverse(
        work,
        raw,
        inverse,
        entries,
        order.hermitian && order.definite,
      );
      const lower: StorableMatrix = asResident(L, rowLayout(L), () => upper);
      const upper: StorableMatrix = asResident(U, rowLayout(U), () => lower);
      return inverseOfFactors(lower, upper);
    }
    const sign = Math.sign(rowSurvey(this.A).diagonal.find((value) => value !== 0) ?? 1);
    let result: Preconditioner;
    if (spec.type === 'amg') {
      const { nearNullSpace } = finestUnknowns(raw.rows, spec, order);
      const nearNull = work.array('f32', raw.rows * nearNullSpace.length, 'near null space');
      nearNullSpace.forEach((re, j) => {
        const unit = scaled({ re }, unitScale(largestPart({ re })));
        work.write(nearNull, new Float32Array(unit.re), j * raw.rows);
      });
      const { blockSize: size = 1, threshold = DEFAULT_THRESHOLD } = spec;
      const levels = await buildOnDevice(
        work,
        raw,
        { size, vectors: nearNullSpace.length, nearNull },
        context,
        {
          hermitian: order.hermitian,
          sign,
          thresholdAt: (level) => thresholdAt(level, threshold, nearNullSpace.length),
          negligible: NEGLIGIBLE,
          damping: DAMPING,
          mostLevels: MAX_LEVELS,
        },
      );
      result = multigridCycle(
        levels.map((level) => this.forCycle(level)),
        order.hermitian,
        spec,
      );
    } else if (spec.type === 'chebyshev') {
      const { damped } = invertDiagonal(work, raw, context, order);
      result = polynomial(this.forCycle({ A: raw, damped }), spec);
    } else {
      const { inverse } = invertDiagonal(work, raw, context);
      result = { attach: (space) => residentDiagonal(space, inverse) };
    }
    return order.definite && sign < 0 ? negated(result) : result;
  }

  /** Only Hermitian parts of a preconditioner are ever asked for their adjoint. */
  private stored(A: NewMatrix): StorableMatrix {
    const stored: StorableMatrix = asResident(A, rowLayout(A), () => stored);
    return stored;
  }

  private forCycle({ A, damped, transfer, inverse }: DeviceLevel): CycleLevel {
    const operatorOf = (
      label: string,
      matrix: NewMatrix,
    ): ((space: Workspace) => MatrixOperator) => {
      const stored = matrix === this.raw ? this.matrix : this.stored(matrix);
      return (space) => matrixOperator(space, label, stored);
    };
    const own = operatorOf('level', A);
    const [down, up] = transfer
      ? [operatorOf('restriction', transfer.R), operatorOf('prolongation', transfer.minusP)]
      : [];
    return {
      rows: A.rows,
      largestEigenvalue: 1,
      attach: (space) => ({ A: own(space), inverseDiagonal: residentDiagonal(space, damped) }),
      transfer: down && up && ((space) => ({ R: down(space), minusP: up(space) })),
      inverse: inverse && operatorOf('coarsest inverse', inverse),
    };
  }
}

function residentDiagonal(space: Workspace, { buffer, length }: DeviceArray): Operator {
  const stored = once(() => space.resident('diagonal', length, buffer));
  const operator: Operator = {
    record: (step, y, x) => step.multiply(y, stored(), x),
    adjoint: () => operator,
  };
  return operator;
}
