// Eliminates the pivots of one dense front, a panel at a time: F = L·D·Vᵀ + the update for its
// parent, where V is L or its conjugate if the matrix is symmetric. Pivots have to pass a threshold
// test, singly or in pairs (Duff and Reid 1983); those that fail wait for the parent.
import { divOrZero, modulus, mul, neg, setEntry, sub, type Complex } from '../dense/complex.js';
import { zeros, type Numbers } from '../matrix/numbers.js';
import type { Arena } from './arena.js';
import { type FrontKernels } from './arena.js';

/** 'cholesky' and 'hermitian' are for Hermitian matrices, and 'symmetric' is for complex A = Aᵀ. */
export type FactorKind = 'cholesky' | 'hermitian' | 'symmetric' | 'lu';

export const PANEL = 64;
/** The columns of one update, so that the event loop never waits long. */
const STRIP = 256;
/** A pivot must be at least this share of the largest entry below it. */
const THRESHOLD = 1e-4;
/** A pivot that has lost all but this share of its size is rounding noise, and becomes 1 again. */
const SINGULAR_PIVOT = 1e-13;
/** In Cholesky, noise may also be negative, and larger where a large matrix has added it up. */
const NEGATIVE_NOISE = 1e-9;

/** Places in the arena. The imaginary part of anything lies `im` further on, unless that is 0. */
export interface FrontPlaces {
  readonly front: number;
  /** The columns before their division by the pivot, or for LU the rows. */
  readonly panel: number;
  readonly spare: number;
  readonly im: number;
}

export class FrontEliminator {
  /** The unknowns of the front's rows, and for LU of its columns. */
  rows: Int32Array;
  columns: Int32Array;
  /** D⁻¹ by the order of elimination: its diagonal, and the entry below that in a pair. */
  readonly inverse: Numbers;
  readonly below: Numbers;
  negatives = 0;
  nullity = 0;
  pairs = 0;
  /** The least share of its diagonal entry that a pivot of Cholesky has kept. */
  leastShare = 1;
  /** In all fronts so far. */
  eliminated = 0;
  private readonly numbers: Float64Array;
  private readonly kernels: FrontKernels;
  private readonly conjugation: number;
  private size = 0;
  /** The pivots of this front so far, the first of the open panel, and the end of the candidates. */
  private done = 0;
  private first = 0;
  private summed = 0;
  private hopeful = 0;
  private retriedAt = 0;
  private largestAt = 0;
  /** The next column that the closed panel has yet to update. */
  private updated = Infinity;

  /** `sizes` is what each pivot is compared with, by unknown. */
  constructor(
    arena: Arena,
    private readonly at: FrontPlaces,
    private readonly kind: FactorKind,
    private readonly sizes: Float64Array,
    largest: number,
  ) {
    ({ numbers: this.numbers, kernels: this.kernels } = arena);
    this.rows = new Int32Array(largest);
    this.columns = kind === 'lu' ? new Int32Array(largest) : this.rows;
    [this.inverse, this.below] = [zeros(sizes.length, at.im > 0), zeros(sizes.length, at.im > 0)];
    this.conjugation = kind === 'cholesky' || kind === 'hermitian' ? -1 : 1;
  }

  get pivots(): number {
    return this.done;
  }

  begin(size: number, summed: number): void {
    this.size = size;
    this.summed = this.hopeful = summed;
    this.done = this.first = this.retriedAt = 0;
    this.updated = Infinity;
  }

