// The numeric phase (Duff and Reid 1983). Each front gathers its entries of A and its children's
// updates, eliminates what it can, and leaves the rest on a stack.
import {
  integers,
  real,
  reals,
  smaller,
  truncated,
  type int,
  type Integers,
  type Reals,
} from '../../portable/arrays.js';
import { resized, withRealRoom, withRoom } from '../../portable/lists.js';
import { frontWork } from '../work.js';
import { FrontEliminator } from './front.js';
import { addUpdate, clear, packColumns } from './kernels.js';
import {
  CHOLESKY,
  FINISHED,
  frontNumbers,
  INDEFINITE,
  LU,
  MORE,
  PANEL,
  SYMMETRIC,
  TOO_LARGE,
} from './kinds.js';
import { columnsOf, Lines, type ScaledMatrix } from './matrix.js';
import { beginWithSurplus } from './surplus.js';
import { Triangle } from './triangle.js';

/** This holds what the analysis has found, and the numbers to reserve for a triangle and for the stack. */
export class AssemblyTree {
  constructor(
    readonly order: Integers,
    readonly shapes: Integers,
    readonly rest: Integers,
    readonly largestFront: int,
    readonly triangleRoom: int,
    readonly stackRoom: int,
    /** Postponed pivots may ask for more, up to so many numbers in all. */
    readonly mostNumbers: number,
  ) {}
}

/** So many multiplications are done between two turns of the event loop. */
const WORK_PER_TURN = 2e7;
/**
 * An update that waits for its parent is told by the start and end of its rest, its place on the
 * stack, how many pivots it has postponed, and how many of the parent's it has passed over.
 */
const RECORD = 5;
/** Postponed pivots swamp a front once they exceed twice its own order by so many. */
const SWAMPING = 256;
/** The children of a swamped front then come in batches that bring at least so many new ones. */
const BATCH = 32;

export class Multifrontal {
  readonly eliminator: FrontEliminator;
  /** These are L and V, which are one unless the kind is LU. */
  readonly lower: Triangle;
  readonly upper: Triangle;
  work: number = 0;
  private readonly complex: boolean;
  readonly rows: Lines;
  /** A row of a symmetric matrix is its column too. */
  readonly columns: Lines;
  private readonly local: Integers;
  private readonly targets: Integers;
  private readonly waiting: Integers;
  private height: int = 0;
  private stack: Reals;
  private top: int = 0;
  /** This lists the row and the column of each postponed pivot on the stack. */
  private postponed: Integers = integers(64);
  private postponedTop: int = 0;
  /** These mark the next front, its first pivot, and the start of its rest. */
  private front: int = 0;
  private firstPivot: int = 0;
  private firstRest: int = 0;
  /** The open front has this order, which is 0 if there is none. */
  private size: int = 0;
  private summed: int = 0;
  /** The front's children wait from this record on. */
  private firstChild: int = 0;
  /** A batch of children is open or was the last to close, so the front's own pivots still wait. */
  private inBatches: boolean = false;
  /** The triangles hold so many fronts, batches included. */
  private stored: int = 0;

  /** The factors are of `sign` times A, with its rows taken in `rowOrder`. */
  constructor(
    readonly A: ScaledMatrix,
    rowOrder: Integers,
    readonly tree: AssemblyTree,
    readonly kind: int,
    readonly sign: number,
  ) {
    const n = tree.order.length;
    const fronts = truncated(real(tree.shapes.length) / 3);
    const complex = A.complex;
    const shapes = integers(2 * fronts);
    const lower = new Triangle(shapes, complex, n, tree.triangleRoom, tree.rest.length);
    this.lower = lower;
    this.upper =
      kind === LU ? new Triangle(shapes, complex, n, tree.triangleRoom, tree.rest.length) : lower;
    this.complex = complex;
    this.eliminator = new FrontEliminator(kind, complex, n);
    const rows = new Lines(rowOrder, A.starts, A.columns, integers(0));
    this.rows = rows;
    this.columns = kind === LU ? columnsOf(A, tree.order) : rows;
    this.local = integers(n);
    this.targets = integers(n);
    this.waiting = integers(RECORD * fronts);
    this.stack = reals(complex ? 2 * tree.stackRoom : tree.stackRoom);
    this.eliminator.makeRoom(tree.largestFront);
  }

  /** Goes back to the first front. Tells whether the diagonal suits the kind. */
  restart(): boolean {
    this.eliminator.restart();
    this.height = this.top = this.postponedTop = this.size = this.stored = 0;
    this.front = this.firstPivot = this.firstRest = 0;
    this.inBatches = false;
    this.work = 0;
    return this.kind !== CHOLESKY || this.readDiagonal();
  }

  private readDiagonal(): boolean {
    const A = this.A;
    for (let row = 0; row < A.order; row++) {
      const at = A.diagonal[row];
      const size = at < 0 ? 0.0 : this.sign * A.re[at];
      this.eliminator.sizes[this.rows.places[row]] = size > 0 ? size : 1;
      if (size > 0) continue;
      for (let k = A.starts[row]; k < A.starts[row + 1]; k++)
        if (A.re[k] !== 0 || (A.complex && A.im[k] !== 0)) return false;
    }
    return true;
  }

