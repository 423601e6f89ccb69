import type { Numbers } from '../../matrix/numbers.js';
import type { Machine, Snapshot, TableRange } from '../backend.js';
import { ALWAYS, type Columns, declared, type Program, type Slot, type Table } from '../program.js';
import { type MachinePlan, REGISTER_BYTES } from './compile.js';
import { deviceError } from './device-watch.js';
import { bytesPerNumber, decode, encode, SLOT_BYTES, SLOT_FORMAT } from './format.js';
import type { Layout } from './layout.js';
import { type Command, GpuSession, type SharedDevice } from './session.js';

/** Far below any watchdog, even on a device ten times slower than its profile supposes. */
const SUBMIT_MILLISECONDS = 100;
const DISPATCH_MILLISECONDS = 0.02;

export class GpuMachine implements Machine {
  readonly asynchronous = true;

  private constructor(
    private readonly session: GpuSession,
    private readonly layout: Layout,
    private readonly programs: ReadonlyMap<Program, Command[]>,
    readonly bytes: number,
  ) {
    this.set(ALWAYS, ALWAYS.value);
  }

  static async load(shared: SharedDevice, plan: MachinePlan): Promise<GpuMachine> {
    return new GpuMachine(
      await GpuSession.open(shared, plan),
      plan.layout,
      plan.programs,
      plan.bytes,
    );
  }

  static loadNow(shared: SharedDevice, plan: MachinePlan): GpuMachine {
    return new GpuMachine(GpuSession.openNow(shared, plan), plan.layout, plan.programs, plan.bytes);
  }

  /** Records programs into a caller's encoder, in place of running them. */
  encode(encoder: GPUCommandEncoder, programs: readonly Program[]): void {
    this.session.record(
      encoder,
      programs.flatMap((program) => declared(this.programs, program)),
    );
  }

  submit(record: (encoder: GPUCommandEncoder) => void): void {
    this.session.submit(record);
  }

  /** The buffer of a storage with one column. */
  bufferOf(vector: Columns): GPUBuffer {
    return this.session.buffer(this.layout.columns(vector).buffer);
  }

  /** Records a copy of a register, as one f32. */
  copyRegister(
    encoder: GPUCommandEncoder,
    { slot }: Slot,
    target: GPUBuffer,
    offset: number,
  ): void {
    encoder.copyBufferToBuffer(
      this.session.buffer(this.layout.scalars),
      slot * SLOT_BYTES,
      target,
      offset,
      4,
    );
  }

  throwIfFailed(): void {
    this.session.throwIfFailed();
  }

  estimateMilliseconds(program: Program): number {
    return declared(this.programs, program).reduce((sum, one) => sum + this.duration(one), 0);
  }

  run(programs: readonly Program[]): void {
    let batch: Command[] = [];
    let milliseconds = 0;
    for (const dispatch of programs.flatMap((program) => declared(this.programs, program))) {
      if (milliseconds > SUBMIT_MILLISECONDS) {
        this.session.run(batch);
        [batch, milliseconds] = [[], 0];
      }
      batch.push(dispatch);
      milliseconds += this.duration(dispatch);
    }
    this.session.run(batch);
  }

  set({ slot }: Slot, value: number): void {
    const floats = encode({ re: Float64Array.of(value) }, SLOT_FORMAT);
    this.session.write({ buffer: this.layout.scalars, offset: slot * SLOT_BYTES }, floats);
  }

  write(table: Table, values: Numbers): void {
    const { format } = this.layout;
    this.session.write(
      this.layout.table(table),
      encode(format.complex ? values : { re: values.re }, format),
    );
  }

  async read(range?: TableRange): Promise<Snapshot> {
    const { format, scalars } = this.layout;
    const ranges = [{ buffer: scalars, offset: 0, size: REGISTER_BYTES }];
    if (range) {
      ranges.push({
        buffer: this.layout.tableBuffer,
        offset: (this.layout.tableStart(range.table) + range.start) * bytesPerNumber(format),
        size: (range.end - range.start) * bytesPerNumber(format),
      });
    }
    const floats = await this.session.read(ranges);
    const registers = decode(floats.subarray(0, REGISTER_BYTES / 4), SLOT_FORMAT).re;
    if (registers[ALWAYS.slot] !== ALWAYS.value) throw deviceError('a readback came back empty');
    return {
      get: ({ slot }) => registers[slot],
      entries: decode(floats.subarray(REGISTER_BYTES / 4), format),
    };
  }

  upload(column: Columns, values: Numbers): void {
    this.session.write(
      this.layout.columns(column),
      encode(values, this.layout.vector(column).format),
    );
  }

  async download(column: Columns): Promise<Numbers> {
    const { format } = this.layout.vector(column);
    const size = column.storage.rows * bytesPerNumber(format);
    return decode(await this.session.read([{ ...this.layout.columns(column), size }]), format);
  }

  reset(): void {
    this.session.clear(this.layout.buffers().filter(({ contents }) => !contents));
    this.set(ALWAYS, ALWAYS.value);
  }

  destroy(): void {
    this.session.destroy();
  }

  private duration({ work }: Command): number {
    return DISPATCH_MILLISECONDS + work / this.layout.target.profile.bytesPerMillisecond;
  }
}
