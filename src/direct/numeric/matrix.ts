// The module's copy of the caller's matrix, with the scales under which it is factored.
import { integers, reals, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { inverted, search } from '../../portable/lists.js';
import { largerSize } from './kernels.js';

/** Scales stay while the largest entry of every row and column is within this factor of 1. */
const BALANCED = 16.0;
/** Scales that are further out are not worth mending. */
const MENDABLE = 1e30;
const MOST_PASSES = 8;

export class ScaledMatrix {
  readonly order: int;
  readonly complex: boolean;
  /** `measure` leaves here the largest size in each row and in each column. */
  readonly rowMaxima: Reals;
  readonly colMaxima: Reals;
  /** Whether the scales have followed new values. */
  rescaled: boolean = false;
  /** This lists where each row has its diagonal entry, or -1. */
  readonly diagonal: Integers;

  /** `im` is empty if the matrix is real, and the scales if there are none. A symmetric matrix has one list of them. */
  constructor(
    readonly starts: Integers,
    readonly columns: Integers,
    readonly re: Reals,
    readonly im: Reals,
    readonly rowScales: Reals,
    readonly colScales: Reals,
  ) {
    const order = starts.length - 1;
    this.order = order;
    this.complex = im.length > 0;
    this.rowMaxima = reals(order);
    this.colMaxima = reals(order);
    const diagonal = integers(order);
    for (let row = 0; row < order; row++)
      diagonal[row] = search(columns, starts[row], starts[row + 1], row);
    this.diagonal = diagonal;
  }

  scaleAt(row: int, col: int, value: number): number {
    return this.rowScales.length > 0 ? this.rowScales[row] * value * this.colScales[col] : value;
  }

  /** Subtracts A times the vector that starts at `source` from the one at `target`. Imaginary parts follow the real ones. */
  subtractProduct(vectors: Reals, target: int, source: int): void {
    const im = this.order;
    this.subtractPlane(vectors, target, this.re, 1, source);
    if (!this.complex) return;
    this.subtractPlane(vectors, target, this.im, -1, source + im);
    this.subtractPlane(vectors, target + im, this.re, 1, source + im);
    this.subtractPlane(vectors, target + im, this.im, 1, source);
  }

  private subtractPlane(
    vectors: Reals,
    target: int,
    entries: Reals,
    sign: number,
    source: int,
  ): void {
    const starts = this.starts;
    const columns = this.columns;
    for (let row = 0, k = 0, order = this.order; row < order; row++) {
      let sum = 0.0;
      for (const end = starts[row + 1]; k < end; k++)
        sum += entries[k] * vectors[source + columns[k]];
      vectors[target + row] -= sign * sum;
    }
  }

  measure(scaled: boolean): void {
    const starts = this.starts;
    const columns = this.columns;
    const re = this.re;
    const im = this.im;
    const colScales = this.colScales;
    // With one list of scales the columns are the rows, and their own maxima are left at zero.
    const byColumns = !scaled || colScales !== this.rowScales;
    const colMaxima = this.colMaxima.fill(0);
    const complex = this.complex;
    for (let row = 0, k = 0, order = this.order; row < order; row++) {
      const scale = scaled ? this.rowScales[row] : 1.0;
      let most = 0.0;
      for (const end = starts[row + 1]; k < end; k++) {
        const col = columns[k];
        let size = Math.abs(re[k]);
        if (complex) size = largerSize(size, Math.abs(im[k]));
        if (scaled) size = scale * size * colScales[col];
        most = largerSize(most, size);
        if (byColumns) colMaxima[col] = largerSize(colMaxima[col], size);
      }
      this.rowMaxima[row] = most;
    }
  }

  /** Lets the scales follow new values, by passes of Ruiz (2001). Tells whether that has worked. */
  rescale(): boolean {
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      this.measure(true);
      if (isWithin(this.rowMaxima, BALANCED) && isWithin(this.colMaxima, BALANCED)) return true;
      if (!isWithin(this.rowMaxima, MENDABLE) || !isWithin(this.colMaxima, MENDABLE)) break;
      this.rescaled = true;
      divideByRoots(this.rowScales, this.rowMaxima);
      if (this.colScales !== this.rowScales) divideByRoots(this.colScales, this.colMaxima);
    }
    return false;
  }
}

function isWithin(sizes: Reals, factor: number): boolean {
  for (let i = 0, end = sizes.length; i < end; i++)
    if (sizes[i] > factor || (sizes[i] * factor < 1 && sizes[i] > 0)) return false;
  return true;
}

/** The roots are rounded to powers of two, which round nothing else. */
function divideByRoots(scales: Reals, sizes: Reals): void {
  for (let i = 0, end = sizes.length; i < end; i++) {
    for (let size = sizes[i]; size > 2; size /= 4) scales[i] /= 2;
    for (let size = sizes[i]; size > 0 && size < 0.5; size *= 4) scales[i] *= 2;
  }
}

/** The rows or the columns of a matrix. */
export class Lines {
  /** This gives the place of each line in the order of the analysis, and `order` the line at each place. */
  readonly places: Integers;

  /** `sources` lists where the matrix stores each entry. It is empty for the rows. */
  constructor(
    readonly order: Integers,
    readonly starts: Integers,
    readonly indices: Integers,
    readonly sources: Integers,
  ) {
    this.places = inverted(order);
  }
}

export function columnsOf(A: ScaledMatrix, order: Integers): Lines {
  const columns = A.columns;
  const starts = integers(A.order + 2);
  const rows = integers(columns.length);
  const sources = integers(columns.length);
  for (let k = 0; k < columns.length; k++) starts[columns[k] + 2] += 1;
  for (let col = 0; col < A.order; col++) starts[col + 2] += starts[col + 1];
  for (let row = 0, k = 0; row < A.order; row++) {
    for (const end = A.starts[row + 1]; k < end; k++) {
      const at = starts[columns[k] + 1];
      starts[columns[k] + 1] = at + 1;
      rows[at] = row;
      sources[at] = k;
    }
  }
  return new Lines(order, starts, rows, sources);
}
