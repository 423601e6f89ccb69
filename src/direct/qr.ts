// Sparse QR of a real matrix by Givens rotations, merging rows up the elimination tree (Liu 1986).
// Rotations keep rows of any weight apart, and each entry carries the size of the terms that made
// it. So the rank is told from cancellation, whatever the scale of rows and columns.
import { RowBuilder } from '../matrix/builder.js';
import type { Csr } from '../matrix/csr.js';
import { F64_ROUNDOFF } from '../matrix/numbers.js';
import type { Pause } from '../yield.js';

/** A row on its way to becoming a row of R, or zero. */
interface Row {
  readonly index: number;
  readonly columns: ArrayLike<number>;
  readonly values: Float64Array;
  readonly sizes: Float64Array;
}

export class SparseQr {
  /** One row for each independent column, which its first entry names. */
  R!: Csr;
  /** The row of A that each row of R has taken the place of. */
  private readonly places: number[] = [];
  /** Of each rotation: the two rows, the cosine and the sine. */
  private readonly rotations: number[] = [];
  private work = 0;
  private readonly noise: number;

  private constructor(private readonly A: Csr) {
    this.noise = 32 * F64_ROUNDOFF * (A.cols + Math.sqrt(A.rows));
  }

  /** Takes the columns in their order. Undefined once it has rotated more than `maxWork` entries. */
  static async of(A: Csr, maxWork: number, pause: Pause): Promise<SparseQr | undefined> {
    const qr = new SparseQr(A);
    const waiting = Array.from({ length: A.cols }, (): Row[] => []);
    for (let index = 0; index < A.rows; index++) {
      const [start, end] = [A.rowPtr[index], A.rowPtr[index + 1]];
      if (start === end) continue;
      const values = A.values.re.subarray(start, end);
      const columns = A.colIdx.subarray(start, end);
      waiting[columns[0]].push({ index, columns, values, sizes: values.map(Math.abs) });
    }
    const R = new RowBuilder(Math.min(A.rows, A.cols), false);
    const positions = new Int32Array(A.cols).fill(-1);
    for (let col = 0, pausedAt = 0; col < A.cols; col++) {
      const rows = waiting[col].splice(0);
      const columns = unionOf(rows, positions);
      const triangle: (Row | undefined)[] = [];
      for (const row of rows) {
        qr.merge(spread(row, columns, positions), positions[row.columns[0]], triangle);
        if (qr.work > maxWork) return undefined;
        if (qr.work < pausedAt + 1e6) continue;
        pausedAt = qr.work;
        await pause('QR factorization', col / A.cols);
      }
      triangle.forEach((row, first) => {
        if (!row) return;
        const [values, sizes] = [row.values.subarray(first), row.sizes.subarray(first)];
        if (first > 0) {
          waiting[columns[first]].push({ ...row, columns: columns.subarray(first), values, sizes });
          return;
        }
        values.forEach((value, k) => value !== 0 && R.add(columns[k], value));
        R.endRow();
        qr.places.push(row.index);
      });
      for (const other of columns) positions[other] = -1;
    }
    const rank = qr.places.length;
    qr.R = { ...R.finish(A.cols), rows: rank, rowPtr: R.rowPtr.subarray(0, rank + 1) };
    return qr;
  }

  /** The part of Qᵀb that belongs to R. */
  reduce(b: Float64Array): Float64Array {
    const { rotations } = this;
    const y = b.slice();
    for (let k = 0; k < rotations.length; k += 4) this.turn(y, k, 1);
    return Float64Array.from(this.places, (place) => y[place]);
  }

  /** Q times c above zeros. */
  expand(c: Float64Array): Float64Array {
    const y = new Float64Array(this.A.rows);
    this.places.forEach((place, row) => (y[place] = c[row]));
    for (let k = this.rotations.length - 4; k >= 0; k -= 4) this.turn(y, k, -1);
    return y;
  }

