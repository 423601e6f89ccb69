import { largestPart, norm, type Numbers } from '../matrix/numbers.js';
import type { Complex } from './complex.js';

/**
 * A small column-major f64 matrix. It always has an imaginary plane, so each dense algorithm is
 * written once; all of them leave that plane zero for real input.
 */
export class Dense {
  readonly re: Float64Array;
  readonly im: Float64Array;

  constructor(
    readonly rows: number,
    readonly cols: number,
  ) {
    this.re = new Float64Array(rows * cols);
    this.im = new Float64Array(rows * cols);
  }

  static from(rows: number, cols: number, { re, im }: Numbers): Dense {
    const result = new Dense(rows, cols);
    result.re.set(re);
    if (im) result.im.set(im);
    return result;
  }

  static identity(rows: number, cols: number = rows): Dense {
    const result = new Dense(rows, cols);
    for (let i = 0; i < Math.min(rows, cols); i++) result.re[i * rows + i] = 1;
    return result;
  }

  /** Side by side, the shorter ones above zeros. */
  static beside(...parts: Dense[]): Dense {
    const rows = Math.max(...parts.map((part) => part.rows));
    const result = new Dense(
      rows,
      parts.reduce((sum, part) => sum + part.cols, 0),
    );
    let first = 0;
    for (const part of parts)
      result.place(range(0, part.rows), range(first, (first += part.cols)), part);
    return result;
  }

  at(row: number, col: number): Complex {
    return [this.re[col * this.rows + row], this.im[col * this.rows + row]];
  }

  set(row: number, col: number, [re, im]: Complex): void {
    this.re[col * this.rows + row] = re;
    this.im[col * this.rows + row] = im;
  }

  clone(): Dense {
    return Dense.from(this.rows, this.cols, this);
  }

  /** A view of column `col` from `firstRow` down. */
  column(col: number, firstRow: number = 0): { re: Float64Array; im: Float64Array } {
    const start = col * this.rows + firstRow;
    const end = (col + 1) * this.rows;
    return { re: this.re.subarray(start, end), im: this.im.subarray(start, end) };
  }

  /** A copy of the given rows and columns. */
  pick(rows: readonly number[], cols: readonly number[]): Dense {
    const result = new Dense(rows.length, cols.length);
    cols.forEach((col, j) => {
      rows.forEach((row, i) => {
        result.re[j * rows.length + i] = this.re[col * this.rows + row];
        result.im[j * rows.length + i] = this.im[col * this.rows + row];
      });
    });
    return result;
  }

  /** A copy of rows `start` to `end` − 1. */
  rowsOf(start: number, end: number): Dense {
    return this.pick(range(start, end), range(0, this.cols));
  }

  /** Writes `source` into the given rows and columns; the inverse of `pick`. */
  place(rows: readonly number[], cols: readonly number[], source: Dense): void {
    cols.forEach((col, j) => {
      rows.forEach((row, i) => {
        this.re[col * this.rows + row] = source.re[j * source.rows + i];
        this.im[col * this.rows + row] = source.im[j * source.rows + i];
      });
    });
  }

  adjoint(): Dense {
    const result = new Dense(this.cols, this.rows);
    for (let j = 0; j < this.cols; j++) {
      for (let i = 0; i < this.rows; i++) {
        result.re[i * this.cols + j] = this.re[j * this.rows + i];
        result.im[i * this.cols + j] = -this.im[j * this.rows + i];
      }
    }
    return result;
  }

  times(other: Dense): Dense {
    const result = new Dense(this.rows, other.cols);
    if ([this, other].every(({ im }) => largestPart({ re: im }) === 0)) {
      addProduct(result.re, this.re, other.re, this.rows, this.cols);
      return result;
    }
    for (let j = 0; j < other.cols; j++) {
      const target = result.column(j);
      for (let k = 0; k < this.cols; k++) {
        const at = j * other.rows + k;
        addMultiple(target, other.re[at], other.im[at], this.column(k));
      }
    }
    return result;
  }
}

function addProduct(
  C: Float64Array,
  A: Float64Array,
  B: Float64Array,
  rows: number,
  inner: number,
): void {
  for (let at = 0; at < B.length; at++) {
    const factor = B[at];
    const from = (at % inner) * rows;
    const to = Math.floor(at / inner) * rows;
    if (factor !== 0) for (let i = 0; i < rows; i++) C[to + i] += factor * A[from + i];
  }
}

export type Column = ReturnType<Dense['column']>;

/** start, start + 1, …, end − 1 */
export function range(start: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - start) }, (_, i) => start + i);
}

export function columnNorms(A: Dense): number[] {
  return range(0, A.cols).map((j) => norm(A.column(j)));
}

/** y += (re + i·im)·x over the length of x. */
export function addMultiple(y: Column, re: number, im: number, x: Column): void {
  for (let i = 0; i < x.re.length; i++) {
    y.re[i] += re * x.re[i] - im * x.im[i];
    y.im[i] += re * x.im[i] + im * x.re[i];
  }
}

/** x ← (re + i·im)·x */
export function multiplyBy(x: Column, re: number, im: number): void {
  for (let i = 0; i < x.re.length; i++) {
    const real = re * x.re[i] - im * x.im[i];
    x.im[i] = re * x.im[i] + im * x.re[i];
    x.re[i] = real;
  }
}

/** xᴴy over the length of x. */
export function innerProduct(x: Column, y: Column): [re: number, im: number] {
  let re = 0;
  let im = 0;
  for (let i = 0; i < x.re.length; i++) {
    re += x.re[i] * y.re[i] + x.im[i] * y.im[i];
    im += x.re[i] * y.im[i] - x.im[i] * y.re[i];
  }
  return [re, im];
}

/** z/|z|, and 1 for zero. */
export function phase(re: number, im: number): [re: number, im: number] {
  const size = Math.hypot(re, im);
  return size === 0 ? [1, 0] : [re / size, im / size];
}

/** (x, y) ← (c·x − s·y, s·x + c·y) */
export function rotate(x: Column, y: Column, c: number, s: number): void {
  for (const part of ['re', 'im'] as const) {
    const first = x[part];
    const second = y[part];
    for (let i = 0; i < first.length; i++) {
      const kept = first[i];
      first[i] = c * kept - s * second[i];
      second[i] = s * kept + c * second[i];
    }
  }
}
