// Computes the entries of the blocks in f64. A block X satisfies X·L₁₁ = [I; −L₂₁], so each of its
// columns is a combination of the later ones. Until they are used, the weights lie above its diagonal.
import {
  type BlockStructure,
  type BlockTriangle,
  type FactorBlock,
  padded,
} from '../../backends/factor-blocks.js';
import { planes } from '../../matrix/numbers.js';
import type { Job } from '../../yield.js';
import type { update } from '../numeric/kernels.js';
import type { StoredTriangle } from '../stored-factors.js';

/** The dense product of the numeric phase, in WebAssembly or not, with the memory that it works in. */
export interface DenseKernel {
  reals(length: number): Float64Array;
  /** Opens what `reals` gave. The view lasts until the next allocation. */
  view(handle: Float64Array): Float64Array;
  readonly update: typeof update;
}

/** So many finished columns update so many earlier ones at a time. */
const PANEL = 32;
const STRIP = 128;
const SPARE_NUMBERS = (STRIP + 264) * PANEL + 16;
/** So many multiplications are done between two chances to pause. */
const WORK_PER_TURN = 1e7;

/** Gives the numbers that the largest block takes while it is computed. The kernel may read a few past its end. */
export function roomFor({ blocks }: BlockStructure): number {
  return blocks.reduce((most, { rows, pivots }) => Math.max(most, padded(rows) * pivots), 0) + 8;
}

export function* invertedBlocks(
  triangle: StoredTriangle,
  structure: BlockStructure,
  kernel: DenseKernel,
): Job<Pick<BlockTriangle, 'high' | 'low'>> {
  const inverter = new BlockInverter(triangle, roomFor(structure), kernel);
  const floats = planes(triangle.values).length * structure.entries;
  const [high, low] = [new Float32Array(floats), new Float32Array(floats)];
  for (const block of structure.blocks) {
    inverter.begin(block);
    const places = structure.places.subarray(block.firstRow, block.firstRow + block.rows);
    yield* inverter.load(places);
    for (let end = block.pivots; end > 0; end -= PANEL) {
      const first = Math.max(0, end - PANEL);
      inverter.finishPanel(first, end);
      inverter.store(first, end, high, low);
      yield* inverter.updateEarlier(first, end);
    }
  }
  return { high, low };
}

class BlockInverter {
  private readonly handles: { numbers: Float64Array; spare: Float64Array };
  /** This holds the present block. Any imaginary parts lie `room` further on. */
  private readonly numbers: Float64Array;
  private readonly source: Float64Array[];
  /** For each place, these give its column's first entry, its front's last pivot, and that front's rows. */
  private readonly columnStarts: Int32Array;
  private readonly lastPivots: Int32Array;
  private readonly listStarts: Int32Array;
  private readonly rowAt: Int32Array;
  /** For each pivot of the block, this gives the first column that has a weight for it. */
  private readonly firstUsers: Int32Array;
  private block!: FactorBlock;
  private height = 0;
  private work = 0;

  constructor(
    private readonly triangle: StoredTriangle,
    private readonly room: number,
    private readonly kernel: DenseKernel,
  ) {
    const { shapes, values, unknowns } = triangle;
    [this.columnStarts, this.lastPivots, this.listStarts, this.rowAt, this.firstUsers] = Array.from(
      { length: 5 },
      () => new Int32Array(unknowns.length + 1),
    );
    for (let shape = 0, place = 0, listed = 0; shape < shapes.length; shape += 2) {
      const [last, others] = [place + shapes[shape] - 1, shapes[shape + 1]];
      for (; place <= last; place++) {
        this.columnStarts[place + 1] = this.columnStarts[place] + last - place + others;
        this.lastPivots[place] = last;
        this.listStarts[place] = listed;
      }
      listed += others;
    }
    this.source = planes(values);
    this.handles = {
      numbers: kernel.reals(this.source.length * room),
      spare: kernel.reals(SPARE_NUMBERS),
    };
    this.numbers = kernel.view(this.handles.numbers);
  }