  /** R·x = c, with zero for the dependent columns. */
  substitute(c: Float64Array): Float64Array {
    const { rows, cols, rowPtr, colIdx, values } = this.R;
    const x = new Float64Array(cols);
    for (let row = rows - 1; row >= 0; row--) {
      let sum = c[row];
      for (let k = rowPtr[row] + 1; k < rowPtr[row + 1]; k++) sum -= values.re[k] * x[colIdx[k]];
      x[colIdx[rowPtr[row]]] = sum / values.re[rowPtr[row]];
    }
    return x;
  }

  /** Rᵀ·c = x, without the equations of the dependent columns. */
  substituteTransposed(x: Float64Array): Float64Array {
    const { rows, rowPtr, colIdx, values } = this.R;
    const [rest, c] = [x.slice(), new Float64Array(rows)];
    for (let row = 0; row < rows; row++) {
      c[row] = rest[colIdx[rowPtr[row]]] / values.re[rowPtr[row]];
      for (let k = rowPtr[row] + 1; k < rowPtr[row + 1]; k++)
        rest[colIdx[k]] -= values.re[k] * c[row];
    }
    return c;
  }

  private turn(y: Float64Array, at: number, direction: number): void {
    const { rotations } = this;
    const [first, second] = [y[rotations[at]], y[rotations[at + 1]]];
    const [cosine, sine] = [rotations[at + 2], direction * rotations[at + 3]];
    y[rotations[at]] = cosine * first + sine * second;
    y[rotations[at + 1]] = cosine * second - sine * first;
  }

  /** Rotates a row into a triangle, until it finds a free place there or vanishes. */
  private merge(row: Row, first: number, triangle: (Row | undefined)[]): void {
    const { values: lower, sizes: lowerSizes } = row;
    this.work += lower.length;
    for (let at = first; at < lower.length; at++) {
      if (Math.abs(lower[at]) <= this.noise * lowerSizes[at]) continue;
      const pivotRow = triangle[at];
      if (!pivotRow) {
        triangle[at] = row;
        return;
      }
      const { values: upper, sizes: upperSizes } = pivotRow;
      const length = Math.hypot(upper[at], lower[at]);
      const [cosine, sine] = [upper[at] / length, lower[at] / length];
      const [kept, mixed] = [Math.abs(cosine), Math.abs(sine)];
      for (let k = at; k < lower.length; k++) {
        const above = upper[k];
        const size = upperSizes[k];
        upper[k] = cosine * above + sine * lower[k];
        lower[k] = cosine * lower[k] - sine * above;
        upperSizes[k] = Math.max(kept * size, mixed * lowerSizes[k], Math.abs(upper[k]));
        lowerSizes[k] = Math.max(kept * lowerSizes[k], mixed * size);
      }
      this.rotations.push(pivotRow.index, row.index, cosine, sine);
      this.work += lower.length - at + ROTATION_WORK;
    }
  }
}

/** What a rotation counts for beside its entries. It also bounds the memory of the rotations. */
const ROTATION_WORK = 50;

/** The sorted columns of some rows. Notes the position of each. */
function unionOf(rows: readonly Row[], positions: Int32Array): Int32Array {
  const all: number[] = [];
  for (const { columns } of rows) {
    for (let k = 0; k < columns.length; k++)
      if (positions[columns[k]] < 0) positions[columns[k]] = all.push(columns[k]);
  }
  const sorted = Int32Array.from(all).toSorted();
  sorted.forEach((col, position) => (positions[col] = position));
  return sorted;
}

function spread(row: Row, columns: Int32Array, positions: Int32Array): Row {
  const [values, sizes] = [new Float64Array(columns.length), new Float64Array(columns.length)];
  for (let k = 0; k < row.columns.length; k++) {
    values[positions[row.columns[k]]] = row.values[k];
    sizes[positions[row.columns[k]]] = row.sizes[k];
  }
  return { index: row.index, columns, values, sizes };
}
