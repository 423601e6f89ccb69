// Solves between the application's own GPUBuffers, awaited or recorded into its encoder.
import type { GpuBackend } from '../../backends/webgpu/backend.js';
import { USAGE } from '../../backends/webgpu/buffers.js';
import type { GpuMachine } from '../../backends/webgpu/machine.js';
import { range } from '../../dense/matrix.js';
import { KrylovError } from '../../errors.js';
import { RUNNING } from '../../methods/gmres/arnoldi.js';
import type { StopRule } from '../../problem/options.js';
import { Pacer, runBatches, unlessAborted } from '../../scheduler/batches.js';
import { Workspace } from '../../scheduler/workspace.js';
import { valueCount } from '../new-values.js';
import { takesLanes } from '../together.js';
import type { EncodeOptions } from '../types.js';
import { checkBuffer } from './checks.js';
import { type BufferOutcome, ColumnProgress, worstOutcome } from './column-progress.js';
import { type ColumnGroup, type ColumnLayout, type Exchange, exchangeFor } from './exchange.js';
import type { BufferSystem } from './frame-matrix.js';
import { BufferPrograms } from './programs.js';

const STATUS_BYTES = 12;

export interface BufferSetup extends BufferSystem {
  readonly backend: GpuBackend;
  readonly layout: ColumnLayout;
  /** The tolerances of recorded solves. */
  readonly rule: StopRule;
}

/** Records the programs of a set-up, with as many columns in lanes as the kernels can take. */
function recorded(
  setup: BufferSetup,
  complex: boolean,
): { space: Workspace; programs: BufferPrograms; exchange: Exchange } {
  const { backend, system, plan, layout } = setup;
  const widest = takesLanes(system, plan) ? backend.tileWidth(system.rows, complex) : 1;
  const lanes = Math.ceil(layout.columns / Math.ceil(layout.columns / widest));
  const space = new Workspace(backend, { complex, extended: false, lanes });
  const programs = new BufferPrograms(space, setup);
  const { b, x, verdict } = programs;
  const status = [verdict.converged, verdict.iterations, verdict.relativeResidual];
  return { space, programs, exchange: exchangeFor(space, { b, x, status }, layout) };
}

export class LoadedSolve {
  readonly hasFactors: boolean;
  private readonly programs: BufferPrograms;
  private readonly exchange: Exchange;
  private readonly machine: GpuMachine;
  private readonly bytesPerNumber: number;
  private readonly pacer = new Pacer();

  /** Compiles without waiting. */
  constructor(
    readonly setup: BufferSetup,
    complex: boolean,
    memoryLimit: number,
  ) {
    const { space, programs, exchange } = recorded(setup, complex);
    [this.programs, this.exchange, this.hasFactors] = [programs, exchange, space.hasFactors];
    this.bytesPerNumber = complex ? 8 : 4;
    this.machine = setup.backend.loadNow(space, memoryLimit);
    programs.initialize(this.machine);
    this.setTolerances(setup.rule);
  }

  /** Compiles what the constructor would. What that would refuse is left for it to say. */
  static async precompile(setup: BufferSetup, complex: boolean): Promise<void> {
    try {
      await setup.backend.precompile(recorded(setup, complex).space);
    } catch (error) {
      if (!(error instanceof KrylovError) || error.code.startsWith('device')) throw error;
    }
  }

  /** Of the latest solve that has been submitted. */
  async outcome(): Promise<{ steps: number; converged: boolean }> {
    const snapshot = await this.machine.read();
    const [converged, steps] = this.exchange.status.map((register) => snapshot.get(register));
    return { steps, converged: converged === 1 };
  }

  get bytes(): number {
    return this.machine.bytes;
  }

  /** The size of a buffer for x, with the padding of its last row. */
  get bufferBytes(): number {
    return this.setup.system.rows * this.setup.layout.stride * this.bytesPerNumber;
  }

  encode(encoder: GPUCommandEncoder, options: EncodeOptions, maxSteps: number): void {
    const { machine, programs, exchange } = this;
    const { status } = options;
    this.check(options);
    machine.throwIfFailed();
    this.encodeStart(encoder, options);
    const length = programs.solver.cycle ?? maxSteps;
    for (const group of exchange.groups) {
      this.encodeLoad(encoder, options, group);
      for (let done = 0; done < maxSteps; done += length) {
        machine.encode(encoder, [
          programs.begin,
          ...programs.stepsOf(0, Math.min(length, maxSteps - done)),
          programs.end,
        ]);
      }
      group.store(machine, encoder, options);
    }
    exchange.finish(machine, encoder, options);
    exchange.status.forEach((register, index) => {
      if (status) machine.copyRegister(encoder, register, status, 4 * index);
    });
  }

