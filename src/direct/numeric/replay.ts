// Factors new values with the old pivots, where the fronts are so small that assembling them would
// take longer than eliminating them. Every entry keeps one place, and a list that is made once says
// which place each product is subtracted from.
import {
  integers,
  real,
  reals,
  truncated,
  type int,
  type Integers,
  type Reals,
} from '../../portable/arrays.js';
import { withRealRoom, withRoom } from '../../portable/lists.js';
import { THRESHOLD } from './front.js';
import { largerSize } from './kernels.js';
import { CHOLESKY, LU } from './kinds.js';
import type { Multifrontal } from './multifrontal.js';
import type { Triangle } from './triangle.js';

/** With more products for each unknown, dense fronts are faster. LU may have twice as many. */
const MOST_PRODUCTS = 160.0;
/** The lists have at most so many entries, so that making them is soon over. */
const LONGEST = 1.5e6;
/** An old pivot may be this much smaller than a new one, so that pivots near the threshold do not keep changing. */
const LENIENCE = 0.1;

function productsOf(factors: Multifrontal): number {
  const shapes = factors.lower.shapes;
  let products = 0.0;
  for (let shape = 0; shape < shapes.length; shape += 2)
    for (let count = real(shapes[shape + 1]), left = shapes[shape]; left > 0; left--, count++)
      products += factors.kind === LU ? count * count : (count * (count + 1)) / 2;
  return products;
}

/** Tells whether a replay pays, and fits into `room` bytes. */
export function suitsReplay(factors: Multifrontal, room: number): boolean {
  const A = factors.A;
  const sides = factors.kind === LU ? 2.0 : 1.0;
  const products = productsOf(factors);
  const listed = products + real(A.re.length) + 3 * real(A.order);
  const numbers = (A.complex ? 2.0 : 1.0) * (real(A.order) + sides * real(factors.lower.entries));
  if (A.complex && factors.eliminator.pairs > 0) return false;
  return (
    products <= sides * MOST_PRODUCTS * real(A.order) &&
    listed <= LONGEST &&
    4 * listed + 8 * numbers <= room
  );
}

export class Replay {
  /** This holds the diagonal, the columns of L·D, and for LU those of V·D. Imaginary parts lie `im` further on. */
  private numbers: Reals = reals(0);
  private im: int = 0;
  private readonly lower: int;
  private upper: int = 0;
  /** Of each pivot: where its column starts in a triangle, its front's later pivots, and where the other rows are listed. */
  private readonly starts: Integers;
  private readonly later: Integers;
  private readonly listed: Integers;
  /** These give the place of each entry of A, or -1 if only its mirror image is read, and of each product. */
  private readonly destinations: Integers;
  private targets: Integers = integers(0);
  /** So many of the products are done. */
  private subtracted: int = 0;
  private hasLists: boolean = false;

  constructor(private readonly factors: Multifrontal) {
    const A = factors.A;
    this.lower = A.order;
    this.starts = integers(A.order + 1);
    this.later = integers(A.order);
    this.listed = integers(A.order);
    this.destinations = integers(A.re.length);
  }

  /** Makes room for the pivots that the factors have now. */
  follow(): void {
    const factors = this.factors;
    this.upper = this.lower + (factors.kind === LU ? factors.lower.entries : 0);
    const length = this.upper + factors.lower.entries;
    this.im = factors.A.complex ? length : 0;
    this.numbers = withRealRoom(this.numbers, 0, length + this.im);
    this.targets = withRoom(this.targets, 0, truncated(productsOf(factors)));
    this.hasLists = false;
  }

  /** Tells whether all pivots were safe. If not, the factors are spoilt. */
  run(): boolean {
    if (!this.hasLists) this.makeLists();
    this.load();
    const eliminator = this.factors.eliminator;
    const threshold = LENIENCE * THRESHOLD * eliminator.thresholdGain;
    this.subtracted = 0;
    const order = this.factors.A.order;
    while (eliminator.eliminated < order) {
      if (this.im === 0) this.takeSound(threshold);
      const pivot = eliminator.eliminated;
      if (pivot === order) break;
      const paired = eliminator.below[pivot] !== 0;
      if (!(paired ? this.takePair(pivot, threshold) : this.takeSingle(pivot, threshold)))
        return false;
      for (let taken = pivot; taken < eliminator.eliminated; taken++) this.subtract(taken);
    }
    return true;
  }

