// The host arrays of a loaded blueprint.
import type { Csr } from '../../matrix/csr.js';
import { copyInto, type Numbers, planes, zeros } from '../../matrix/numbers.js';
import {
  ALWAYS,
  type Blueprint,
  type Columns,
  declared,
  type Gate,
  type Operand,
  type Slot,
  type Storage,
  type StoredMatrix,
  type Table,
  type TableMatrix,
  TOTAL_SLOTS,
} from '../program.js';
import type { Complex } from '../../dense/complex.js';
import type { Kernels } from './kernels.js';

/** Complex updates in place need room for one plane. */
function spareRows({ complex, storages }: Blueprint): number {
  return complex ? Math.max(0, ...storages.map(({ rows }) => rows)) : 0;
}

export function arraysNeeded({ storages, matrices }: Blueprint): number {
  return storages.reduce((count, { columns }) => count + 2 * columns, 1 + 4 * matrices.length);
}

export function bytesNeeded(blueprint: Blueprint): number {
  const { complex, storages, tables, matrices } = blueprint;
  const numbers = [
    ...storages.map(({ rows, columns }) => rows * columns),
    ...tables.map(({ length }) => length),
  ];
  const sizes = [
    ...numbers.map((count) => count * (complex ? 16 : 8)),
    ...matrices.map(
      ({ csr }) => 4 * csr.rowPtr.length + csr.colIdx.length * (csr.values.im ? 20 : 12),
    ),
  ];
  return sizes.reduce((sum, size) => sum + size, 8 * spareRows(blueprint));
}

export function entryOf({ re, im }: Numbers, index: number): Complex {
  return [re[index], im ? im[index] : 0];
}

export function setEntry({ re, im }: Numbers, index: number, value: Complex): void {
  re[index] = value[0];
  if (im) im[index] = value[1];
}

export class CpuMemory {
  readonly slots: Numbers;
  private readonly vectors = new Map<Storage, Numbers[]>();
  private readonly tables = new Map<Table, Numbers>();
  private readonly matrices = new Map<StoredMatrix, Csr>();
  private readonly spare: Float64Array;

  constructor(
    blueprint: Blueprint,
    readonly kernels: Kernels,
  ) {
    const { complex } = blueprint;
    const vector = (rows: number): Numbers => ({
      re: kernels.allocate(rows),
      im: complex ? kernels.allocate(rows) : undefined,
    });
    this.spare = kernels.allocate(spareRows(blueprint));
    for (const matrix of blueprint.matrices) this.matrices.set(matrix, kernels.adopt(matrix.csr));
    this.slots = zeros(TOTAL_SLOTS, complex);
    for (const storage of blueprint.storages) {
      const columns = Array.from({ length: storage.columns }, () => vector(storage.rows));
      if (storage.constant) copyInto(columns[0], storage.constant);
      this.vectors.set(storage, columns);
    }
    for (const table of blueprint.tables) this.tables.set(table, zeros(table.length, complex));
    this.slots.re[ALWAYS.slot] = ALWAYS.value;
  }

  /** A block of one column serves for any index. */
  column({ storage, first, count }: Columns, index: number = 0): Numbers {
    return declared(this.vectors, storage)[first + (count === 1 ? 0 : index)];
  }

  scratch(rows: number): Float64Array {
    return this.spare.subarray(0, rows);
  }

  matrix(matrix: StoredMatrix): Csr {
    return declared(this.matrices, matrix);
  }

  table(table: Table): Numbers {
    return declared(this.tables, table);
  }

  entry({ table, offset, stride }: TableMatrix, row: number, col: number): Complex {
    return entryOf(this.table(table), offset + col * stride + row);
  }

  setEntry({ table, offset, stride }: TableMatrix, row: number, col: number, value: Complex): void {
    setEntry(this.table(table), offset + col * stride + row, value);
  }

  value(operand: Operand): Complex {
    return typeof operand === 'number' ? [operand, 0] : entryOf(this.slots, operand.slot);
  }

  assign({ slot }: Slot, value: Complex): void {
    setEntry(this.slots, slot, value);
  }

  isOpen({ slot, value }: Gate): boolean {
    return this.slots.re[slot] === value;
  }

  reset(): void {
    const writable = [...this.vectors].flatMap(([{ constant }, columns]) =>
      constant ? [] : columns,
    );
    for (const values of [this.slots, ...this.tables.values(), ...writable]) {
      for (const plane of planes(values)) plane.fill(0);
    }
    this.slots.re[ALWAYS.slot] = ALWAYS.value;
  }
}
