// A solver's dealings with the application's device. Loaded only when there is one.
import type { GpuBackend } from '../../backends/webgpu/backend.js';
import { STORAGE_USAGE, storageBuffer, USAGE } from '../../backends/webgpu/buffers.js';
import { decode } from '../../backends/webgpu/format.js';
import { GpuSession } from '../../backends/webgpu/session.js';
import { deviceMethodFor } from '../../drivers/device-solver.js';
import { type Numbers, unitScale } from '../../matrix/numbers.js';
import { isComplex } from '../../operators/kinds.js';
import { requireF32Range } from '../../operators/stored.js';
import {
  isGridMatrix,
  type StoredSystem,
  type SystemMatrix,
} from '../../operators/system-matrix.js';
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
import { ofSteps } from '../options.js';
import type { PlanRunner } from '../plan-runner.js';
import { describePlan } from '../result.js';
import type { BufferOptions, EncodeOptions, SolveOptions, SolveResult } from '../types.js';
import { checkBuffer, GRID_INPUTS } from './checks.js';
import { FollowingSetup, IN_F32, type PlanInUse } from './following-set-up.js';
import { type BufferSetup, LoadedSolve } from './loaded-solve.js';
import { StepBudget } from './step-budget.js';

/** Steps after convergence still launch their dispatches, and those with factors are many. */
const DEFAULT_ENCODED_STEPS = { iterative: 30, hostFactors: 4, deviceFactors: 8 };
/** All of them go into one submit of the application's. */
const MAX_ENCODED_STEPS = 1000;

const ENCODE_RULES: Rules<EncodeOptions> = {
  b: CHECKED_LATER,
  x: CHECKED_LATER,
  x0: CHECKED_LATER,
  values: CHECKED_LATER,
  cells: CHECKED_LATER,
  weights: CHECKED_LATER,
  diagonal: CHECKED_LATER,
  status: CHECKED_LATER,
  maxIterations: either(integer(0, MAX_ENCODED_STEPS), oneOf(['auto'])),
};

async function gridFrames(A: SystemMatrix): Promise<BufferSetup['asGrid']> {
  if (!isGridMatrix(A)) return undefined;
  const { gridMatrix, loadGridKernels } = await import('./grid-frames.js');
  await loadGridKernels();
  return (space, setup) => gridMatrix(space, A, setup);
}

/** Tells whether a set-up is an earlier one that the device has renewed, with no new stage in its frames. */
function shareShaders(a: BufferSetup, b: BufferSetup): boolean {
  const { resident } = a.prepared;
  return (
    Boolean(resident?.preconditioner) &&
    resident === b.prepared.resident &&
    a.plan.key === b.plan.key &&
    a.refillable === b.refillable &&
    Boolean(a.weights) === Boolean(b.weights) &&
    !a.nullSpace &&
    !b.nullSpace
  );
}

export class BufferSolver {
  /** For the host's values, and for those from a buffer. */
  private setups: { known: BufferSetup; following: BufferSetup } | undefined;
  private loaded: LoadedSolve | undefined;
  /** Replaced, but perhaps still used by commands that the application has not submitted. */
  private readonly retired: LoadedSolve[] = [];
  /** What the set-ups have on the device. */
  private readonly residents = new Set<DeviceSetup>();
  private readonly following: FollowingSetup;
  private readonly budget = new StepBudget();
  private solving = false;

  constructor(
    private readonly backend: GpuBackend,
    private readonly runner: PlanRunner,
    private readonly options: SolveOptions<unknown>,
    private readonly given: StoredSystem,
    /** Runs a task once the solver's earlier calls are done. */
    private readonly later: (task: () => void) => void,
  ) {
    this.following = new FollowingSetup(runner);
  }

  get bytes(): number {
    const own = [...this.residents].filter((resident) => resident !== this.runner.cache.resident);
    return [...own, ...this.retired, this.loaded].reduce((sum, one) => sum + (one?.bytes ?? 0), 0);
  }

  /** Does all that needs waiting for, so that `encode` need not. Follows each change of values. */
  async prepare(signal: AbortSignal): Promise<void> {
    const { backend, runner } = this;
    const call = { signal, onSetup: this.options.onSetup };
    await Promise.all([backend.prepareForAny(), runner.study(call)]);
    const { plan, problem, settings } = runner;
    const { complex, extras } = problem;
    const prepared = (await runner.prepare(plan, { place: IN_F32, complex }, call)).problem.system;
    const own = { plan, prepared };
    const ready = extras.renewable && runsOnDevice(plan, ofSteps(settings));
    const follower = ready ? await this.following.prepare(own, call) : own;
    const following = await this.setupOf(follower, true);
    // A grid is loaded once, for frames with new cells and for those without.
    const known = following.asGrid ? following : await this.setupOf(own, false);
    const earlier = Object.values(this.setups ?? {});
    for (const setup of new Set(ready ? [known, following] : []))
      if (!earlier.some((one) => shareShaders(one, setup)))
        await LoadedSolve.precompile(setup, complex);
    // The solver may have been destroyed meanwhile, and what it has freed must not come back.
    signal.throwIfAborted();
    this.unload();
    this.setups = { known, following };
    for (const { resident } of [prepared, follower.prepared])
      if (resident && !this.residents.has(resident)) this.residents.add(resident.retain());
  }

