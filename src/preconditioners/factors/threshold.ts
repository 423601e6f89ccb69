// Threshold LU by rows with column pivoting (Saad 1994), for an equilibrated matrix.
import { sortRows } from '../../matrix/assemble.js';
import { RowBuilder } from '../../matrix/builder.js';
import type { Csr } from '../../matrix/csr.js';
import { MinHeap } from '../../matrix/heap.js';
import { magnitude, type Numbers, zeros } from '../../matrix/numbers.js';
import { indexRange } from '../../matrix/rearrange.js';
import { SMALLEST_POSITIVE_PIVOT } from './no-fill.js';

export interface ThresholdRule {
  readonly dropTolerance: number;
  readonly fill: number;
  /** No pivoting, and every pivot must be positive. */
  readonly positive: boolean;
}

/** The diagonal stays the pivot while it is at least this share of the row's largest entry. */
const PIVOT_THRESHOLD = 0.1;
/** A smaller pivot is set to 1, which makes M a rank-one change of a singular A. */
const SINGULAR_PIVOT = 1e-13;

export class ThresholdFactorizer {
  /** L·U approximates A with its columns in this order. */
  readonly columnAt: Int32Array;
  private readonly positionOf: Int32Array;
  private readonly L: RowBuilder;
  /** Each row starts with its pivot. Columns keep A's numbers until the pivoting is over. */
  private readonly U: RowBuilder;
  /** The row being eliminated, by A's column numbers. */
  private readonly work: Numbers;
  private readonly lastRow: Int32Array;
  private readonly pending = new MinHeap();
  private upper: number[] = [];

  constructor(
    private readonly A: Csr,
    private readonly rule: ThresholdRule,
  ) {
    const complex = Boolean(A.values.im);
    this.columnAt = indexRange(0, A.rows);
    this.positionOf = indexRange(0, A.rows);
    this.L = new RowBuilder(A.rows, complex, A.colIdx.length);
    this.U = new RowBuilder(A.rows, complex, A.colIdx.length);
    this.work = zeros(A.rows, complex);
    this.lastRow = new Int32Array(A.rows).fill(-1);
  }

  get entries(): number {
    return this.L.count + this.U.count;
  }

  /** Rows go in order. False if the pivot had to be positive and is not. */
  factorRow(row: number): boolean {
    const { A, work, L, U, rule } = this;
    this.upper = [];
    this.touch(row, this.columnAt[row]);
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      this.touch(row, A.colIdx[k]);
      work.re[A.colIdx[k]] = A.values.re[k];
      if (work.im && A.values.im) work.im[A.colIdx[k]] = A.values.im[k];
    }
    const lower = this.eliminate(row);
    if (rule.positive && !(work.re[row] > SMALLEST_POSITIVE_PIVOT)) return false;
    const pivot = rule.positive ? row : this.choosePivot(row);

    const mean = A.colIdx.length / A.rows;
    const most = Math.ceil((rule.fill * Math.max(mean, A.rowPtr[row + 1] - A.rowPtr[row])) / 2);
    for (const col of this.largest(lower, most))
      L.add(this.positionOf[col], ...this.multiplier(col));
    L.add(row, 1);
    U.copy(pivot, work, pivot);
    const kept = this.upper.filter(
      (col) => col !== pivot && magnitude(work, col) > rule.dropTolerance,
    );
    for (const col of this.largest(kept, most)) U.copy(col, work, col);
    L.endRow();
    U.endRow();
    return true;
  }

  finish(): { L: Csr; U: Csr } {
    const U = this.U.finish(this.A.rows);
    const colIdx = U.colIdx.map((col) => this.positionOf[col]);
    return { L: sortRows(this.L.finish(this.A.rows)), U: sortRows({ ...U, colIdx }) };
  }

  private touch(row: number, col: number): void {
    if (this.lastRow[col] === row) return;
    this.lastRow[col] = row;
    this.work.re[col] = 0;
    if (this.work.im) this.work.im[col] = 0;
    if (this.positionOf[col] < row) this.pending.push(this.positionOf[col], col);
    else this.upper.push(col);
  }

  /** Clears the row left of its diagonal, and gives the columns that were not dropped. */
  private eliminate(row: number): number[] {
    const { pending, lastRow } = this;
    const { re, im } = this.work;
    const {
      rowPtr,
      colIdx,
      values: { re: uRe, im: uIm },
    } = this.U;
    const lower: number[] = [];
    while (pending.size > 0) {
      const col = pending.pop();
      // Testing before the division makes L and U drop alike in a Hermitian matrix.
      if (magnitude(this.work, col) <= this.rule.dropTolerance) continue;
      lower.push(col);
      const [a, b] = this.multiplier(col);
      const position = this.positionOf[col];
      for (let k = rowPtr[position] + 1, end = rowPtr[position + 1]; k < end; k++) {
        const other = colIdx[k];
        if (lastRow[other] !== row) this.touch(row, other);
        re[other] -= a * uRe[k];
        if (!im || !uIm) continue;
        re[other] += b * uIm[k];
        im[other] -= a * uIm[k] + b * uRe[k];
      }
    }
    return lower;
  }

  private multiplier(col: number): [re: number, im: number] {
    const { re, im } = this.work;
    const { values, rowPtr } = this.U;
    const at = rowPtr[this.positionOf[col]];
    if (!im || !values.im) return [re[col] / values.re[at], 0];
    const [c, d] = [values.re[at], values.im[at]];
    return [
      (re[col] * c + im[col] * d) / (c * c + d * d),
      (im[col] * c - re[col] * d) / (c * c + d * d),
    ];
  }

  private choosePivot(row: number): number {
    const { work, columnAt, positionOf } = this;
    const own = columnAt[row];
    const best = this.upper.reduce((a, b) => (magnitude(work, b) > magnitude(work, a) ? b : a));
    if (magnitude(work, best) <= SINGULAR_PIVOT) work.re[own] = 1;
    if (magnitude(work, own) >= PIVOT_THRESHOLD * magnitude(work, best)) return own;
    columnAt[positionOf[best]] = own;
    positionOf[own] = positionOf[best];
    columnAt[row] = best;
    positionOf[best] = row;
    return best;
  }

  private largest(columns: number[], most: number): number[] {
    if (columns.length <= most) return columns;
    return columns.sort((a, b) => magnitude(this.work, b) - magnitude(this.work, a)).slice(0, most);
  }
}
