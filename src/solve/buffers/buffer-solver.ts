// A solver's dealings with the application's device. Loaded only when there is one.
import type { GpuBackend } from '../../backends/webgpu/backend.js';
import { STORAGE_USAGE, storageBuffer, USAGE } from '../../backends/webgpu/buffers.js';
import { decode } from '../../backends/webgpu/format.js';
import { GpuSession } from '../../backends/webgpu/session.js';
import { deviceMethodFor } from '../../drivers/device-solver.js';
import { type Numbers, unitScale } from '../../matrix/numbers.js';
import { isComplex } from '../../operators/kinds.js';
import { requireF32Range } from '../../operators/stored.js';
import type { StoredSystem } from '../../operators/system-matrix.js';
import {
  CHECKED_LATER,
  checkOptions,
  either,
  integer,
  oneOf,
  optionError,
  type Rules,
} from '../../option-checks.js';
import type { DeviceSetup } from '../../problem/device-set-up.js';
import { stopRule, type StopRule } from '../../problem/options.js';
import { requireDeviceOnly, runsOnDevice } from '../device-only.js';
import { valueCount, requireValues } from '../new-values.js';
import type { PlanRunner } from '../plan-runner.js';
import { describePlan } from '../result.js';
import type { BufferOptions, EncodeOptions, SolveOptions, SolveResult } from '../types.js';
import { checkBuffer } from './checks.js';
import { type BufferSetup, LoadedSolve } from './loaded-solve.js';
import { StepBudget } from './step-budget.js';

const DEFAULT_ENCODED_STEPS = 30;
/** All of them go into one submit of the application's. */
const MAX_ENCODED_STEPS = 1000;

const IN_F32 = { precision: 'f32', backend: 'webgpu' } as const;

const ENCODE_RULES: Rules<EncodeOptions> = {
  b: CHECKED_LATER,
  x: CHECKED_LATER,
  x0: CHECKED_LATER,
  values: CHECKED_LATER,
  status: CHECKED_LATER,
  maxIterations: either(integer(0, MAX_ENCODED_STEPS), oneOf(['auto'])),
};

export class BufferSolver {
  private setup: BufferSetup | undefined;
  private loaded: LoadedSolve | undefined;
  /** Replaced, but perhaps still used by commands that the application has not submitted. */
  private readonly retired: LoadedSolve[] = [];
  private resident: DeviceSetup | undefined;
  private readonly budget = new StepBudget();
  private solving = false;

  constructor(
    private readonly backend: GpuBackend,
    private readonly runner: PlanRunner,
    private readonly options: SolveOptions<unknown>,
    private readonly given: StoredSystem,
    /** Runs a task once the solver's earlier calls are done. */
    private readonly later: (task: () => void) => void,
  ) {}

  get bytes(): number {
    const own = this.resident === this.runner.cache.resident ? 0 : (this.resident?.bytes ?? 0);
    return this.retired.reduce((sum, { bytes }) => sum + bytes, (this.loaded?.bytes ?? 0) + own);
  }

  /** Does all that needs waiting for, so that `encode` need not. Follows each change of values. */
  async prepare(signal: AbortSignal): Promise<void> {
    const { backend } = this;
    const call = { signal, onSetup: this.options.onSetup };
    await Promise.all([backend.prepareForAny(), this.runner.study(call)]);
    const { cache, plan, problem, settings, rank } = this.runner;
    const shape = { place: IN_F32, complex: problem.complex };
    const prepared = (await this.runner.prepare(plan, shape, call)).problem.system;
    const scale = prepared.maps ? unitScale(await problem.product.size()) : prepared.scale;
    const rule = stopRule({ ...this.options, precision: 'f32' }, problem.A.rows);
    this.release();
    this.resident = prepared.resident?.retain();
    // A transformed system takes other values than the caller's.
    const renewable = problem.extras.renewable && !prepared.maps;
    const renew = renewable ? await this.resident?.renewal() : undefined;
    this.setup = {
      backend,
      renew,
      system: problem.A,
      given: this.given,
      nullSpace: rank.nullSpace,
      weights: settings.balanced ? problem.product.byRow?.weights() : undefined,
      scale,
      prepared,
      plan,
      rule,
      memoryLimit: problem.hardware.memoryLimit - cache.bytes,
    };
    if (problem.extras.renewable && runsOnDevice(plan, settings))
      await LoadedSolve.precompile(this.setup, problem.complex);
  }

  encode(encoder: GPUCommandEncoder, input: EncodeOptions): void {
    if (typeof encoder?.beginComputePass !== 'function')
      throw optionError('The first argument of solver.encode must be a GPUCommandEncoder.');
    if (this.solving)
      throw optionError(
        'solver.encode cannot be called while a solve on GPUBuffers is under way. Await it first.',
      );
    const options = { ...input, ...checkOptions(input, ENCODE_RULES, 'solver.encode') };
    const usual = Math.min(MAX_ENCODED_STEPS, this.options.maxIterations ?? DEFAULT_ENCODED_STEPS);
    const { maxIterations = usual, values } = options;
    const loaded = this.loadFor(options);
    const steps =
      maxIterations === 'auto' ? this.budget.next(usual, () => loaded.outcome()) : maxIterations;
    loaded.encode(encoder, options, steps);
    const { cache } = this.runner;
    // Solves on arrays are for the host's values, so from now on they need a set-up of their own.
    if (values && this.setup?.renew && cache.resident === this.resident)
      this.later(() => cache.resident === this.resident && cache.release());
  }

  async solve(
    b: GPUBuffer,
    { x: given, x0 }: BufferOptions,
    rule: StopRule,
    signal: AbortSignal,
  ): Promise<SolveResult<GPUBuffer>> {
    const started = performance.now();
    if (!this.setup) await this.prepare(signal);
    const loaded = this.loadFor({});
    const setup = performance.now() - started;
    const x =
      given ??
      this.backend.shared.device.createBuffer({
        label: 'webkrylov x',
        size: loaded.vectorBytes,
        usage: STORAGE_USAGE,
      });
    this.solving = true;
    try {
      const outcome = await loaded.solve({ b, x, x0 }, { ...rule, signal });
      const { plan, prepared } = this.setup!;
      const described = describePlan(plan, prepared.setup);
      const configuration = {
        method: deviceMethodFor(plan.method),
        preconditioner: described.preconditioner,
        ...IN_F32,
      };
      const attempts = [
        { ...described, ...configuration, iterations: outcome.iterations, outcome: outcome.reason },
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
    const matrix = this.runner.problem.A;
    const format = { complex: isComplex(matrix), pair: false };
    const size = valueCount(this.given) * (format.complex ? 8 : 4);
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
    for (const loaded of [...this.retired.splice(0), this.loaded]) loaded?.destroy();
    this.resident?.release();
    [this.loaded, this.resident] = [undefined, undefined];
  }

  private loadFor({ values }: Partial<EncodeOptions>): LoadedSolve {
    const setup = this.setup!;
    requireDeviceOnly(setup.plan, this.runner.settings, 'A solve on GPUBuffers');
    if (values) requireValues(setup.system);
    if (values && this.given.reorder?.mirrors && isComplex(setup.system))
      throw optionError(
        'Complex values from a buffer need both triangles. Pass the result of csr or coo.',
      );
    if (this.loaded && (this.loaded.refillable || !values)) return this.loaded;
    requireF32Range(setup.system);
    const loaded = new LoadedSolve(
      setup,
      this.runner.problem.complex,
      Boolean(values ?? setup.renew),
    );
    if (this.loaded) this.retired.push(this.loaded);
    return (this.loaded = loaded);
  }
}
