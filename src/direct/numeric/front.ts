// Eliminates the pivots of one dense front, a panel at a time: F = L·D·Vᵀ + the update for its
// parent, where V is L or its conjugate if the matrix is symmetric. Pivots have to pass a threshold
// test, singly or in pairs (Duff and Reid 1983); those that fail wait for the parent.
import {
  integers,
  reals,
  smaller,
  type int,
  type Integers,
  type Reals,
} from '../../portable/arrays.js';
import { scale, update } from './kernels.js';
import { CHOLESKY, FINISHED, HERMITIAN, INDEFINITE, LU, MORE, PANEL, SYMMETRIC } from './kinds.js';

/** One update takes so many columns, so that the event loop never waits long. */
const STRIP = 256;
/** A pivot must be at least this share of the largest entry below it. */
export const THRESHOLD = 1e-4;
/** LU prefers a diagonal entry that is at least this share of the largest in its column. */
const DIAGONAL_THRESHOLD = 0.01;
/** In a front that so many postponed pivots have swollen, less will do. Refinement makes up for it. */
const CROWD = 24;
const CROWDED_THRESHOLD = 1e-6;
/** A pivot that has lost all but this share of its size is rounding noise, and becomes 1 again. */
const SINGULAR_PIVOT = 1e-13;
/** In Cholesky, noise may also be negative, and larger where a large matrix has added it up. */
const NEGATIVE_NOISE = 1e-9;

export class FrontEliminator {
  /** This holds the front, and then its panel. The imaginary part of anything lies `im` further on, unless that is 0. */
  numbers: Reals = reals(0);
  im: int = 0;
  /** There is room for a front of this order. */
  room: int = 0;
  /** These list the unknowns of the front's rows, and for LU of its columns. */
  readonly rows: Integers;
  readonly columns: Integers;
  /** These hold D⁻¹ by the order of elimination: its diagonal, and the entry below that in a pair. Imaginary parts follow the real ones. */
  readonly inverse: Reals;
  readonly below: Reals;
  negatives: int = 0;
  nullity: int = 0;
  pairs: int = 0;
  /** This lists the pivots that have vanished, by the order of elimination. */
  readonly springs: Integers;
  /** Each pivot of Cholesky is compared with its entry here, by place. Other kinds have a scaled matrix. */
  readonly sizes: Reals;
  /** A pivot vanishes at this share. */
  tolerance: number = SINGULAR_PIVOT;
  /** No other pivot has kept a smaller share. */
  leastShare: number = 1;
  /** The thresholds for pivots are multiplied by this. */
  thresholdGain: number = 1;
  /** This counts the pivots of all fronts so far. */
  eliminated: int = 0;
  /** These mark the pivots of this front so far, the first of the open panel, and the end of the candidates. */
  done: int = 0;
  private first: int = 0;
  private summed: int = 0;
  private size: int = 0;
  /** The panel starts here. It keeps the columns before their division by the pivot, or for LU the rows. */
  private panel: int = 0;
  private spare: Reals = reals(0);
  readonly conjugation: number;
  private threshold: number = THRESHOLD;
  private hopeful: int = 0;
  private retriedAt: int = 0;
  /** The last call of `largest` found its entry in this row. */
  largestAt: int = 0;
  /** So many of the first pivots are known to vanish. */
  private vanishing: int = 0;
  /** The closed panel has yet to update the columns from this one on. */
  private updated: int = 0;

  constructor(
    private readonly kind: int,
    private readonly complex: boolean,
    private readonly unknowns: int,
  ) {
    const rows = integers(unknowns);
    this.rows = rows;
    this.springs = integers(unknowns);
    this.sizes = reals(kind === CHOLESKY ? unknowns : 0);
    this.columns = kind === LU ? integers(unknowns) : rows;
    this.inverse = reals(complex ? 2 * unknowns : unknowns);
    this.below = reals(complex ? 2 * unknowns : unknowns);
    this.conjugation = kind === CHOLESKY || kind === HERMITIAN ? -1 : 1;
  }

  restart(): void {
    this.negatives = this.nullity = this.pairs = this.eliminated = 0;
    this.leastShare = 1;
  }

  /** From now on, pivots vanish at this share, if it is larger than the usual one. */
  expectNoise(noise: number): void {
    this.tolerance = Math.max(SINGULAR_PIVOT, noise);
  }