  advance(): int {
    if (this.stored === 0 && this.size === 0) {
      this.lower.entries = this.lower.rowCount = this.upper.entries = this.upper.rowCount = 0;
      this.eliminator.below.fill(0);
    }
    for (let effort = 0.0; effort < WORK_PER_TURN;) {
      if (this.size === 0 && 3 * this.front === this.tree.shapes.length) return this.finish();
      if (this.size === 0 && !this.open()) return TOO_LARGE;
      const state = this.eliminator.advance();
      effort +=
        5000 + real(this.size) * real(smaller(this.size, 256) * (8 + smaller(this.summed, PANEL)));
      if (state === INDEFINITE) return state;
      if (state === FINISHED && !this.close()) return TOO_LARGE;
    }
    return MORE;
  }

  private finish(): int {
    const length = 2 * this.stored;
    if (length < this.lower.shapes.length)
      this.lower.shapes = resized(this.lower.shapes, length, length);
    this.upper.shapes = this.lower.shapes;
    if (this.eliminator.eliminated < this.A.order) return INDEFINITE;
    this.lower.finish(this.rows.order, this.kind !== CHOLESKY);
    if (this.kind === LU) this.upper.finish(this.columns.order, true);
    return FINISHED;
  }

  /** Gives the numbers in use, with a front of this order and so many more in each triangle and on the stack. */
  numbersWith(order: int, entries: number, update: number): number {
    const triangles = (real(this.lower.entries) + entries) * (this.kind === LU ? 2 : 1);
    const each = triangles + frontNumbers(this.kind, real(order)) + update;
    return real(this.top) + (this.complex ? 2 * each : each);
  }

  /** Lists the unknowns of the next front, and assembles it. Gives false if it does not fit. */
  private open(): boolean {
    const eliminator = this.eliminator;
    const shapes = this.tree.shapes;
    const pivots = shapes[3 * this.front];
    const own = pivots + shapes[3 * this.front + 1];
    const firstChild = this.nextChildren(own);
    const late = this.lateFrom(firstChild);
    const size = late + own;
    const room = this.inBatches ? 2 * size : size;
    if (room > eliminator.room) {
      if (this.numbersWith(room, 0, 0) > this.tree.mostNumbers) return false;
      eliminator.makeRoom(room + (room >> 3));
    }
    this.size = size;
    this.summed = this.inBatches ? late : late + pivots;
    this.postponedTop -= 2 * late;
    for (let i = 0; i < late; i++) {
      eliminator.rows[i] = this.postponed[this.postponedTop + 2 * i];
      eliminator.columns[i] = this.postponed[this.postponedTop + 2 * i + 1];
    }
    for (let i = late; i < size; i++) {
      const place =
        i < late + pivots
          ? this.firstPivot + i - late
          : this.tree.rest[this.firstRest + i - late - pivots];
      eliminator.rows[i] = place;
      eliminator.columns[i] = place;
      this.local[place] = i;
    }

    clear(eliminator.numbers, 0, size, this.kind !== LU);
    if (this.complex) clear(eliminator.numbers, eliminator.im, size, this.kind !== LU);
    for (let i = late, place = this.firstPivot; i < this.summed; i++, place++) {
      this.addLine(this.columns, this.rows, place, place, i * size, 1);
      if (this.kind === LU) this.addLine(this.rows, this.columns, place, place + 1, i, size);
    }
    for (let child = firstChild, first = 0; child < this.height; child += RECORD) {
      this.addChild(child, first);
      first += this.waiting[child + 3];
    }
    if (firstChild < this.height) this.top = this.waiting[firstChild + 2];
    this.height = firstChild;
    if (this.inBatches) beginWithSurplus(eliminator, size, late, this.kind === LU);
    else eliminator.begin(size, this.summed, late);
    return true;
  }

  /** Gives the first of the waiting updates to assemble next, for a front of this order. */
  private nextChildren(order: int): int {
    if (!this.inBatches) {
      this.firstChild = this.height - RECORD * this.tree.shapes[3 * this.front + 2];
      if (this.lateFrom(this.firstChild) <= SWAMPING + 2 * order) return this.firstChild;
    }
    // A batch at least doubles what the last one has left, in case that could not be thinned.
    let child = this.height - RECORD;
    for (
      let wanted = BATCH + order + this.waiting[child + 3];
      wanted > 0 && child > this.firstChild;
    ) {
      child -= RECORD;
      wanted -= this.waiting[child + 3];
    }
    this.inBatches = child > this.firstChild;
    return child;
  }

  private lateFrom(firstChild: int): int {
    let late = 0;
    for (let child = firstChild; child < this.height; child += RECORD)
      late += this.waiting[child + 3];
    return late;
  }