  encode(encoder: GPUCommandEncoder, input: EncodeOptions): void {
    if (typeof encoder?.beginComputePass !== 'function')
      throw optionError('The first argument of solver.encode must be a GPUCommandEncoder.');
    if (this.solving)
      throw optionError(
        'solver.encode cannot be called while a solve on GPUBuffers is under way. Await it first.',
      );
    const options = { ...input, ...checkOptions(input, ENCODE_RULES, 'solver.encode') };
    const loaded = this.loadFor(options);
    const factors = loaded.setup.plan.factors?.onDevice ? 'deviceFactors' : 'hostFactors';
    const byDefault = DEFAULT_ENCODED_STEPS[loaded.hasFactors ? factors : 'iterative'];
    const usual = Math.min(MAX_ENCODED_STEPS, this.options.maxIterations ?? byDefault);
    const { maxIterations = usual } = options;
    const steps =
      maxIterations === 'auto' ? this.budget.next(usual, () => loaded.outcome()) : maxIterations;
    loaded.encode(encoder, options, steps);
  }

  async solve(
    b: GPUBuffer,
    { x: given, x0 }: BufferOptions,
    rule: StopRule,
    signal: AbortSignal,
  ): Promise<SolveResult<GPUBuffer>> {
    const started = performance.now();
    if (!this.setups) await this.prepare(signal);
    const loaded = this.loadFor({});
    const setup = performance.now() - started;
    const x =
      given ??
      this.backend.shared.device.createBuffer({
        label: 'webkrylov x',
        size: loaded.bufferBytes,
        usage: STORAGE_USAGE,
      });
    this.solving = true;
    try {
      const outcome = await loaded.solve({ b, x, x0 }, { ...rule, signal });
      const { plan, prepared } = loaded.setup;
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
    this.unload();
    this.following.release();
  }

  private unload(): void {
    for (const loaded of [...this.retired.splice(0), this.loaded]) loaded?.destroy();
    for (const resident of this.residents) resident.release();
    this.residents.clear();
    this.loaded = undefined;
  }

  private async setupOf({ plan, prepared }: PlanInUse, refillable: boolean): Promise<BufferSetup> {
    const { problem, settings, rank } = this.runner;
    const { columns = 1, stride = columns } = this.options;
    const transformed = prepared.maps !== undefined;
    // A transformed system takes other values than the caller's.
    const asGrid = await gridFrames(problem.A);
    const renewable =
      refillable && problem.extras.renewable && !transformed && !problem.complex && !asGrid;
    return {
      backend: this.backend,
      layout: { columns, stride },
      backwardError: settings.backwardError,
      refillable,
      asGrid,
      renewal: renewable ? await prepared.resident?.renewal() : undefined,
      system: problem.A,
      given: this.given,
      nullSpace: rank.nullSpace,
      weights: settings.balanced ? problem.product.byRow?.weights() : undefined,
      scale: transformed || refillable ? unitScale(await problem.product.size()) : prepared.scale,
      prepared,
      plan,
      rule: stopRule({ ...this.options, precision: 'f32' }, problem.A.rows),
    };
  }

  private loadFor(options: Partial<EncodeOptions>): LoadedSolve {
    const { values } = options;
    const setup = this.setups![values ? 'following' : 'known'];
    requireDeviceOnly(setup.plan, ofSteps(this.runner.settings), 'A solve on GPUBuffers');
    if (values) requireValues(setup.system);
    const misplaced = !setup.asGrid && GRID_INPUTS.find((name) => options[name] !== undefined);
    if (misplaced)
      throw optionError(
        `Option ${misplaced} needs a solver for a grid. Any other matrix takes values.`,
      );
    if (values && this.given.reorder?.mirrors && isComplex(setup.system))
      throw optionError(
        'Complex values from a buffer need both triangles. Pass the result of csr or coo.',
      );
    if (this.loaded && (this.loaded.setup.refillable || !values)) return this.loaded;
    requireF32Range(setup.system);
    const { cache, problem } = this.runner;
    const room = problem.hardware.memoryLimit - cache.bytes - this.bytes;
    const loaded = new LoadedSolve(setup, problem.complex, room);
    if (this.loaded) this.retired.push(this.loaded);
    if (values) this.leaveKnown();
    return (this.loaded = loaded);
  }

  /**
   * From now on, solves on buffers are for a buffer's values. Those on arrays are for the host's, and
   * set up again if they are ever asked for.
   */
  private leaveKnown(): void {
    const { known, following } = this.setups!;
    const { resident } = known.prepared;
    const { cache } = this.runner;
    if (!resident || !following.renewal) return;
    this.later(() => cache.resident === resident && cache.release());
    if (this.loaded || resident === following.prepared.resident) return;
    this.residents.delete(resident);
    resident.release();
  }
}
