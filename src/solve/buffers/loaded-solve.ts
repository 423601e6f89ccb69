// Solves between the application's own GPUBuffers, awaited or recorded into its encoder.
import type { GpuBackend } from '../../backends/webgpu/backend.js';
import { USAGE } from '../../backends/webgpu/buffers.js';
import type { GpuMachine } from '../../backends/webgpu/machine.js';
import { KrylovError } from '../../errors.js';
import { RUNNING } from '../../methods/gmres/arnoldi.js';
import { inconsistent } from '../../problem/diagnoses.js';
import type { StopRule } from '../../problem/options.js';
import type { StopReason } from '../../problem/types.js';
import { Pacer, runBatches, unlessAborted } from '../../scheduler/batches.js';
import { Workspace } from '../../scheduler/workspace.js';
import { valueCount } from '../new-values.js';
import type { EncodeOptions, SolveResult } from '../types.js';
import { checkBuffer } from './checks.js';
import type { BufferSystem } from './frame-matrix.js';
import { BufferPrograms } from './programs.js';

const STATUS_BYTES = 12;

export type BufferOutcome = Pick<
  SolveResult,
  'converged' | 'reason' | 'iterations' | 'matvecs' | 'relativeResidual' | 'history' | 'diagnosis'
>;

export interface BufferSetup extends BufferSystem {
  readonly backend: GpuBackend;
  /** The tolerances of recorded solves. */
  readonly rule: StopRule;
}

export class LoadedSolve {
  private readonly programs: BufferPrograms;
  private readonly machine: GpuMachine;
  private readonly bytesPerNumber: number;
  private readonly pacer = new Pacer();

  /** Compiles without waiting. */
  constructor(
    readonly setup: BufferSetup,
    complex: boolean,
    memoryLimit: number,
  ) {
    const { backend, rule } = setup;
    const space = new Workspace(backend, { complex, extended: false });
    this.bytesPerNumber = complex ? 8 : 4;
    this.programs = new BufferPrograms(space, setup);
    this.machine = backend.loadNow(space, memoryLimit);
    this.programs.matrix.initialize(this.machine);
    this.setTolerances(rule);
  }

  /** Compiles what the constructor would. What that would refuse is left for it to say. */
  static async precompile(setup: BufferSetup, complex: boolean): Promise<void> {
    const space = new Workspace(setup.backend, { complex, extended: false });
    try {
      // oxlint-disable-next-line no-new -- it records its programs in the workspace
      new BufferPrograms(space, setup);
      await setup.backend.precompile(space);
    } catch (error) {
      if (!(error instanceof KrylovError) || error.code.startsWith('device')) throw error;
    }
  }

  /** Of the latest solve that has been submitted. */
  async outcome(): Promise<{ steps: number; converged: boolean }> {
    const snapshot = await this.machine.read();
    const { iterations, verdict } = this.programs;
    return { steps: snapshot.get(iterations), converged: snapshot.get(verdict.converged) === 1 };
  }

  get bytes(): number {
    return this.machine.bytes;
  }

  get vectorBytes(): number {
    return this.setup.system.rows * this.bytesPerNumber;
  }

  encode(encoder: GPUCommandEncoder, options: EncodeOptions, maxSteps: number): void {
    const { machine, programs } = this;
    const { x, status } = options;
    this.check(options);
    machine.throwIfFailed();
    this.encodeStart(encoder, options);
    const length = programs.solver.cycle ?? maxSteps;
    for (let done = 0; done < maxSteps; done += length) {
      machine.encode(encoder, [
        programs.begin,
        ...programs.stepsOf(0, Math.min(length, maxSteps - done)),
        programs.end,
      ]);
    }
    encoder.copyBufferToBuffer(machine.bufferOf(programs.x), 0, x, 0, this.vectorBytes);
    [programs.verdict.converged, programs.iterations, programs.verdict.relativeResidual].forEach(
      (register, index) => {
        if (status) machine.copyRegister(encoder, register, status, 4 * index);
      },
    );
  }

