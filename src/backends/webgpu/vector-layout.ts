// Places the columns of a storage in one or more buffers, each within a binding's limit.
import { KrylovError } from '../../errors.js';
import type { Blueprint, Storage } from '../program.js';
import { type BufferPlan, type BufferRange, storageBuffer } from './buffers.js';
import { bytesPerNumber, encode, type Format, roundUp } from './format.js';

/** Entries from one column to the next. Rows past the end stay zero, so kernels need no tail. */
export function columnStride(rows: number): number {
  const aligned = roundUp(Math.max(rows, 1), 64);
  // Columns a power of two apart would all compete for the same cache sets.
  return aligned % 1024 === 0 ? aligned + 64 : aligned;
}

export function columnsPerBinding(rows: number, format: Format, bindingBytes: number): number {
  return Math.floor(bindingBytes / (columnStride(rows) * bytesPerNumber(format)));
}

function isBufferPlan(resident: object | undefined): resident is BufferPlan {
  return resident !== undefined;
}

export class VectorLayout {
  readonly format: Format;
  readonly stride: number;
  readonly buffers: BufferPlan[] = [];
  /** A column is this many vectors, one after another. */
  readonly lanes: number;
  private readonly columnBytes: number;
  private readonly panelColumns: number;

  constructor(storage: Storage, { complex, lanes }: Blueprint, bindingBytes: number) {
    const { label, rows, columns, constant } = storage;
    const format = { complex, pair: storage.precise };
    this.format = format;
    this.stride = columnStride(rows);
    this.lanes = constant || storage.shared ? 1 : lanes;
    this.columnBytes = this.lanes * this.stride * bytesPerNumber(format);
    const fitting = Math.floor(bindingBytes / this.columnBytes);
    if (fitting === 0) {
      throw new KrylovError(
        'too-large',
        `One vector of ${rows} unknowns needs ${this.columnBytes} bytes, but the device binds at ` +
          `most ${bindingBytes}. Pass a device with higher maxStorageBufferBindingSize and ` +
          "maxBufferSize limits, or use precision 'f32' or backend 'cpu'.",
      );
    }
    const width = storage.width > fitting ? 1 : Math.max(storage.width, 1);
    this.panelColumns = fitting - (fitting % width);
    if (isBufferPlan(storage.resident)) this.buffers.push(storage.resident);
    for (let first = this.buffers.length; first < columns; first += this.panelColumns) {
      const size = Math.min(this.panelColumns, columns - first) * this.columnBytes;
      this.buffers.push(storageBuffer(label, size, constant && (() => encode(constant, format))));
    }
  }

  /** How many columns from `column` on lie in the same buffer. */
  runFrom(column: number): number {
    return this.panelColumns - (column % this.panelColumns);
  }

  range(first: number, count: number): Required<BufferRange> {
    if (count > this.runFrom(first)) throw new Error('A block straddles two buffers.');
    return {
      buffer: this.buffers[Math.floor(first / this.panelColumns)],
      offset: (first % this.panelColumns) * this.columnBytes,
      size: count * this.columnBytes,
    };
  }
}
