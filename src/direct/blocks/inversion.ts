// Computes the entries of the blocks in f64. A block X satisfies X·L₁₁ = [I; −L₂₁], so each of its
// columns is a combination of the later ones, and the zeros of merged fronts cost nothing.
import { type BlockTriangle, type FactorBlock, padded } from '../../backends/factor-blocks.js';
import type { Job } from '../../yield.js';
import type { StoredTriangle } from '../stored-factors.js';
import type { BlockStructure } from './structure.js';

/** So many multiplications are done between two chances to pause. */
const WORK_PER_TURN = 1e6;

export function* invertedBlocks(
  triangle: StoredTriangle,
  { blocks, places, entries }: BlockStructure,
): Job<Pick<BlockTriangle, 'high' | 'low'>> {
  const inverter = new BlockInverter(triangle, blocks);
  const { planes } = inverter;
  const [high, low] = [0, 1].map(() => new Float32Array(planes.length * entries));
  let work = 0;
  for (const block of blocks) {
    const [own, height] = [places.subarray(block.firstRow), padded(block.rows)];
    inverter.begin(block, own);
    for (let j = block.pivots - 1; j >= 0; j--) {
      work += height * inverter.findColumn(j, own[j]);
      for (let part = 0; part < planes.length; part++) {
        const values = planes[part];
        let at = planes.length * (block.firstEntry + j * height + j) + part;
        for (let i = j * height + j, end = (j + 1) * height; i < end; i++, at += planes.length) {
          high[at] = values[i];
          low[at] = values[i] - high[at];
        }
      }
      if (work < WORK_PER_TURN) continue;
      work = 0;
      yield;
    }
  }
  return { high, low };
}

class BlockInverter {
  /** These hold the real and any imaginary parts of the present block. */
  readonly planes: Float64Array[];
  private readonly source: Float64Array[];
  /** For each place, these give its column's first entry, its front's last pivot, and that front's rows. */
  private readonly columnStarts: Int32Array;
  private readonly lastPivots: Int32Array;
  private readonly listStarts: Int32Array;
  private readonly rowAt: Int32Array;
  /** These list the later columns that make up a column, and their weights. */
  private readonly terms: Int32Array;
  private readonly weights: Float64Array[];
  private pivots = 0;
  private height = 0;

  constructor(
    private readonly triangle: StoredTriangle,
    blocks: readonly FactorBlock[],
  ) {
    const { shapes, values, unknowns } = triangle;
    [this.columnStarts, this.lastPivots, this.listStarts, this.rowAt, this.terms] = Array.from(
      { length: 5 },
      () => new Int32Array(unknowns.length + 4),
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
    const room = blocks.reduce((most, one) => Math.max(most, padded(one.rows) * one.pivots), 0);
    this.source = values.im ? [values.re, values.im] : [values.re];
    this.planes = this.source.map(() => new Float64Array(room));
    this.weights = this.source.map(() => new Float64Array(unknowns.length + 4));
  }

  begin({ pivots, rows }: FactorBlock, places: Int32Array): void {
    [this.pivots, this.height] = [pivots, padded(rows)];
    for (let row = 0; row < rows; row++) this.rowAt[places[row]] = row;
    for (const plane of this.planes) plane.fill(0, 0, pivots * this.height);
  }

  /** Needs the later columns. Gives the number of terms, and one for the column itself. */
  findColumn(j: number, place: number): number {
    const { planes, source, weights, terms, rowAt, pivots } = this;
    const { rows } = this.triangle;
    const [start, column] = [this.columnStarts[place], j * this.height];
    const length = this.columnStarts[place + 1] - start;
    const later = this.lastPivots[place] - place;
    const listed = this.listStarts[place] - later;
    let count = 0;
    for (let part = 0; part < planes.length; part++) {
      const [plane, values, own] = [planes[part], source[part], weights[part]];
      count = 0;
      for (let i = 0; i < length; i++) {
        const row = rowAt[i < later ? place + 1 + i : rows[listed + i]];
        if (row >= pivots) plane[column + row] = -values[start + i];
        else {
          terms[count] = row;
          own[count++] = values[start + i];
        }
      }
      own.fill(0, count, padded(count));
    }
    terms.fill(terms[Math.max(0, count - 1)], count, padded(count));
    const [re, im] = planes;
    re[column + j] = 1;
    this.subtract(re, column, re, weights[0], 1, count);
    if (im) {
      this.subtract(re, column, im, weights[1], -1, count);
      this.subtract(im, column, im, weights[0], 1, count);
      this.subtract(im, column, re, weights[1], 1, count);
    }
    return 1 + count * planes.length ** 2;
  }

  /** Takes four terms at a time, which saves most of the loads and stores of the target. */
  private subtract(
    target: Float64Array,
    column: number,
    plane: Float64Array,
    weights: Float64Array,
    sign: number,
    count: number,
  ): void {
    const { terms, height } = this;
    for (let k = 0; k < count; k += 4) {
      const a = sign * weights[k];
      const b = sign * weights[k + 1];
      const c = sign * weights[k + 2];
      const d = sign * weights[k + 3];
      const p = terms[k] * height;
      const q = terms[k + 1] * height;
      const r = terms[k + 2] * height;
      const s = terms[k + 3] * height;
      for (let i = Math.min(terms[k], terms[k + 1], terms[k + 2], terms[k + 3]); i < height; i++)
        target[column + i] -=
          a * plane[p + i] + b * plane[q + i] + (c * plane[r + i] + d * plane[s + i]);
    }
  }
}