  /** Does what `takeSingle` and `subtract` do, in one loop, for as long as the pivots are real, single and sound. */
  private takeSound(threshold: number): void {
    const factors = this.factors;
    const eliminator = factors.eliminator;
    const numbers = this.numbers;
    const targets = this.targets;
    const starts = this.starts;
    const lower = this.lower;
    const upper = this.upper;
    const column = factors.lower.re;
    const row = factors.upper.re;
    const lu = factors.kind === LU;
    const positive = factors.kind === CHOLESKY;
    let leastShare = eliminator.leastShare;
    let at = this.subtracted;
    let pivot = eliminator.eliminated;
    for (const order = factors.A.order; pivot < order; pivot++) {
      const value = numbers[pivot];
      const share = positive ? value / eliminator.sizes[pivot] : Math.abs(value);
      if (!(share > eliminator.tolerance) || eliminator.below[pivot] !== 0) break;
      const inverse = 1 / value;
      const start = starts[pivot];
      const end = starts[pivot + 1];
      let i = start;
      for (; i < end && (positive || threshold * Math.abs(numbers[lower + i]) <= share); i++)
        column[i] = inverse * numbers[lower + i];
      if (i < end) break;
      for (let j = start; j < end; j++) {
        const factor = numbers[upper + j];
        if (lu) row[j] = inverse * factor;
        for (i = lu ? start : j; i < end; i++, at++) {
          const target = targets[at];
          numbers[target] -= factor * column[i];
        }
      }
      eliminator.inverse[pivot] = inverse;
      if (value < 0) eliminator.negatives++;
      if (share < leastShare) leastShare = share;
    }
    eliminator.leastShare = leastShare;
    eliminator.eliminated = pivot;
    this.subtracted = at;
  }

  private makeLists(): void {
    const factors = this.factors;
    const A = factors.A;
    const shapes = factors.lower.shapes;
    const lu = factors.kind === LU;
    for (
      let shape = 0, pivot = 0, row = 0;
      shape < shapes.length;
      row += shapes[shape + 1], shape += 2
    ) {
      for (let later = shapes[shape] - 1; later >= 0; later--, pivot++) {
        this.later[pivot] = later;
        this.listed[pivot] = row;
        this.starts[pivot + 1] = this.starts[pivot] + later + shapes[shape + 1];
      }
    }
    for (let row = 0, k = 0; row < A.order; row++) {
      const i = factors.lower.turns[factors.rows.places[row]];
      for (; k < A.starts[row + 1]; k++) {
        const j = factors.upper.turns[factors.columns.places[A.columns[k]]];
        this.destinations[k] = lu || i >= j ? this.placeOf(i, j) : -1;
      }
    }
    // A complex Hermitian product that belongs above the diagonal is marked by its complement.
    const marks = A.complex && factors.eliminator.conjugation < 0;
    for (let pivot = 0, at = 0; pivot < A.order; pivot++) {
      for (let j = 0, count = this.starts[pivot + 1] - this.starts[pivot]; j < count; j++) {
        const col = this.rowAt(true, pivot, j);
        for (let i = lu ? 0 : j; i < count; i++, at++) {
          const row = this.rowAt(false, pivot, i);
          this.targets[at] = marks && row < col ? ~this.placeOf(row, col) : this.placeOf(row, col);
        }
      }
    }
    this.hasLists = true;
  }

  /** Gives the row of entry i in a pivot's column of L, or of V. */
  private rowAt(upper: boolean, pivot: int, i: int): int {
    const later = this.later[pivot];
    const triangle = upper ? this.factors.upper : this.factors.lower;
    return i < later ? pivot + 1 + i : triangle.rows[this.listed[pivot] + i - later];
  }

  private placeOf(row: int, col: int): int {
    if (row === col) return row;
    const upper = row < col;
    const pivot = upper ? row : col;
    const other = upper ? col : row;
    let i = other - pivot - 1;
    if (i >= this.later[pivot])
      for (i = this.later[pivot]; this.rowAt(upper, pivot, i) !== other;) i++;
    return (upper ? this.upper : this.lower) + this.starts[pivot] + i;
  }

  private load(): void {
    const A = this.factors.A;
    const numbers = this.numbers.fill(0);
    const destinations = this.destinations;
    const starts = A.starts;
    const columns = A.columns;
    const colScales = A.colScales;
    const scaled = colScales.length > 0;
    for (let part = 0; part < (A.complex ? 2 : 1); part++) {
      const entries = part > 0 ? A.im : A.re;
      for (let row = 0, k = 0, offset = part * this.im, order = A.order; row < order; row++) {
        const scale = scaled ? A.rowScales[row] : this.factors.sign;
        for (const end = starts[row + 1]; k < end; k++) {
          const value = scale * entries[k];
          if (destinations[k] >= 0)
            numbers[offset + destinations[k]] = scaled ? value * colScales[columns[k]] : value;
        }
      }
    }
  }

  private largest(start: int, end: int): number {
    const numbers = this.numbers;
    const im = this.im;
    let most = 0.0;
    for (let at = start; at < end; at++)
      most = largerSize(most, Math.abs(numbers[at]) + (im > 0 ? Math.abs(numbers[at + im]) : 0));
    return most;
  }