  /** Adds the entries of a pivot's line that lie in `crossing` lines from place `least` on. */
  private addLine(
    lines: Lines,
    crossing: Lines,
    place: int,
    least: int,
    offset: int,
    step: int,
  ): void {
    const A = this.A;
    const numbers = this.eliminator.numbers;
    const im = this.eliminator.im;
    const line = lines.order[place];
    const isRow = lines === this.rows;
    const turned = this.kind === LU || this.kind === SYMMETRIC ? this.sign : -this.sign;
    for (let k = lines.starts[line], end = lines.starts[line + 1]; k < end; k++) {
      const index = lines.indices[k];
      const other = crossing.places[index];
      if (other < least) continue;
      const at = offset + step * this.local[other];
      const row = isRow ? line : index;
      const col = isRow ? index : line;
      const source = isRow ? k : lines.sources[k];
      numbers[at] = this.sign * A.scaleAt(row, col, A.re[source]);
      if (im > 0) numbers[at + im] = turned * A.scaleAt(row, col, A.im[source]);
    }
  }

  /** Its postponed pivots are the front's from `first` on. */
  private addChild(child: int, first: int): void {
    const targets = this.targets;
    const rest = this.tree.rest;
    const numbers = this.eliminator.numbers;
    const from = this.waiting[child + 2];
    const lower = this.kind !== LU;
    let count = 0;
    for (; count < this.waiting[child + 3]; count++) targets[count] = first + count;
    for (let i = 0; i < this.waiting[child + 4]; i++, count++)
      targets[count] = this.local[this.firstPivot + i];
    for (let k = this.waiting[child], end = this.waiting[child + 1]; k < end; k++, count++)
      targets[count] = this.local[rest[k]];
    addUpdate(numbers, 0, this.size, this.stack, from, targets, count, lower);
    if (this.complex)
      addUpdate(
        numbers,
        this.eliminator.im,
        this.size,
        this.stack,
        from + this.packed(count),
        targets,
        count,
        lower,
      );
  }

  private packed(order: int): int {
    return this.kind === LU ? order * order : (order * (order + 1)) >> 1;
  }

  /** Stores the front's columns of the factors, and its update. Gives false if they do not fit. */
  private close(): boolean {
    const eliminator = this.eliminator;
    const pivots = eliminator.done;
    const others = this.size - pivots;
    const entries = ((pivots * (pivots - 1)) >> 1) + pivots * others;
    const update = this.packed(others);
    if (this.numbersWith(this.size, real(entries), real(update)) > this.tree.mostNumbers)
      return false;
    this.store(this.lower, 0, eliminator.rows, entries);
    if (this.kind === LU)
      this.store(this.upper, eliminator.finishRows(), eliminator.columns, entries);
    this.lower.shapes = withRoom(this.lower.shapes, 2 * this.stored, 2);
    this.lower.shapes[2 * this.stored] = pivots;
    this.lower.shapes[2 * this.stored + 1] = others;
    this.stored++;

    const late = this.summed - pivots;
    this.postponed = withRoom(this.postponed, this.postponedTop, 2 * late);
    for (let i = pivots; i < this.summed; i++, this.postponedTop += 2) {
      this.postponed[this.postponedTop] = eliminator.rows[i];
      this.postponed[this.postponedTop + 1] = eliminator.columns[i];
    }
    this.waiting[this.height] = this.firstRest;
    this.waiting[this.height + 1] = this.firstRest + this.tree.shapes[3 * this.front + 1];
    this.waiting[this.height + 2] = this.top;
    this.waiting[this.height + 3] = late;
    this.waiting[this.height + 4] = this.inBatches ? this.tree.shapes[3 * this.front] : 0;
    this.height += RECORD;
    this.stack = withRealRoom(this.stack, this.top, this.complex ? 2 * update : update);
    for (let part = 0; part < (this.complex ? 2 : 1); part++, this.top += update) {
      const corner = pivots * (this.size + 1) + part * eliminator.im;
      packColumns(
        this.stack,
        this.top,
        eliminator.numbers,
        corner,
        this.size,
        others,
        others,
        this.kind === LU ? -1 : 0,
      );
    }
    this.work += frontWork(real(pivots), real(others));
    this.size = 0;
    if (this.inBatches) return true;
    this.firstPivot += this.tree.shapes[3 * this.front];
    this.firstRest += this.tree.shapes[3 * this.front + 1];
    this.front++;
    return true;
  }

  private store(triangle: Triangle, from: int, unknowns: Integers, entries: int): void {
    const eliminator = this.eliminator;
    const pivots = eliminator.done;
    const size = this.size;
    triangle.reserve(entries, size - pivots);
    packColumns(triangle.re, triangle.entries, eliminator.numbers, from, size, size, pivots, 1);
    if (this.complex)
      packColumns(
        triangle.im,
        triangle.entries,
        eliminator.numbers,
        from + eliminator.im,
        size,
        size,
        pivots,
        1,
      );
    for (let j = 0; j < pivots; j++)
      triangle.pivots[eliminator.eliminated - pivots + j] = unknowns[j];
    for (let i = pivots; i < size; i++) triangle.rows[triangle.rowCount + i - pivots] = unknowns[i];
    triangle.entries += entries;
    triangle.rowCount += size - pivots;
  }
}
