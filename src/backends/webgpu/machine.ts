import { everyNth, type Numbers } from '../../matrix/numbers.js';
import type { Machine, Snapshot, TableRange } from '../backend.js';
import {
  ALWAYS,
  type Columns,
  declared,
  type Program,
  sameColumns,
  type Slot,
  type Table,
} from '../program.js';
import type { BufferRange } from './buffers.js';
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
  /** The latest readback included this column, from index `start` on. Work that may change it clears this. */
  private prefetched:
    { column: Columns; reading: Promise<Float32Array>; start: number } | undefined;

  private constructor(
    private readonly session: GpuSession,
    readonly layout: Layout,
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

  /** Records a copy of the first bytes of a caller's buffer. */
  copyInto(
    encoder: GPUCommandEncoder,
    source: GPUBuffer,
    target: BufferRange,
    bytes: number,
  ): void {
    encoder.copyBufferToBuffer(
      source,
      0,
      this.session.buffer(target.buffer),
      target.offset ?? 0,
      bytes,
    );
  }

  /** Records a copy of a register's first lane, as one f32. */
  copyRegister(
    encoder: GPUCommandEncoder,
    { slot }: Slot,
    target: GPUBuffer,
    offset: number,
  ): void {
    encoder.copyBufferToBuffer(
      this.session.buffer(this.layout.scalars),
      slot * this.layout.lanes * SLOT_BYTES,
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
      this.prefetched = undefined;
      milliseconds += this.duration(dispatch);
    }
    this.session.run(batch);
  }

  set({ slot }: Slot, value: number, lane?: number): void {
    const { lanes, scalars: buffer } = this.layout;
    const re = new Float64Array(lane === undefined ? lanes : 1).fill(value);
    const offset = (slot * lanes + (lane ?? 0)) * SLOT_BYTES;
    this.session.write({ buffer, offset }, encode({ re }, SLOT_FORMAT));
  }

  write(table: Table, values: Numbers): void {
    const { format } = this.layout;
    this.session.write(
      this.layout.table(table),
      encode(format.complex ? values : { re: values.re }, format),
    );
  }

  async read(range?: TableRange, prefetch?: Columns): Promise<Snapshot> {
    const { format, scalars, lanes } = this.layout;
    const ranges = [{ buffer: scalars, offset: 0, size: lanes * REGISTER_BYTES }];
    if (range) {
      const { buffer, offset } = this.layout.table(range.table);
      const entryBytes = lanes * bytesPerNumber(format);
      const size = (range.end - range.start) * entryBytes;
      ranges.push({ buffer, offset: offset + range.start * entryBytes, size });
    }
    const end = ranges.reduce((sum, { size }) => sum + size / 4, 0);
    const reading = this.session.read(prefetch ? [...ranges, this.wholeOf(prefetch, 0)] : ranges);
    this.prefetched = prefetch && { column: prefetch, reading, start: end };
    const floats = (await reading).subarray(0, end);
    const registers = decode(floats.subarray(0, ranges[0].size / 4), SLOT_FORMAT).re;
    if (!registers.subarray(0, lanes).includes(ALWAYS.value))
      throw deviceError('a readback came back empty');
    const entries = decode(floats.subarray(ranges[0].size / 4), format);
    const lane = (index: number): Snapshot => ({
      get: ({ slot }) => registers[slot * lanes + index],
      entries: lanes === 1 ? entries : everyNth(entries, index, lanes),
      lane,
    });
    return lane(0);
  }

  upload(column: Columns, values: Numbers, lane: number = 0): void {
    const { format } = this.layout.vector(column);
    this.prefetched = undefined;
    this.session.write(this.layout.lane(column, lane), encode(values, format));
  }

  async download(column: Columns, lane: number = 0): Promise<Numbers> {
    const { format } = this.layout.vector(column);
    const { prefetched } = this;
    if (prefetched && lane === 0 && sameColumns(prefetched.column, column))
      return decode((await prefetched.reading).subarray(prefetched.start), format);
    return decode(await this.session.read([this.wholeOf(column, lane)]), format);
  }

  reset(): void {
    this.prefetched = undefined;
    this.session.clear(
      this.layout.buffers().filter(({ contents, resident }) => !contents && !resident),
    );
    this.set(ALWAYS, ALWAYS.value);
  }

  destroy(): void {
    this.session.destroy();
  }

  private wholeOf(column: Columns, lane: number): Required<BufferRange> {
    const size = column.storage.rows * bytesPerNumber(this.layout.vector(column).format);
    return { ...this.layout.lane(column, lane), size };
  }

  private duration({ work }: Command): number {
    return DISPATCH_MILLISECONDS + work / this.layout.target.profile.bytesPerMillisecond;
  }
}
