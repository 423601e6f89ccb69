// A triangular factor with a unit diagonal, stored front by front, and solves with it.
import { integers, reals, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { withRoom, withRealRoom } from '../../portable/lists.js';

export class Triangle {
  /** These hold the columns below the diagonal. `im` is empty if they are real. */
  re: Reals;
  im: Reals;
  entries: int = 0;
  /** This lists each front's rows below its pivots. */
  rows: Integers;
  rowCount: int = 0;
  /** This lists the unknown of each pivot, by its place in the analysis. */
  readonly pivots: Integers;

  /** `shapes` has the number of each front's pivots and of its other rows. */
  constructor(
    public shapes: Integers,
    readonly complex: boolean,
    unknowns: int,
    entryRoom: int,
    rowRoom: int,
  ) {
    this.re = reals(entryRoom);
    this.im = reals(complex ? entryRoom : 0);
    this.rows = integers(rowRoom);
    this.pivots = integers(unknowns);
  }

  reserve(entries: int, rows: int): void {
    this.re = withRealRoom(this.re, this.entries, entries);
    if (this.complex) this.im = withRealRoom(this.im, this.entries, entries);
    this.rows = withRoom(this.rows, this.rowCount, rows);
  }
}

/** Solves in place, `down` with the triangle and else with its transpose. Imaginary parts follow the real ones in x. */
export function sweep(triangle: Triangle, x: Reals, down: boolean, conjugation: number): void {
  const shapes = triangle.shapes;
  let entry = down ? 0 : triangle.entries;
  let row = down ? 0 : triangle.rowCount;
  let own = down ? 0 : triangle.pivots.length;
  for (let turn = 0; turn < shapes.length; turn += 2) {
    const shape = down ? turn : shapes.length - 2 - turn;
    const pivots = shapes[shape];
    const others = shapes[shape + 1];
    if (!down) {
      own -= pivots;
      row -= others;
    }
    for (let step = 0; step < pivots; step++) {
      const later = down ? pivots - 1 - step : step;
      if (!down) entry -= later + others;
      sweepColumn(
        triangle,
        x,
        down,
        conjugation,
        own + pivots - 1 - later,
        entry,
        later,
        row,
        others,
      );
      if (down) entry += later + others;
    }
    if (down) {
      own += pivots;
      row += others;
    }
  }
}

/** The column has `later` entries beside the next pivots, and then the `others`. */
function sweepColumn(
  triangle: Triangle,
  x: Reals,
  down: boolean,
  conjugation: number,
  pivot: int,
  entry: int,
  later: int,
  row: int,
  others: int,
): void {
  const re = triangle.re;
  const imaginary = triangle.im;
  const rows = triangle.rows;
  const im = triangle.complex ? triangle.pivots.length : 0;
  let a = x[pivot];
  let b = im > 0 ? x[pivot + im] : 0;
  for (let i = 0; i < later + others; i++) {
    const other = i < later ? pivot + 1 + i : rows[row + i - later];
    const c = re[entry + i];
    const d = im > 0 ? conjugation * imaginary[entry + i] : 0;
    if (down) {
      x[other] -= a * c - b * d;
      if (im > 0) x[other + im] -= a * d + b * c;
    } else {
      a -= x[other] * c - x[other + im] * d;
      if (im > 0) b -= x[other] * d + x[other + im] * c;
    }
  }
  if (im > 0) x[pivot + im] = b;
  x[pivot] = a;
}
