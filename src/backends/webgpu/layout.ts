// Where everything in a blueprint lives on the device.
import { KrylovError } from '../../errors.js';
import { isGrid } from '../../matrix/grid/stencil.js';
import {
  type Blueprint,
  type Columns,
  declared,
  isResident,
  type Storage,
  type StoredMatrix,
  type Table,
  TOTAL_SLOTS,
} from '../program.js';
import {
  BINDING_ALIGNMENT,
  type BufferPlan,
  type BufferRange,
  STORAGE_USAGE,
  storageBuffer,
  USAGE,
} from './buffers.js';
import { bytesPerNumber, type Format, roundUp, SLOT_BYTES } from './format.js';
import type { Target } from './kernel.js';
import type { LaidOutMatrix, MatrixLayout } from './matrix-layout.js';
import { OnDemand } from './on-demand.js';
import { VectorLayout } from './vector-layout.js';

/** The scalars of one stage: as many as fit in workgroup memory beside a reduction. */
export const LOCALS = 512;

/** Matrices that were set up on the device are laid out already, and do not need it. */
export const hostLayoutCode = new OnDemand(() => import('./matrix-layout.js'));

/** What a pass leaves in the buffer of partial sums. */
export interface PartialDots {
  readonly dots: number;
  readonly shares: number;
  /** Where they start. */
  readonly first: number;
}

export class Layout {
  /** The format of scalars and tables. */
  readonly format: Format;
  /** In `scalars` and in tables, the lanes of one entry are neighbours. */
  readonly lanes: number;
  readonly scalars: BufferPlan;
  /** All tables share one buffer, so that one binding reaches any of them. */
  readonly tableBuffer = storageBuffer('tables', 0);
  readonly locals: BufferPlan;
  private readonly scratches = new Map<string, BufferPlan>();
  private readonly shared = new Map<object, Map<string, unknown>>();
  private secondBank: BufferPlan | undefined;
  private readonly others: BufferPlan[] = [];
  private readonly vectors = new Map<Storage, VectorLayout>();
  private readonly matrices = new Map<StoredMatrix, MatrixLayout>();
  private readonly tables = new Map<Table, Required<BufferRange>>();

  constructor(
    blueprint: Blueprint,
    readonly target: Target,
  ) {
    const { bindingBytes } = target;
    this.format = { complex: blueprint.complex, pair: blueprint.extended };
    const lanes = (this.lanes = blueprint.lanes);
    const usage = STORAGE_USAGE | USAGE.uniform;
    this.scalars = { label: 'scalars', size: lanes * TOTAL_SLOTS * SLOT_BYTES, usage };
    this.locals = storageBuffer('locals', lanes * LOCALS * SLOT_BYTES);
    for (const storage of blueprint.storages) {
      this.vectors.set(storage, new VectorLayout(storage, blueprint, bindingBytes));
    }
    for (const matrix of blueprint.matrices) {
      if (hasLayout(matrix.csr)) this.matrices.set(matrix, matrix.csr.layout);
      else if (!isGrid(matrix.csr))
        this.matrices.set(matrix, hostLayoutCode.loaded.layOutMatrix(matrix, target));
    }
    let offset = 0;
    for (const table of blueprint.tables) {
      const size = roundUp(
        lanes * Math.max(1, table.length) * bytesPerNumber(this.format),
        BINDING_ALIGNMENT,
      );
      this.tables.set(table, { buffer: this.tableBuffer, offset, size });
      offset += size;
      this.tableBuffer.size = this.bindable(table.label, offset);
    }
  }

  /** `scalars`, or the copy that they pass through between two folded stages. */
  bank(index: number): BufferPlan {
    return index === 0 ? this.scalars : (this.secondBank ??= this.add({ ...this.scalars }).buffer);
  }

  vector({ storage }: Columns): VectorLayout {
    return declared(this.vectors, storage);
  }

  /** Columns `start` to `start + count` − 1 of a block, which must lie in one buffer. */
  columns(block: Columns, start: number = 0, count: number = block.count): Required<BufferRange> {
    return this.vector(block).range(block.first + start, count);
  }

  /** One lane of a single column. */
  lane(column: Columns, lane: number): Required<BufferRange> {
    const { buffer, offset, size } = this.columns(column, 0, 1);
    const laneBytes = size / this.vector(column).lanes;
    return { buffer, offset: offset + lane * laneBytes, size: laneBytes };
  }

  /** Cuts blocks of equal width into pieces that lie within one buffer in each of them. */
  pieces(blocks: readonly Columns[], widest: number): { start: number; count: number }[] {
    const pieces = [];
    for (let start = 0; start < blocks[0].count;) {
      const runs = blocks.map((block) => this.vector(block).runFrom(block.first + start));
      const count = Math.min(widest, blocks[0].count - start, ...runs);
      pieces.push({ start, count });
      start += count;
    }
    return pieces;
  }

  matrix(matrix: StoredMatrix): MatrixLayout {
    return declared(this.matrices, matrix);
  }

  table(table: Table): Required<BufferRange> {
    return declared(this.tables, table);
  }

  /** The index of a table's first entry in `tableBuffer`. */
  tableStart(table: Table): number {
    return this.table(table).offset / bytesPerNumber(this.format);
  }

  /** The buffer that carries partial sums to the next dispatch, grown to hold `bytes`. */
  partialSums(bytes: number = 0): BufferRange {
    return this.scratch('partial sums', bytes);
  }

  /** Room for what the dispatches of one stage hand to each other. The next stage may overwrite it. */
  workArea(bytes: number): BufferRange {
    return this.scratch('work area', bytes);
  }

  /** A buffer that all kernels share by its label, grown to hold `bytes`. */
  scratch(label: string, bytes: number): BufferRange {
    const buffer = this.scratches.get(label) ?? storageBuffer(label, 0);
    this.scratches.set(label, buffer);
    buffer.size = Math.max(buffer.size, this.bindable(label, bytes));
    return { buffer };
  }

  /** Takes in a buffer that one kernel needs for itself. */
  add(buffer: BufferPlan): BufferRange {
    this.others.push(buffer);
    return { buffer };
  }

  /** Keeps what the kernels of several stages share, by its owner and a label. */
  once<T>(owner: object, label: string, make: () => T): T {
    const made = this.shared.get(owner) ?? new Map<string, unknown>();
    this.shared.set(owner, made);
    if (!made.has(label)) made.set(label, make());
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- a label has one type
    return made.get(label) as T;
  }

  buffers(): BufferPlan[] {
    const chunks = [...this.matrices.values()].flatMap((matrix) => matrix.chunks);
    return [
      this.scalars,
      this.locals,
      ...this.others,
      ...this.scratches.values(),
      this.tableBuffer,
      ...[...this.vectors.values()].flatMap((vector) => vector.buffers),
      ...chunks.flatMap(({ starts, indices, entries, lowParts }) =>
        lowParts ? [starts, indices, entries, lowParts] : [starts, indices, entries],
      ),
    ];
  }

  /** Gives `bytes`, unless one binding cannot hold them. */
  bindable(
    label: string,
    bytes: number,
    cure: string = 'Lower the restart length or the basis size',
  ): number {
    if (bytes <= this.target.bindingBytes) return bytes;
    throw new KrylovError(
      'too-large',
      `The ${label} would need ${bytes} bytes, but the device binds at most ` +
        `${this.target.bindingBytes}. ${cure}.`,
    );
  }
}

function hasLayout(A: StoredMatrix['csr']): A is LaidOutMatrix {
  return isResident(A);
}
