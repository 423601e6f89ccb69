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
  /** This lists the unknown of each pivot: by its place in the analysis, and after `finish` by the caller's number. */
  readonly pivots: Integers;
  /** `finish` leaves here the turn at which each place of the analysis was eliminated. */
  readonly turns: Integers;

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
    this.turns = integers(unknowns);
  }

  reserve(entries: int, rows: int): void {
    this.re = withRealRoom(this.re, this.entries, entries);
    if (this.complex) this.im = withRealRoom(this.im, this.entries, entries);
    this.rows = withRoom(this.rows, this.rowCount, rows);
  }

  /** `order` has the caller's unknown at each place. Where pivots may have `moved`, the fronts' rows follow them. */
  finish(order: Integers, moved: boolean): void {
    for (let turn = 0; turn < order.length; turn++) {
      this.turns[this.pivots[turn]] = turn;
      this.pivots[turn] = order[this.pivots[turn]];
    }
    for (let i = 0; moved && i < this.rowCount; i++) this.rows[i] = this.turns[this.rows[i]];
  }
}

/**
 * Solves in place, `down` with the triangle and else with its transpose. Each unknown has `lanes`
 * numbers side by side in x. With a complex triangle they are pairs of a real and an imaginary part.
 */
export function sweep(
  triangle: Triangle,
  x: Reals,
  lanes: int,
  down: boolean,
  conjugation: number,
): void {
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
      const pivot = own + pivots - 1 - later;
      if (!down) entry -= later + others;
      for (let i = 0; i < later + others; i++) {
        const other = i < later ? pivot + 1 + i : triangle.rows[row + i - later];
        subtractRow(
          triangle,
          entry + i,
          conjugation,
          x,
          lanes,
          down ? other : pivot,
          down ? pivot : other,
        );
      }
      if (down) entry += later + others;
    }
    if (down) {
      own += pivots;
      row += others;
    }
  }
}

function subtractRow(
  triangle: Triangle,
  entry: int,
  conjugation: number,
  x: Reals,
  lanes: int,
  target: int,
  source: int,
): void {
  const re = triangle.re[entry];
  const to = target * lanes;
  const from = source * lanes;
  for (let lane = 0; lane < lanes; lane++) x[to + lane] -= re * x[from + lane];
  for (let lane = 0; triangle.complex && lane < lanes; lane += 2) {
    const im = conjugation * triangle.im[entry];
    x[to + lane] += im * x[from + lane + 1];
    x[to + lane + 1] -= im * x[from + lane];
  }
}
