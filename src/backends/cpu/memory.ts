// The host arrays of a loaded blueprint.
import { entryOf, setEntry, type Complex } from '../../dense/complex.js';
import { destroyedError } from '../../errors.js';
import { isGrid } from '../../matrix/grid/stencil.js';
import { copyInto, type Numbers, planes, zeros } from '../../matrix/numbers.js';
import type { Job } from '../../yield.js';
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
  TOTAL_SLOTS,
  hostEntries,
} from '../program.js';
import type { GridKernels, Kernels, LoadedMatrix } from './kernels.js';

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
    ...matrices
      .filter(({ csr }) => !isGrid(csr))
      .map(hostEntries)
      .map((csr) => 4 * csr.rowPtr.length + csr.colIdx.length * (csr.values.im ? 20 : 12)),
  ];
  return sizes.reduce((sum, size) => sum + size, 8 * spareRows(blueprint));
}

/** The same rows of several columns. */
export interface Planes {
  readonly re: Float64Array[];
  readonly im: Float64Array[] | undefined;
}

/** So many rows of a usual basis stay in the cache, yet are long enough to prefetch. */
const STRIP_ROWS = 16384;

export class CpuMemory {
  readonly slots = { re: new Float64Array(TOTAL_SLOTS), im: new Float64Array(TOTAL_SLOTS) };
  private readonly stripsOf = new Map<Storage, Planes[]>();
  private readonly vectors = new Map<Storage, Numbers[]>();
  private readonly tables = new Map<Table, Numbers>();
  private readonly matrices = new Map<StoredMatrix, LoadedMatrix>();
  private readonly spare: Float64Array;
  private closed = false;

  constructor(
    blueprint: Blueprint,
    readonly kernels: Kernels,
    readonly grids?: GridKernels,
  ) {
    const { complex } = blueprint;
    const vector = (rows: number): Numbers => ({
      re: kernels.allocate(rows),
      im: complex ? kernels.allocate(rows) : undefined,
    });
    this.spare = kernels.allocate(spareRows(blueprint));
    for (const storage of blueprint.storages) {
      const columns = Array.from({ length: storage.columns }, () => vector(storage.rows));
      if (storage.constant) copyInto(columns[0], storage.constant);
      this.vectors.set(storage, columns);
    }
    for (const table of blueprint.tables) this.tables.set(table, zeros(table.length, complex));
    this.slots.re[ALWAYS.slot] = ALWAYS.value;
  }

  *adopt(matrix: StoredMatrix): Job<void> {
    if (isGrid(matrix.csr)) return;
    const [csr, { isSweep }] = [hostEntries(matrix), matrix];
    this.matrices.set(matrix, this.kernels.adopt ? yield* this.kernels.adopt(csr, isSweep) : csr);
  }

  /** Any later use is an error, since the arrays may belong to another machine by then. */
  close(): void {
    if (!this.closed) this.kernels.close?.();
    this.closed = true;
    for (const map of [this.vectors, this.matrices, this.stripsOf]) map.clear();
  }

  private held<Key extends { label: string }, Value>(map: Map<Key, Value>, key: Key): Value {
    if (this.closed) throw destroyedError();
    return declared(map, key);
  }

  /** A block of one column serves for any index. */
  column({ storage, first, count }: Columns, index: number = 0): Numbers {
    return this.held(this.vectors, storage)[first + (count === 1 ? 0 : index)];
  }

  /** A storage cut into strips of rows. */
  strips(storage: Storage): Planes[] {
    let strips = this.stripsOf.get(storage);
    if (!strips) {
      const columns = this.held(this.vectors, storage);
      strips = Array.from({ length: Math.ceil(storage.rows / STRIP_ROWS) }, (_, strip) => {
        const cut = (plane: Float64Array): Float64Array =>
          plane.subarray(strip * STRIP_ROWS, (strip + 1) * STRIP_ROWS);
        return {
          re: columns.map(({ re }) => cut(re)),
          im: columns[0].im && columns.map(({ im }) => cut(im!)),
        };
      });
      this.stripsOf.set(storage, strips);
    }
    return strips;
  }

  scratch(rows: number): Float64Array {
    return this.spare.subarray(0, rows);
  }

  matrix(matrix: StoredMatrix): LoadedMatrix {
    return this.held(this.matrices, matrix);
  }

  table(table: Table): Numbers {
    return declared(this.tables, table);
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
    if (this.closed) throw destroyedError();
    const writable = [...this.vectors].flatMap(([{ constant }, columns]) =>
      constant ? [] : columns,
    );
    for (const plane of [this.spare, ...writable.flatMap(planes)]) this.kernels.clear(plane);
    this.grids?.reset();
    for (const plane of [this.slots, ...this.tables.values()].flatMap(planes)) plane.fill(0);
    this.slots.re[ALWAYS.slot] = ALWAYS.value;
  }
}