  /** The tests are those of the fronts. */
  private takeSingle(pivot: int, threshold: number): boolean {
    const factors = this.factors;
    const eliminator = factors.eliminator;
    const numbers = this.numbers;
    const start = this.starts[pivot];
    const end = this.starts[pivot + 1];
    const re = numbers[pivot];
    const im = this.im > 0 && eliminator.conjugation > 0 ? numbers[pivot + this.im] : 0.0;
    const positive = factors.kind === CHOLESKY;
    const size = positive ? eliminator.sizes[pivot] : 1.0;
    const share = positive ? re / size : Math.abs(re) + Math.abs(im);
    const regular = share > eliminator.tolerance;
    if (!regular && !this.vanishes(pivot, share)) return false;
    eliminator.notePivot(regular ? re : size, regular ? im : 0, share, !regular);
    this.divide(pivot, factors.lower, this.lower);
    if (factors.kind === LU) this.divide(pivot, factors.upper, this.upper);
    return (
      positive ||
      !regular ||
      share >= threshold * this.largest(this.lower + start, this.lower + end)
    );
  }

  private divide(pivot: int, triangle: Triangle, from: int): void {
    const numbers = this.numbers;
    const inverse = this.factors.eliminator.inverse;
    const re = inverse[pivot];
    const im = this.im > 0 ? inverse[pivot + this.factors.A.order] : 0.0;
    for (let at = this.starts[pivot], end = this.starts[pivot + 1]; at < end; at++) {
      const imaginary = this.im > 0 ? numbers[from + at + this.im] : 0.0;
      triangle.re[at] = re * numbers[from + at] - im * imaginary;
      if (this.im > 0) triangle.im[at] = re * imaginary + im * numbers[from + at];
    }
  }

  /** Tells whether the column and the row of a pivot that is too small have vanished with it. */
  private vanishes(pivot: int, share: number): boolean {
    const eliminator = this.factors.eliminator;
    const start = this.starts[pivot];
    for (let at = start; at < this.starts[pivot + 1]; at++) {
      const size = largerSize(
        this.largest(this.lower + at, this.lower + at + 1),
        this.largest(this.upper + at, this.upper + at + 1),
      );
      const negligible =
        this.factors.kind === CHOLESKY
          ? eliminator.isNegligible(size, this.rowAt(false, pivot, at - start), pivot)
          : size <= eliminator.tolerance;
      if (!negligible) return false;
    }
    return eliminator.isNoise(share);
  }

  /** The pivot is [a b; b c], and real. */
  private takePair(pivot: int, threshold: number): boolean {
    const eliminator = this.factors.eliminator;
    const numbers = this.numbers;
    const lower = this.lower;
    const first = this.starts[pivot] + 1;
    const second = this.starts[pivot + 1];
    const a = numbers[pivot];
    const b = numbers[lower + first - 1];
    const c = numbers[pivot + 1];
    const det = a * c - b * b;
    const own = Math.abs(a) + Math.abs(b) + Math.abs(c);
    const share = Math.abs(det) / own;
    const safe = Math.abs(det) > 0.1 * b * b && share > eliminator.tolerance;
    if (!safe || share < threshold * this.largest(lower + first, lower + this.starts[pivot + 2]))
      return false;
    const columns = this.factors.lower.re;
    for (let i = 0; first + i < second; i++) {
      columns[first + i] = (c * numbers[lower + first + i] - b * numbers[lower + second + i]) / det;
      columns[second + i] =
        (a * numbers[lower + second + i] - b * numbers[lower + first + i]) / det;
    }
    columns[first - 1] = 0;
    numbers[lower + first - 1] = 0;
    eliminator.inverse[pivot] = c / det;
    eliminator.inverse[pivot + 1] = a / det;
    eliminator.below[pivot] = -b / det;
    eliminator.notePair(det, a, share);
    return true;
  }

  /** Subtracts the products of a pivot's column and row. */
  private subtract(pivot: int): void {
    const numbers = this.numbers;
    const targets = this.targets;
    const columnRe = this.factors.lower.re;
    const columnIm = this.factors.lower.im;
    const offset = this.im;
    const start = this.starts[pivot];
    const end = this.starts[pivot + 1];
    let at = this.subtracted;
    for (let j = start; j < end; j++) {
      const re = numbers[this.upper + j];
      const im = this.factors.eliminator.conjugation * numbers[this.upper + j + offset];
      for (let i = this.factors.kind === LU ? start : j; i < end; i++, at++) {
        const mirrored = targets[at] < 0;
        const target = mirrored ? ~targets[at] : targets[at];
        numbers[target] -= offset > 0 ? re * columnRe[i] - im * columnIm[i] : re * columnRe[i];
        if (offset === 0) continue;
        const imaginary = re * columnIm[i] + im * columnRe[i];
        numbers[target + offset] -= mirrored ? -imaginary : imaginary;
      }
    }
    this.subtracted = at;
  }
}