  /** Runs cycles for as long as they gain, and reads back only registers. */
  async solve(options: EncodeOptions, rule: StopRule): Promise<BufferOutcome> {
    const { machine, programs } = this;
    this.check(options);
    try {
      this.setTolerances(rule);
      machine.submit((encoder) => this.encodeStart(encoder, options));
      const [history, shortfalls]: number[][] = [[], []];
      for (let cycles = 0; ; cycles++) {
        const snapshot = await unlessAborted(machine.read(), rule.signal);
        const [iterations, relativeResidual] = [
          snapshot.get(programs.iterations),
          snapshot.get(programs.verdict.relativeResidual),
        ];
        const converged = snapshot.get(programs.verdict.converged) === 1;
        const shortfall = snapshot.get(programs.verdict.shortfall);
        const reason = converged
          ? 'converged'
          : this.reasonToStop(shortfall, shortfalls, iterations >= rule.maxIterations);
        history.push(relativeResidual);
        shortfalls.push(shortfall);
        if (cycles > 0) rule.onProgress?.({ iteration: iterations, residual: relativeResidual });
        if (reason) {
          machine.submit((encoder) =>
            encoder.copyBufferToBuffer(
              machine.bufferOf(programs.x),
              0,
              options.x,
              0,
              this.vectorBytes,
            ),
          );
          const matvecs = iterations * programs.solver.productsPerStep + cycles + 1;
          const outside = snapshot.get(programs.verdict.outside);
          const diagnosis = !converged &&
            outside > rule.rtol && { diagnosis: inconsistent(outside) };
          return {
            converged,
            reason,
            iterations,
            matvecs,
            relativeResidual,
            history,
            ...diagnosis,
          };
        }
        await this.runCycle(rule.maxIterations - iterations, rule.signal);
      }
    } finally {
      this.setTolerances(this.setup.rule);
    }
  }

  destroy(): void {
    this.machine.destroy();
  }

  private reasonToStop(
    residual: number,
    earlier: readonly number[],
    spent: boolean,
  ): StopReason | undefined {
    if (!Number.isFinite(residual)) return 'diverged';
    if (spent) return 'max-iterations';
    // A restarted method may gain little per cycle; any other has then run as far as f32 goes.
    const needed = this.programs.solver.cycle ? 0.999 : 0.5;
    return residual < needed * (earlier.at(-1) ?? Infinity) ? undefined : 'stagnation';
  }

  private async runCycle(maxSteps: number, signal: AbortSignal | undefined): Promise<void> {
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
        inspect: (snapshot) => snapshot.get(programs.solver.state) === RUNNING,
      },
    );
    machine.run([programs.end]);
  }

  private encodeStart(encoder: GPUCommandEncoder, { b, x0, values }: EncodeOptions): void {
    const { machine, programs } = this;
    const { refill } = programs.matrix;
    if (values && refill) {
      const bytes = refill.values.rows * this.bytesPerNumber;
      encoder.copyBufferToBuffer(values, 0, machine.bufferOf(refill.values), 0, bytes);
      machine.encode(encoder, [refill.program]);
      const { renewal } = this.setup;
      if (renewal) machine.copyRegister(encoder, refill.singular, renewal.singular, 0);
      renewal?.record(encoder);
    }
    // The padding after a vector has to be zero, whatever a NaN did to it last time.
    for (const vector of [programs.b, programs.x]) encoder.clearBuffer(machine.bufferOf(vector));
    encoder.copyBufferToBuffer(b, 0, machine.bufferOf(programs.b), 0, this.vectorBytes);
    if (x0) encoder.copyBufferToBuffer(x0, 0, machine.bufferOf(programs.x), 0, this.vectorBytes);
    machine.encode(encoder, [programs.load]);
  }

  private check({ b, x, x0, values, status }: EncodeOptions): void {
    checkBuffer(b, 'b', this.vectorBytes, USAGE.copySource);
    checkBuffer(x, 'x', this.vectorBytes, USAGE.copyTarget);
    if (x0) checkBuffer(x0, 'x0', this.vectorBytes, USAGE.copySource);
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
