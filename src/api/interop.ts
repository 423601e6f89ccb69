// A solver's dealings with the application's device. Loaded only when there is one.
import type { GpuBackend } from '../backends/webgpu/backend.js';
import { STORAGE_USAGE, storageBuffer, USAGE } from '../backends/webgpu/buffers.js';
import { decode } from '../backends/webgpu/format.js';
import { GpuSession } from '../backends/webgpu/session.js';
import { KrylovError } from '../errors.js';
import { type Numbers, unitScale } from '../matrix/numbers.js';
import { boundedMethodFor } from '../methods/bounded.js';
import { CHECKED_LATER, checkOptions, integer, optionError, type Rules } from '../option-checks.js';
import { checkBuffer } from './buffer-checks.js';
import { stopRule, type StopRule } from './options.js';
import { type Placement, requireF32Range } from './placement.js';
import { requireBounded } from './plan.js';
import { Resident, type ResidentSetup } from './resident.js';
import type { Strategy } from './strategy.js';
import type { BufferOptions, EncodeOptions, SolveOptions, SolveResult } from './types.js';

const DEFAULT_ENCODED_STEPS = 30;
/** All of them go into one submit of the application's. */
const MAX_ENCODED_STEPS = 1000;

const ENCODE_RULES: Rules<EncodeOptions> = {
  b: CHECKED_LATER,
  x: CHECKED_LATER,
  x0: CHECKED_LATER,
  values: CHECKED_LATER,
  status: CHECKED_LATER,
  maxIterations: integer(0, MAX_ENCODED_STEPS),
};

export class Interop {
  private setup: ResidentSetup | undefined;
  private resident: Resident | undefined;
  /** Replaced, but perhaps still used by commands that the application has not submitted. */
  private readonly retired: Resident[] = [];
  private solving = false;

  constructor(
    private readonly backend: GpuBackend,
    private readonly placement: Placement,
    private readonly strategy: Strategy,
    private readonly options: SolveOptions<unknown>,
  ) {}

  get bytes(): number {
    return this.retired.reduce((sum, { bytes }) => sum + bytes, this.resident?.bytes ?? 0);
  }

  /** Does all that needs waiting for, so that `encode` need not. Follows each change of values. */
  async prepare(signal: AbortSignal): Promise<void> {
    const { backend, strategy } = this;
    const { pool } = strategy;
    await backend.prepareForAny();
    const prepared = await pool.preparedFor(strategy.plan, signal);
    const scale = prepared.maps ? unitScale(await pool.product.size()) : prepared.scale;
    const rule = stopRule({ ...this.options, precision: 'f32' }, pool.matrix.rows);
    this.release();
    this.setup = {
      backend,
      system: pool.matrix,
      scale,
      prepared,
      rule,
      memoryLimit: this.placement.memoryLimit - pool.bytes,
    };
  }

  encode(encoder: GPUCommandEncoder, input: EncodeOptions): void {
    if (typeof encoder?.beginComputePass !== 'function')
      throw optionError('The first argument of solver.encode must be a GPUCommandEncoder.');
    if (this.solving)
      throw optionError(
        'solver.encode cannot be called while a solve on GPUBuffers is under way. Await it first.',
      );
    const options = { ...input, ...checkOptions(input, ENCODE_RULES, 'solver.encode') };
    const {
      maxIterations = Math.min(
        MAX_ENCODED_STEPS,
        this.options.maxIterations ?? DEFAULT_ENCODED_STEPS,
      ),
    } = options;
    this.residentFor(options).encode(encoder, options, maxIterations);
  }

  async solve(
    b: GPUBuffer,
    { x: given, x0 }: BufferOptions,
    rule: StopRule,
    signal: AbortSignal,
  ): Promise<SolveResult<GPUBuffer>> {
    const started = performance.now();
    if (!this.setup) await this.prepare(signal);
    const resident = this.residentFor({});
    const setup = performance.now() - started;
    const x =
      given ??
      this.backend.shared.device.createBuffer({
        label: 'webkrylov x',
        size: resident.vectorBytes,
        usage: STORAGE_USAGE,
      });
    this.solving = true;
    try {
      const outcome = await resident.solve({ b, x, x0 }, { ...rule, signal });
      const { plan } = this.setup!.prepared;
      const configuration = {
        method: boundedMethodFor(plan.method),
        preconditioner: plan.preconditioner.type,
        precision: 'f32',
        backend: 'webgpu',
      } as const;
      const transforms = {
        equilibrated: plan.equilibrate ?? false,
        reordered: plan.order !== undefined,
      };
      const attempts = [
        {
          ...configuration,
          ...transforms,
          iterations: outcome.iterations,
          outcome: outcome.reason,
        },
      ];
      const total = performance.now() - started;
      return {
        x,
        ...outcome,
        ...configuration,
        attempts,
        timings: { setup, solve: total - setup, total },
      };
    } catch (error) {
      if (!given) x.destroy();
      throw error;
    } finally {
      this.solving = false;
    }
  }

  /** The matrix's values, as they are in the buffer after the work submitted so far. */
  async readValues(values: GPUBuffer): Promise<Numbers> {
    const { matrix } = this.strategy.pool;
    const format = { complex: Boolean(matrix.values.im), pair: false };
    const size = matrix.colIdx.length * (format.complex ? 8 : 4);
    checkBuffer(values, 'values', size, USAGE.copySource);
    const buffer = storageBuffer('values', size);
    const session = GpuSession.openNow(this.backend.shared, {
      buffers: [buffer],
      dispatches: [],
      staging: [buffer.size],
    });
    try {
      session.submit((encoder) =>
        encoder.copyBufferToBuffer(values, 0, session.buffer(buffer), 0, size),
      );
      return decode(await session.read([{ buffer, offset: 0, size }]), format);
    } finally {
      session.destroy();
    }
  }

  release(): void {
    for (const resident of [...this.retired.splice(0), this.resident]) resident?.destroy();
    this.resident = undefined;
  }

  private residentFor({ values }: Partial<EncodeOptions>): Resident {
    const setup = this.setup!;
    requireBounded(setup.prepared.plan, 'A solve on GPUBuffers');
    if (values && setup.system.free)
      throw new KrylovError('invalid-matrix', 'An operator has no values to replace.');
    if (this.resident && (this.resident.refillable || !values)) return this.resident;
    requireF32Range(setup.system);
    const resident = new Resident(setup, this.strategy.complex, Boolean(values));
    if (this.resident) this.retired.push(this.resident);
    return (this.resident = resident);
  }
}