  /** This may be called only between fronts. */
  makeRoom(order: int): void {
    this.room = order;
    // Loops may run a few numbers past the end.
    this.panel = (order * order + 9) & ~1;
    const length = (this.panel + order * (this.kind === LU ? order + 1 : PANEL + 2) + 9) & ~1;
    this.im = this.complex ? length : 0;
    this.numbers = reals(length + this.im);
    this.spare = reals((2 * smaller(STRIP, order) + 8) * (PANEL + 2));
  }

  /** Of the `summed` candidates, so many are `late`. */
  begin(size: int, summed: int, late: int): void {
    this.threshold = this.thresholdGain * (late < CROWD ? THRESHOLD : CROWDED_THRESHOLD);
    this.size = this.updated = size;
    this.summed = this.hopeful = summed;
    this.done = this.first = this.retriedAt = this.vanishing = 0;
  }

  /** After `begin`, this leaves only the first `count` candidates, and takes them however small they are. */
  takeSurplus(vanishing: int, count: int): void {
    // The margin leaves no size at which a pivot neither vanishes nor passes.
    this.threshold = SINGULAR_PIVOT / 100;
    this.vanishing = vanishing;
    this.summed = this.hopeful = count;
  }

  /** Does a panel, or a strip of its update. INDEFINITE ends a Cholesky factorization. */
  advance(): int {
    const size = this.size;
    if (this.updated >= size) {
      this.first = this.done;
      while (this.done < this.hopeful && this.done - this.first < PANEL) {
        if (this.kind === CHOLESKY) {
          if (!this.takePositive()) return INDEFINITE;
        } else if (!(this.kind === LU ? this.takeFromColumn() : this.takeSymmetric()))
          this.postpone();
        // In a last front of LU, only the columns that have vanished are left.
        if (this.done === this.hopeful && this.kind === LU && this.summed === size)
          this.vanishing = this.hopeful = size;
        // All get another turn for as long as any succeeds.
        if (this.done === this.hopeful && this.done > this.retriedAt) {
          this.hopeful = this.summed;
          this.retriedAt = this.done;
        }
      }
      this.updated = this.done > this.first ? this.done : size;
    }
    if (this.updated < size) {
      const left = this.updated;
      const top = this.kind === LU ? this.done : left;
      const width = smaller(STRIP, size - left);
      this.subtract(
        this.entry(top, left),
        this.entry(top, this.first),
        this.kept(left, this.first),
        size - top,
        width,
        this.done - this.first,
      );
      this.updated += width;
    }
    return this.updated < size || this.done < this.hopeful ? MORE : FINISHED;
  }

  /** Divides the rows of a finished front of LU by their pivots, and gives where V is. */
  finishRows(): int {
    for (let j = 0, pivot = this.eliminated - this.done; j < this.done; j++, pivot++) {
      const b = this.complex ? this.inverse[pivot + this.unknowns] : 0;
      this.scale(
        this.kept(j + 1, j - 1),
        this.kept(j + 1, j),
        this.size - j - 1,
        this.inverse[pivot],
        b,
      );
    }
    return this.kept(0, -1);
  }

  private entry(row: int, column: int): int {
    return column * this.size + row;
  }

  private kept(row: int, column: int): int {
    return this.panel + (this.kind === LU ? column + 1 : column - this.first) * this.size + row;
  }

  /** Sets C −= A·Bᵀ, with B conjugated for a Hermitian matrix. */
  private subtract(c: int, a: int, b: int, m: int, n: int, k: int): void {
    const numbers = this.numbers;
    const size = this.size;
    const im = this.im;
    const lower = this.kind !== LU;
    if (k === 0) return;
    update(numbers, c, a, b, size, m, n, k, 1, lower, this.spare);
    if (im === 0) return;
    update(numbers, c, a + im, b + im, size, m, n, k, -this.conjugation, lower, this.spare);
    update(numbers, c + im, a + im, b, size, m, n, k, 1, lower, this.spare);
    update(numbers, c + im, a, b + im, size, m, n, k, this.conjugation, lower, this.spare);
  }

  /** The two must not overlap. */
  private scale(
    to: int,
    from: int,
    count: int,
    re: number,
    imaginary: number,
    adding: boolean = false,
  ): void {
    const numbers = this.numbers;
    const im = this.im;
    scale(numbers, to, from, count, re, adding);
    if (im === 0) return;
    scale(numbers, to + im, from + im, count, re, adding);
    if (imaginary === 0) return;
    scale(numbers, to, from + im, count, -imaginary, true);
    scale(numbers, to + im, from, count, imaginary, true);
  }