  /** Does a panel, or a strip of its update. 'indefinite' ends a Cholesky factorization. */
  advance(): 'more' | 'finished' | 'indefinite' {
    const { size } = this;
    if (this.updated >= size) {
      this.first = this.done;
      while (this.done < this.hopeful && this.done - this.first < PANEL) {
        if (this.kind === 'cholesky') {
          if (!this.takePositive()) return 'indefinite';
        } else if (!(this.kind === 'lu' ? this.takeFromColumn() : this.takeSymmetric()))
          this.postpone();
        // All get another turn for as long as any succeeds.
        if (this.done === this.hopeful && this.done > this.retriedAt)
          [this.hopeful, this.retriedAt] = [this.summed, this.done];
      }
      this.updated = this.done > this.first ? this.done : size;
    }
    if (this.updated < size) {
      const left = this.updated;
      const top = this.kind === 'lu' ? this.done : left;
      const width = Math.min(STRIP, size - left);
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
    return this.updated < size || this.done < this.hopeful ? 'more' : 'finished';
  }

  /** For LU, once the front is finished: divides the rows by their pivots, and gives where V is. */
  finishRows(): number {
    const { size, done, inverse } = this;
    for (let j = 0, pivot = this.eliminated - done; j < done; j++, pivot++) {
      const b = inverse.im ? inverse.im[pivot] : 0;
      this.scale(this.kept(j + 1, j - 1), this.kept(j + 1, j), size - j - 1, inverse.re[pivot], b);
    }
    return this.kept(0, -1);
  }

  private entry(row: number, column: number): number {
    return this.at.front + column * this.size + row;
  }

  private kept(row: number, column: number): number {
    return (
      this.at.panel + (this.kind === 'lu' ? column + 1 : column - this.first) * this.size + row
    );
  }

  /** C −= A·Bᵀ, with B conjugated for a Hermitian matrix. */
  private subtract(c: number, a: number, b: number, m: number, n: number, k: number): void {
    const { kernels, size, conjugation } = this;
    const { im, spare } = this.at;
    const lower = Number(this.kind !== 'lu');
    if (k === 0) return;
    kernels.update(c, a, b, size, m, n, k, 1, lower, spare);
    if (im === 0) return;
    kernels.update(c, a + im, b + im, size, m, n, k, -conjugation, lower, spare);
    kernels.update(c + im, a + im, b, size, m, n, k, 1, lower, spare);
    kernels.update(c + im, a, b + im, size, m, n, k, conjugation, lower, spare);
  }

  /** The two must not overlap. */
  private scale(
    to: number,
    from: number,
    count: number,
    re: number,
    imaginary: number,
    adding: number = 0,
  ): void {
    const { kernels } = this;
    const { im } = this.at;
    kernels.scale(to, from, count, re, adding);
    if (im === 0) return;
    kernels.scale(to + im, from + im, count, re, adding);
    if (imaginary === 0) return;
    kernels.scale(to, from + im, count, -imaginary, 1);
    kernels.scale(to + im, from, count, imaginary, 1);
  }

  private value(place: number): Complex {
    return [this.numbers[place], this.at.im && this.numbers[place + this.at.im]];
  }

  private sizeAt(place: number): number {
    return (
      Math.abs(this.numbers[place]) + (this.at.im && Math.abs(this.numbers[place + this.at.im]))
    );
  }

  private largest(column: number, start: number, end: number): number {
    let most = 0;
    for (let i = start; i < end; i++) {
      const size = this.sizeAt(column + i);
      if (size <= most) continue;
      most = size;
      this.largestAt = i;
    }
    return most;
  }

  /** Brings column j up to date, from row j down, in the place whose row 0 is `to`. */
  private gather(to: number, j: number): void {
    const { size, first } = this;
    this.scale(to + j, this.entry(j, j), size - j, 1, 0);
    this.subtract(
      to + j,
      this.entry(j, first),
      this.kept(j, first),
      size - j,
      1,
      this.done - first,
    );
  }

  /** Takes the pivot at the top of a gathered column. */
  private takeSingle(column: number, re: number, im: number): void {
    const j = this.done++;
    const square = re * re + im * im;
    const a = im === 0 ? 1 / re : re / square;
    const b = im === 0 ? 0 : -im / square;
    this.scale(this.entry(j + 1, j), column + j + 1, this.size - j - 1, a, b);
    if (this.inverse.im) this.inverse.im[this.eliminated] = b;
    this.inverse.re[this.eliminated++] = a;
    if (re < 0) this.negatives++;
  }

  private takePositive(): boolean {
    const j = this.done;
    const column = this.kept(0, j);
    const own = this.sizes[this.rows[j]];
    this.gather(column, j);
    const pivot = this.numbers[column + j];
    const regular = pivot > SINGULAR_PIVOT * own;
    if (!regular && !(pivot >= -NEGATIVE_NOISE * own && this.isNegligible(column, j))) return false;
    if (!regular) this.nullity++;
    else if (pivot < this.leastShare * own) this.leastShare = pivot / own;
    this.takeSingle(column, regular ? pivot : own, 0);
    return true;
  }

  /** In a semidefinite matrix, a vanishing pivot has a vanishing column. */
  private isNegligible(column: number, j: number): boolean {
    const { sizes, rows } = this;
    for (let i = j + 1; i < this.size; i++)
      if (this.sizeAt(column + i) ** 2 > NEGATIVE_NOISE * sizes[rows[i]] * sizes[rows[j]])
        return false;
    return true;
  }

  private takeSymmetric(): boolean {
    const { size, summed, done: j } = this;
    const column = this.kept(0, j);
    this.gather(column, j);
    const own = this.sizeAt(column + j);
    const others = this.largest(column, j + 1, size);
    const vanishes = Math.max(own, others) <= SINGULAR_PIVOT;
    if (vanishes || own >= THRESHOLD * others) {
      this.nullity += Number(vanishes);
      const imaginary =
        this.kind === 'symmetric' && !vanishes ? this.numbers[column + j + this.at.im] : 0;
      this.takeSingle(column, vanishes ? 1 : this.numbers[column + j], imaginary);
      return true;
    }
    if (this.largest(column, j + 1, summed) === 0) return false;
    const partner = this.largestAt;
    this.swap(j + 1, partner, 1);
    if (this.takePair(column, column + size)) return true;
    // The candidates stay in their order, so that each gets its turn.
    this.swap(j + 1, partner, 0);
    return false;
  }

  private takePair(first: number, second: number): boolean {
    const { size, done: j, conjugation } = this;
    this.gather(second, j + 1);
    const onDiagonal = (place: number): Complex =>
      conjugation < 0 ? [this.numbers[place], 0] : this.value(place);
    const [a, b, c] = [
      onDiagonal(first + j),
      this.value(first + j + 1),
      onDiagonal(second + j + 1),
    ];
    const mirror: Complex = [b[0], conjugation * b[1]];
    const determinant = sub(mul(a, c), mul(b, mirror));
    const [upper, lower] = [this.largest(first, j + 2, size), this.largest(second, j + 2, size)];
    const growth = Math.max(
      modulus(c) * upper + modulus(b) * lower,
      modulus(b) * upper + modulus(a) * lower,
    );
    const cancelled = modulus(determinant) <= 0.1 * modulus(b) ** 2;
    if (cancelled || THRESHOLD * growth > modulus(determinant)) return false;
    const [top, under, over, bottom] = [c, neg(b), neg(mirror), a].map((z) =>
      divOrZero(z, determinant),
    );
    [
      [top, under],
      [over, bottom],
    ].forEach(([ofFirst, ofSecond], turn) => {
      this.scale(this.entry(j + 2, j + turn), first + j + 2, size - j - 2, ...ofFirst);
      this.scale(this.entry(j + 2, j + turn), second + j + 2, size - j - 2, ...ofSecond, 1);
    });
    this.numbers[this.entry(j + 1, j)] = this.numbers[this.entry(j + 1, j) + this.at.im] = 0;
    setEntry(this.below, this.eliminated, under);
    for (const z of [top, bottom]) setEntry(this.inverse, this.eliminated++, z);
    this.negatives += determinant[0] < 0 ? 1 : a[0] < 0 ? 2 : 0;
    this.pairs++;
    this.done += 2;
    this.hopeful = Math.max(this.hopeful, this.done);
    return true;
  }

  private takeFromColumn(): boolean {
    const { size, summed, done: j, first, numbers } = this;
    const { panel: column, im } = this.at;
    this.gather(column, j);
    const others = this.largest(column, summed, size);
    const best = this.largest(column, j, summed);
    const vanishes = Math.max(best, others) <= SINGULAR_PIVOT;
    if (!vanishes && best < THRESHOLD * others) return false;
    // The diagonal keeps the pattern symmetric.
    const row =
      vanishes || this.sizeAt(column + j) >= 0.01 * Math.max(best, others) ? j : this.largestAt;
    if (row !== j) {
      this.exchange(this.entry(j, 0), this.entry(row, 0), size, size, size);
      this.exchange(column + j, column + row, 1, 1, 1);
      exchangeIn(this.rows, j, row);
    }
    this.nullity += Number(vanishes);
    const to = this.kept(0, j);
    for (let i = j + 1; i < size; i++) numbers[to + i] = numbers[this.entry(j, i)];
    for (let i = j + 1; im && i < size; i++) numbers[to + i + im] = numbers[this.entry(j, i) + im];
    this.subtract(
      to + j + 1,
      this.kept(j + 1, first),
      this.entry(j, first),
      size - j - 1,
      1,
      j - first,
    );
    this.takeSingle(
      column,
      vanishes ? 1 : numbers[column + j],
      im && !vanishes ? numbers[column + j + im] : 0,
    );
    return true;
  }

  /** Moves a failed candidate to the end. */
  private postpone(): void {
    const { done: j, size } = this;
    const last = --this.hopeful;
    if (this.kind !== 'lu') this.swap(j, last, 0);
    else if (last !== j) {
      this.exchange(this.entry(j, j), this.entry(j, last), size - j, 1, 1);
      this.exchange(this.kept(j, 0), this.kept(last, 0), j, size, size);
      exchangeIn(this.columns, j, last);
    }
  }

  /** Exchanges rows and columns p ≤ q of the lower triangle, and the rows of `more` gathered columns. */
  private swap(p: number, q: number, more: number): void {
    const { size, first, numbers, conjugation } = this;
    const { im } = this.at;
    if (p === q) return;
    this.exchange(this.entry(p, 0), this.entry(q, 0), p, size, size);
    this.exchange(this.entry(p, p), this.entry(q, q), 1, 1, 1);
    this.exchange(this.entry(p + 1, p), this.entry(q, p + 1), q - p - 1, 1, size);
    this.exchange(this.entry(q + 1, p), this.entry(q + 1, q), size - q - 1, 1, 1);
    this.exchange(this.kept(p, first), this.kept(q, first), this.done - first + more, size, size);
    exchangeIn(this.rows, p, q);
    if (im === 0 || conjugation > 0) return;
    for (let i = p + 1; i <= q; i++) numbers[this.entry(i, p) + im] *= -1;
    for (let i = p + 1; i < q; i++) numbers[this.entry(q, i) + im] *= -1;
  }

  private exchange(a: number, b: number, count: number, aStep: number, bStep: number): void {
    const { im } = this.at;
    for (let i = 0; i < count; i++) {
      exchangeIn(this.numbers, a + i * aStep, b + i * bStep);
      if (im > 0) exchangeIn(this.numbers, a + i * aStep + im, b + i * bStep + im);
    }
  }
}

function exchangeIn(array: Float64Array | Int32Array, i: number, j: number): void {
  const kept = array[i];
  array[i] = array[j];
  array[j] = kept;
}