  begin(block: FactorBlock): void {
    [this.block, this.height] = [block, padded(block.rows)];
  }

  /** Sets the block to [I; −L₂₁], with the transpose of L₁₁ above its diagonal. */
  *load(places: Int32Array): Job<void> {
    const { numbers, height, room, source } = this;
    const { pivots } = this.block;
    for (let row = 0; row < places.length; row++) this.rowAt[places[row]] = row;
    for (let part = 0; part < source.length; part++)
      numbers.fill(0, part * room, part * room + pivots * height);
    this.firstUsers.fill(pivots, 0, pivots);
    for (let j = pivots - 1; j >= 0; j--) {
      numbers[j * height + j] = 1;
      for (let part = 0; part < source.length; part++) this.loadColumn(j, places[j], part);
      if (this.isDue(16 * height)) yield;
    }
  }

  private loadColumn(j: number, place: number, part: number): void {
    const { numbers, height, rowAt, firstUsers } = this;
    const { pivots } = this.block;
    const { rows } = this.triangle;
    const values = this.source[part];
    const plane = part * this.room;
    const start = this.columnStarts[place];
    const later = this.lastPivots[place] - place;
    const listed = this.listStarts[place] - later;
    for (let i = 0, length = this.columnStarts[place + 1] - start; i < length; i++) {
      const row = rowAt[i < later ? place + 1 + i : rows[listed + i]];
      if (row >= pivots) numbers[plane + j * height + row] = -values[start + i];
      else {
        numbers[plane + row * height + j] = values[start + i];
        firstUsers[row] = j;
      }
    }
  }

  /** The later panels must have updated this one. */
  finishPanel(first: number, end: number): void {
    const { numbers, height, room } = this;
    for (let j = end - 2; j >= first; j--) {
      this.subtract(j, 1, j + 1, end);
      for (let plane = 0; plane < numbers.length; plane += room)
        for (let k = j + 1; k < end; k++) numbers[plane + k * height + j] = 0;
    }
  }

  *updateEarlier(first: number, end: number): Job<void> {
    const firstUser = Math.min(...this.firstUsers.subarray(first, end));
    for (let j = firstUser; j < first; j += STRIP) {
      this.subtract(j, Math.min(STRIP, first - j), first, end);
      if (this.isDue(STRIP * PANEL * this.height)) yield;
    }
  }

  store(first: number, end: number, high: Float32Array, low: Float32Array): void {
    const { numbers, height, room } = this;
    const parts = this.source.length;
    for (let part = 0; part < parts; part++) {
      for (let j = first; j < end; j++) {
        let at = parts * (this.block.firstEntry + j * height + j) + part;
        const column = part * room + j * height;
        for (let i = column + j; i < column + height; i++, at += parts) {
          high[at] = numbers[i];
          low[at] = numbers[i] - high[at];
        }
      }
    }
  }

  /** Takes the finished columns from `first` to `end`, by their weights, off `count` columns from j on. */
  private subtract(j: number, count: number, first: number, end: number): void {
    const { height, room } = this;
    const { numbers, spare } = this.handles;
    const [c, a, b] = [j * height + first, first * height + first, first * height + j];
    const product = (to: number, left: number, right: number, sign: number): void =>
      this.kernel.update(
        numbers,
        to,
        left,
        right,
        height,
        height - first,
        count,
        end - first,
        sign,
        false,
        spare,
      );
    product(c, a, b, 1);
    if (this.source.length === 1) return;
    product(c, a + room, b + room, -1);
    product(c + room, a + room, b, 1);
    product(c + room, a, b + room, 1);
  }

  private isDue(work: number): boolean {
    this.work += work;
    if (this.work < WORK_PER_TURN) return false;
    this.work = 0;
    return true;
  }
}
