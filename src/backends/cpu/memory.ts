// The host arrays of a loaded blueprint.
import { copyInto, type Numbers, planes, view, zeros } from '../../matrix/numbers.js';
import {
  ALWAYS,
  type Blueprint,
  type Columns,
  declared,
  type Gate,
  type Operand,
  type Slot,
  type Storage,
  type Table,
  type TableMatrix,
  TOTAL_SLOTS,
} from '../program.js';
import type { Complex } from '../../dense/complex.js';

export function bytesNeeded({ complex, storages, tables, matrices }: Blueprint): number {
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
  return sizes.reduce((sum, size) => sum + size, 0);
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
  private spare: Numbers | undefined;

  constructor(private readonly blueprint: Blueprint) {
    const { complex } = blueprint;
    this.slots = zeros(TOTAL_SLOTS, complex);
    for (const storage of blueprint.storages) {
      const columns = Array.from({ length: storage.columns }, () => zeros(storage.rows, complex));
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

  /** Room for one intermediate vector. */
  scratch(rows: number): Numbers {
    if (!this.spare || this.spare.re.length < rows)
      this.spare = zeros(rows, this.blueprint.complex);
    return view(this.spare, 0, rows);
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