  /** Runs cycles for as long as they gain, and reads back only registers. */
  async solve(options: EncodeOptions, rule: StopRule): Promise<BufferOutcome> {
    const { machine, exchange } = this;
    this.check(options);
    try {
      this.setTolerances(rule);
      machine.submit((encoder) => this.encodeStart(encoder, options));
      const columns: ColumnProgress[] = [];
      for (const group of exchange.groups) {
        machine.submit((encoder) => this.encodeLoad(encoder, options, group));
        columns.push(...(await this.solveGroup(group, rule)));
        machine.submit((encoder) => group.store(machine, encoder, options));
      }
      machine.submit((encoder) => exchange.finish(machine, encoder, options));
      return worstOutcome(columns);
    } finally {
      this.setTolerances(this.setup.rule);
    }
  }

  destroy(): void {
    this.machine.destroy();
  }

  private async solveGroup({ columns }: ColumnGroup, rule: StopRule): Promise<ColumnProgress[]> {
    const lanes = range(0, columns).map(() => new ColumnProgress(this.programs, rule));
    for (let cycles = 0; ; cycles++) {
      const snapshot = await unlessAborted(this.machine.read(), rule.signal);
      lanes.forEach((lane, index) => lane.take(snapshot.lane(index)));
      const { iterations, relativeResidual } = worstOutcome(lanes);
      if (cycles > 0) rule.onProgress?.({ iteration: iterations, residual: relativeResidual });
      const active = lanes.filter(({ ending }) => !ending);
      if (active.length === 0) return lanes;
      lanes.forEach(({ ending }, index) => {
        if (ending) this.machine.set(this.programs.settled, 1, index);
      });
      const taken = Math.max(...active.map((lane) => lane.iterations));
      await this.runCycle(columns, rule.maxIterations - taken, rule.signal);
    }
  }

  private async runCycle(
    lanes: number,
    maxSteps: number,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const { machine, programs, pacer } = this;
    pacer.begin();
    machine.run([programs.begin]);
    await runBatches(
      { machine, pacer, signal },
      {
        typicalStep: programs.stepsOf(0, 1)[0],
        steps: Math.min(maxSteps, programs.solver.cycle ?? Infinity),
        submit(start, end) {
          machine.run(programs.stepsOf(start, end));
          return machine.read();
        },
        inspect: (snapshot) =>
          range(0, lanes).some(
            (lane) => snapshot.lane(lane).get(programs.solver.state) === RUNNING,
          ),
      },
    );
    machine.run([programs.end]);
  }

  private encodeStart(encoder: GPUCommandEncoder, options: EncodeOptions): void {
    const { machine, programs } = this;
    const { values } = options;
    const { refill } = programs.matrix;
    if (values && refill) {
      const bytes = refill.values.rows * this.bytesPerNumber;
      encoder.copyBufferToBuffer(values, 0, machine.bufferOf(refill.values), 0, bytes);
      machine.encode(encoder, [programs.refill!]);
      const { renewal } = this.setup;
      if (renewal) machine.copyRegister(encoder, refill.singular, renewal.singular, 0);
      renewal?.record(encoder);
    }
    programs.matrix.inputs?.encode(machine, encoder, options);
    this.exchange.start(machine, encoder, options);
  }

  private encodeLoad(encoder: GPUCommandEncoder, options: EncodeOptions, group: ColumnGroup): void {
    const { machine, programs } = this;
    // The padding after a vector has to be zero, whatever a NaN did to it last time.
    for (const vector of [programs.b, programs.x]) encoder.clearBuffer(machine.bufferOf(vector));
    group.load(machine, encoder, options);
    machine.encode(encoder, [programs.load]);
  }

  private check(options: EncodeOptions): void {
    const { b, x, x0, values, status } = options;
    this.programs.matrix.inputs?.check(options);
    const { bytes } = this.exchange;
    const { columns, stride } = this.setup.layout;
    checkBuffer(b, 'b', bytes, USAGE.copySource);
    checkBuffer(x, 'x', bytes, USAGE.copyTarget);
    if (stride > columns) checkBuffer(x, 'x, to keep its padding,', bytes, USAGE.copySource);
    if (x0) checkBuffer(x0, 'x0', bytes, USAGE.copySource);
    if (values)
      checkBuffer(
        values,
        'values',
        valueCount(this.setup.given) * this.bytesPerNumber,
        USAGE.copySource,
      );
    if (status) checkBuffer(status, 'status', STATUS_BYTES, USAGE.copyTarget);
  }

  private setTolerances({ rtol, atol }: StopRule): void {
    this.machine.set(this.programs.verdict.rtol, rtol);
    this.machine.set(this.programs.verdict.atol, atol);
  }
}