  private imaginaryAt(place: int): number {
    return this.im > 0 ? this.numbers[place + this.im] : 0;
  }

  /** The diagonal of a Hermitian matrix is real, whatever rounding has left there. */
  private imaginaryPivot(place: int): number {
    return this.kind === SYMMETRIC || this.kind === LU ? this.imaginaryAt(place) : 0;
  }

  private sizeAt(place: int): number {
    return Math.abs(this.numbers[place]) + Math.abs(this.imaginaryAt(place));
  }

  largest(column: int, start: int, end: int): number {
    const numbers = this.numbers;
    const im = this.im;
    let most = 0.0;
    for (let i = start; i < end; i++) {
      const size =
        Math.abs(numbers[column + i]) + (im > 0 ? Math.abs(numbers[column + i + im]) : 0);
      if (size <= most) continue;
      most = size;
      this.largestAt = i;
    }
    return most;
  }

  /** Brings column j up to date, from row j down, in the place whose row 0 is `to`. */
  private gather(to: int, j: int): void {
    const first = this.first;
    this.scale(to + j, this.entry(j, j), this.size - j, 1, 0);
    this.subtract(
      to + j,
      this.entry(j, first),
      this.kept(j, first),
      this.size - j,
      1,
      this.done - first,
    );
  }

  private store(inDiagonal: Reals, pivot: int, re: number, im: number): void {
    inDiagonal[pivot] = re;
    if (this.complex) inDiagonal[pivot + this.unknowns] = im;
  }

  /** Notes the next pivot, which has kept this share, or else is a spring. */
  notePivot(re: number, im: number, share: number, spring: boolean): void {
    const square = re * re + im * im;
    const inverse = im === 0 ? 1 / re : re / square;
    if (spring) this.springs[this.nullity++] = this.eliminated;
    else if (share < this.leastShare) this.leastShare = share;
    if (re < 0) this.negatives++;
    this.store(this.inverse, this.eliminated++, inverse, im === 0 ? 0 : -im / square);
  }

  /** Counts a pair whose inverse has been stored. `first` is its first diagonal entry. */
  notePair(determinant: number, first: number, share: number): void {
    this.negatives += determinant < 0 ? 1 : first < 0 ? 2 : 0;
    this.leastShare = Math.min(this.leastShare, share);
    this.pairs++;
    this.eliminated += 2;
  }

  /** Divides a gathered column by the pivot that was noted last. */
  private divide(column: int): void {
    const j = this.done++;
    const pivot = this.eliminated - 1;
    const im = this.complex ? this.inverse[pivot + this.unknowns] : 0;
    this.scale(this.entry(j + 1, j), column + j + 1, this.size - j - 1, this.inverse[pivot], im);
  }

  /** Takes the pivot as it stands, or 1 in place of one that `vanishes`. */
  private takeTop(column: int, vanishes: boolean): void {
    const top = column + this.done;
    this.notePivot(
      vanishes ? 1 : this.numbers[top],
      vanishes ? 0 : this.imaginaryPivot(top),
      this.sizeAt(top),
      vanishes,
    );
    this.divide(column);
  }

  private takePositive(): boolean {
    const j = this.done;
    const column = this.kept(0, j);
    const place = this.rows[j];
    this.gather(column, j);
    const pivot = this.numbers[column + j];
    const share = pivot / this.sizes[place];
    const regular = share > this.tolerance;
    for (let i = j + 1; !regular && i < this.size; i++)
      if (!this.isNegligible(this.sizeAt(column + i), this.rows[i], place)) return false;
    if (!regular && !this.isNoise(share)) return false;
    this.notePivot(regular ? pivot : this.sizes[place], 0, share, !regular);
    this.divide(column);
    return true;
  }

  /** Tells whether a pivot of Cholesky that is too small may be zero. */
  isNoise(share: number): boolean {
    return share >= -Math.max(NEGATIVE_NOISE, this.tolerance);
  }

  /** In a semidefinite matrix, a vanishing pivot has a vanishing column. */
  isNegligible(size: number, row: int, column: int): boolean {
    return (size / this.sizes[row]) * (size / this.sizes[column]) <= NEGATIVE_NOISE;
  }

  private takeSymmetric(): boolean {
    const j = this.done;
    const column = this.kept(0, j);
    this.gather(column, j);
    const own = this.sizeAt(column + j);
    const others = this.largest(column, j + 1, this.size);
    const vanishes = j < this.vanishing || Math.max(own, others) <= this.tolerance;
    if (vanishes || own >= this.threshold * others) {
      this.takeTop(column, vanishes);
      return true;
    }
    if (this.largest(column, j + 1, this.summed) === 0) return false;
    const partner = this.largestAt;
    this.swap(j + 1, partner, 1);
    if (this.takePair(column, column + this.size)) return true;
    // The candidates stay in their order, so that each gets its turn.
    this.swap(j + 1, partner, 0);
    return false;
  }

  /** The pivot is [a b′; b c], where b′ is b or its conjugate. */
  private takePair(first: int, second: int): boolean {
    const j = this.done;
    const rest = this.size - j - 2;
    this.gather(second, j + 1);
    const aRe = this.numbers[first + j];
    const aIm = this.imaginaryPivot(first + j);
    const bRe = this.numbers[first + j + 1];
    const bIm = this.imaginaryAt(first + j + 1);
    const mirrorIm = this.conjugation * bIm;
    const cRe = this.numbers[second + j + 1];
    const cIm = this.imaginaryPivot(second + j + 1);
    const detRe = aRe * cRe - aIm * cIm - (bRe * bRe - bIm * mirrorIm);
    const detIm = aRe * cIm + aIm * cRe - bRe * (bIm + mirrorIm);
    const b = modulus(bRe, bIm);
    const det = modulus(detRe, detIm);
    const upper = this.largest(first, j + 2, this.size);
    const lower = this.largest(second, j + 2, this.size);
    const growth = Math.max(
      modulus(cRe, cIm) * upper + b * lower,
      b * upper + modulus(aRe, aIm) * lower,
    );
    if (det <= 0.1 * b * b || this.threshold * growth > det) return false;

    const re = detRe / det / det;
    const im = -detIm / det / det;
    const pivot = this.eliminated;
    for (let turn = 0; turn < 2; turn++) {
      const to = this.entry(j + 2, j + turn);
      const ownRe = turn === 0 ? cRe * re - cIm * im : aRe * re - aIm * im;
      const ownIm = turn === 0 ? cRe * im + cIm * re : aRe * im + aIm * re;
      const across = turn === 0 ? bIm : mirrorIm;
      const otherRe = across * im - bRe * re;
      const otherIm = -across * re - bRe * im;
      this.scale(to, (turn === 0 ? first : second) + j + 2, rest, ownRe, ownIm);
      this.scale(to, (turn === 0 ? second : first) + j + 2, rest, otherRe, otherIm, true);
      this.store(this.inverse, pivot + turn, ownRe, ownIm);
      if (turn === 0) this.store(this.below, pivot, otherRe, otherIm);
    }
    this.numbers[this.entry(j + 1, j)] = 0;
    this.numbers[this.entry(j + 1, j) + this.im] = 0;
    this.notePair(detRe, aRe, det / (b + modulus(aRe, aIm) + modulus(cRe, cIm)));
    this.done += 2;
    if (this.hopeful < this.done) this.hopeful = this.done;
    return true;
  }

  private takeFromColumn(): boolean {
    const j = this.done;
    const size = this.size;
    const column = this.panel;
    this.gather(column, j);
    const others = this.largest(column, this.summed, size);
    const best = this.largest(column, j, this.summed);
    const known = j < this.vanishing;
    const vanishes = known || Math.max(best, others) <= this.tolerance;
    if (!vanishes && best < this.threshold * others) return false;
    // The diagonal keeps the pattern symmetric.
    const least = Math.max(DIAGONAL_THRESHOLD, this.threshold) * Math.max(best, others);
    this.gatherRow(vanishes || this.sizeAt(column + j) >= least ? j : this.largestAt);
    // A spring in a row that is sound would cost that row its pivot, and the rank would come out too low.
    for (
      let row = j + 1;
      vanishes && !known && this.largest(this.kept(0, j), j + 1, size) > this.tolerance;
      row++
    ) {
      if (row === this.summed || this.summed === size) return false;
      this.gatherRow(row);
    }
    this.takeTop(column, vanishes);
    return true;
  }

  /** Makes this the row of the next pivot of LU, and brings it up to date. */
  private gatherRow(row: int): void {
    const j = this.done;
    const size = this.size;
    if (row !== j) {
      this.swapLines(j, row, true);
      this.exchange(this.panel + j, this.panel + row, 1, 1, 1);
    }
    const to = this.kept(j + 1, j);
    copyRow(this.numbers, to, this.entry(j, j + 1), size - j - 1, size);
    if (this.complex)
      copyRow(this.numbers, to + this.im, this.entry(j, j + 1) + this.im, size - j - 1, size);
    this.subtract(
      to,
      this.kept(j + 1, this.first),
      this.entry(j, this.first),
      size - j - 1,
      1,
      j - this.first,
    );
  }

  /** Moves a failed candidate to the end. */
  private postpone(): void {
    this.swapLines(this.done, --this.hopeful, false);
  }

  /** Exchanges the candidates p ≤ q. Only LU tells rows from columns. */
  swapLines(p: int, q: int, rows: boolean): void {
    const size = this.size;
    const j = this.done;
    if (this.kind !== LU) this.swap(p, q, 0);
    else if (rows) {
      this.exchange(this.entry(p, 0), this.entry(q, 0), size, size, size);
      exchangeIn(this.rows, p, q);
    } else {
      this.exchange(this.entry(j, p), this.entry(j, q), size - j, 1, 1);
      this.exchange(this.kept(p, 0), this.kept(q, 0), j, size, size);
      exchangeIn(this.columns, p, q);
    }
  }

  /** Copies a whole row or column of a front in which nothing is eliminated yet. */
  copyLine(to: int, line: int, row: boolean): void {
    for (let i = 0; i < this.size; i++) {
      const mirrored = row || (this.kind !== LU && i < line);
      const from = mirrored ? this.entry(line, i) : this.entry(i, line);
      this.numbers[to + i + this.im] = (mirrored ? this.conjugation : 1) * this.imaginaryAt(from);
      this.numbers[to + i] = this.numbers[from];
    }
  }

  /** Subtracts the multiple of one copied line that makes another zero in place `at`. */
  cancel(to: int, from: int, at: int): void {
    const a = this.numbers[to + at];
    const b = this.imaginaryAt(to + at);
    const re = this.numbers[from + at];
    const im = this.imaginaryAt(from + at);
    const square = re * re + im * im;
    this.scale(to, from, this.size, -(a * re + b * im) / square, (a * im - b * re) / square, true);
  }

  /** Exchanges rows and columns p ≤ q of the lower triangle, and the rows of `more` gathered columns. */
  private swap(p: int, q: int, more: int): void {
    const size = this.size;
    const first = this.first;
    if (p === q) return;
    this.exchange(this.entry(p, 0), this.entry(q, 0), p, size, size);
    this.exchange(this.entry(p, p), this.entry(q, q), 1, 1, 1);
    this.exchange(this.entry(p + 1, p), this.entry(q, p + 1), q - p - 1, 1, size);
    this.exchange(this.entry(q + 1, p), this.entry(q + 1, q), size - q - 1, 1, 1);
    this.exchange(this.kept(p, first), this.kept(q, first), this.done - first + more, size, size);
    exchangeIn(this.rows, p, q);
    if (!this.complex || this.conjugation > 0) return;
    for (let i = p + 1; i <= q; i++) this.numbers[this.entry(i, p) + this.im] *= -1;
    for (let i = p + 1; i < q; i++) this.numbers[this.entry(q, i) + this.im] *= -1;
  }

  exchange(a: int, b: int, count: int, aStep: int, bStep: int): void {
    const numbers = this.numbers;
    for (let part = 0; part < (this.complex ? 2 : 1); part++) {
      for (
        let i = 0, p = a + part * this.im, q = b + part * this.im;
        i < count;
        i++, p += aStep, q += bStep
      ) {
        const kept = numbers[p];
        numbers[p] = numbers[q];
        numbers[q] = kept;
      }
    }
  }
}

/** The matrix is equilibrated, so the squares are in range. */
function modulus(re: number, im: number): number {
  return Math.sqrt(re * re + im * im);
}

function copyRow(numbers: Reals, to: int, from: int, count: int, stride: int): void {
  for (let i = 0; i < count; i++) numbers[to + i] = numbers[from + i * stride];
}

function exchangeIn(list: Integers, i: int, j: int): void {
  const kept = list[i];
  list[i] = list[j];
  list[j] = kept;
}
