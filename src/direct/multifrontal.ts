// The numeric phase (Duff and Reid 1983). Each front gathers its entries of A and its children's
// updates, eliminates what it can, and leaves the rest on a stack.
import type { Csr } from '../matrix/csr.js';
import { positionsIn } from '../matrix/rearrange.js';
import type { Job } from '../yield.js';
import type { Arena } from './arena.js';
import { FrontEliminator, PANEL, type FactorKind, type FrontPlaces } from './front.js';
import { frontWork } from './minimum-degree.js';
import type { Analysis } from './tree.js';

/** Where everything lies in the arena, in f64 or for the last three in i32. */
export interface ArenaPlan extends FrontPlaces {
  readonly largest: number;
  readonly stack: number;
  readonly stackRoom: number;
  /** Of L, and of V if that is another. */
  readonly triangles: readonly number[];
  readonly triangleRoom: number;
  readonly x: number;
  readonly work: number;
  readonly length: number;
  readonly places: number;
  readonly shapes: number;
  readonly indices: readonly number[];
  readonly indexRoom: number;
}

/** `slack` is the factor of room for pivots that have to wait. */
export function planArena(
  analysis: Analysis,
  kind: FactorKind,
  complex: boolean,
  slack: number,
): ArenaPlan {
  const n = analysis.order.length;
  const sides = kind === 'lu' ? [0, 1] : [0];
  const largest = Math.min(n, Math.ceil(analysis.largestFront * slack + 100 * (slack - 1)));
  const roomy = (count: number): number => Math.ceil((count + (slack - 1) * 4 * n) * slack * slack);
  let free = 0;
  // Loops may run a few numbers past the end.
  const take = (count: number): number =>
    (free += count + 8 - (count % 2)) - count - 8 + (count % 2);
  const [stackRoom, triangleRoom] = [
    roomy(kind === 'lu' ? analysis.stack : analysis.stack / 2 + analysis.rest.length),
    roomy(analysis.entries),
  ];
  const numbers = {
    front: take(largest * largest),
    panel: take(largest * (kind === 'lu' ? largest + 1 : PANEL + 2)),
    stack: take(stackRoom),
    triangles: sides.map(() => take(triangleRoom)),
    x: take(n),
    work: take(largest),
  };
  const im = complex ? take(free) : 0;
  const indexRoom = roomy(analysis.rest.length);
  const integers = (count: number): number => 2 * take(Math.ceil(count / 2));
  return {
    ...numbers,
    im,
    spare: take((2 * Math.min(largest, 260) + 8) * (PANEL + 2)),
    places: integers(largest),
    shapes: integers(2 * analysis.childCounts.length),
    indices: sides.map(() => integers(indexRoom)),
    largest,
    stackRoom,
    triangleRoom,
    indexRoom,
    length: free,
  };
}

/** An update that waits for its parent. Its first rows and columns are postponed pivots. */
interface Waiting {
  readonly front: number;
  readonly start: number;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

const NONE_POSTPONED = new Int32Array(0);
/** Multiplications between two turns of the event loop. */
const WORK_PER_TURN = 2e7;

export class Multifrontal {
  readonly eliminator: FrontEliminator;
  /** The unknown of each pivot's row and column, by their places in the analysis. */
  readonly pivotOrders: Int32Array[];
  entries = 0;
  indexCount = 0;
  private readonly places: Int32Array;
  private readonly local: Int32Array;
  private readonly waiting: Waiting[] = [];
  private top = 0;
  private next = 0;
  /** Of the open front; 0 if there is none. */
  private size = 0;
  private summed = 0;
  private work = 0;

  /** LU needs the transpose too. The factors are of `sign` times A. */
  constructor(
    private readonly A: Csr,
    private readonly transposed: Csr | undefined,
    private readonly analysis: Analysis,
    private readonly arena: Arena,
    private readonly plan: ArenaPlan,
    private readonly kind: FactorKind,
    sizes: Float64Array,
    private readonly sign: number,
  ) {
    this.eliminator = new FrontEliminator(arena, plan, kind, sizes, plan.largest);
    this.pivotOrders = plan.triangles.map(() => new Int32Array(A.rows));
    [this.places, this.local] = [positionsIn(analysis.order), new Int32Array(A.rows)];
  }

  *run(): Job<'finished' | 'indefinite' | 'crowded'> {
    for (;;) {
      const state = this.advance();
      if (state !== 'more') return state;
      yield Math.min(1, this.work / (this.analysis.work + 1));
    }
  }

  private advance(): 'more' | 'finished' | 'indefinite' | 'crowded' {
    const { eliminator, analysis } = this;
    for (let effort = 0; effort < WORK_PER_TURN;) {
      if (this.size === 0 && this.next === analysis.childCounts.length)
        return eliminator.eliminated === this.A.rows ? 'finished' : 'indefinite';
      if (this.size === 0 && !this.open()) return 'crowded';
      const state = eliminator.advance();
      effort += 5000 + this.size * Math.min(this.size, 256) * (8 + Math.min(this.summed, PANEL));
      if (state === 'indefinite') return state;
      if (state === 'finished' && !this.close()) return 'crowded';
    }
    return 'more';
  }

  /** Lists the unknowns of the next front, and assembles it. */
  private open(): boolean {
    const { analysis, plan, local, waiting, next: front } = this;
    const { rows, columns } = this.eliminator;
    const { firstPivots, restStarts, rest } = analysis;
    const firstChild = waiting.length - analysis.childCounts[front];
    let size = 0;
    for (let child = firstChild; child < waiting.length; child++)
      size += waiting[child].rows.length;
    this.summed = size + firstPivots[front + 1] - firstPivots[front];
    if (this.summed + restStarts[front + 1] - restStarts[front] > plan.largest) return false;
    for (let place = firstPivots[front]; place < firstPivots[front + 1]; place++)
      local[(rows[size] = columns[size] = place)] = size++;
    for (let k = restStarts[front]; k < restStarts[front + 1]; k++)
      local[(rows[size] = columns[size] = rest[k])] = size++;
    this.size = size;

    const { kernels, integers } = this.arena;
    const lower = Number(this.kind !== 'lu');
    kernels.clear(plan.front, size, lower);
    if (plan.im) kernels.clear(plan.front + plan.im, size, lower);
    for (let place = firstPivots[front]; place < firstPivots[front + 1]; place++) {
      // A row of a symmetric matrix is its column too.
      this.addLine(this.transposed ?? this.A, place, place, local[place] * size, 1);
      if (this.transposed) this.addLine(this.A, place, place + 1, local[place], size);
    }
    for (let child = firstChild, postponed = 0; child < waiting.length; child++) {
      const update = waiting[child];
      let count = 0;
      for (; count < update.rows.length; count++) {
        rows[postponed] = update.rows[count];
        columns[postponed] = update.columns[count];
        integers[plan.places + count] = postponed++;
      }
      for (let k = restStarts[update.front]; k < restStarts[update.front + 1]; k++)
        integers[plan.places + count++] = local[rest[k]];
      const from = plan.stack + update.start;
      kernels.addUpdate(plan.front, size, from, plan.places, count, lower);
      if (plan.im)
        kernels.addUpdate(plan.front + plan.im, size, from + plan.im, plan.places, count, lower);
    }
    if (firstChild < waiting.length) this.top = waiting[firstChild].start;
    waiting.length = firstChild;
    this.eliminator.begin(size, this.summed);
    return true;
  }

  /** The entries of a pivot's row in `source` that belong to places from `least` on. */
  private addLine(source: Csr, place: number, least: number, offset: number, step: number): void {
    const { places, local, plan, sign } = this;
    const { numbers } = this.arena;
    const { rowPtr, colIdx } = source;
    const { re, im } = source.values;
    const row = this.analysis.order[place];
    const turned = this.kind === 'lu' || this.kind === 'symmetric' ? sign : -sign;
    for (let k = rowPtr[row], end = rowPtr[row + 1]; k < end; k++) {
      const other = places[colIdx[k]];
      if (other < least) continue;
      const at = plan.front + offset + step * local[other];
      numbers[at] = sign * re[k];
      if (im) numbers[at + plan.im] = turned * im[k];
    }
  }

  /** Stores the front's columns of the factors, and its update. */
  private close(): boolean {
    const { eliminator, plan, size, summed } = this;
    const { kernels, integers } = this.arena;
    const { pivots, rows, columns } = eliminator;
    const others = size - pivots;
    const entries = pivots * ((pivots - 1) / 2 + others);
    const lu = this.kind === 'lu';
    const update = lu ? others * others : (others * (others + 1)) / 2;
    if (this.entries + entries > plan.triangleRoom || this.top + update > plan.stackRoom)
      return false;
    if (this.indexCount + others > plan.indexRoom) return false;
    for (let side = 0; side < plan.triangles.length; side++) {
      const unknowns = side === 0 ? rows : columns;
      const from = side === 0 ? plan.front : eliminator.finishRows();
      const to = plan.triangles[side] + this.entries;
      kernels.packColumns(to, from, size, size, pivots, 1);
      if (plan.im) kernels.packColumns(to + plan.im, from + plan.im, size, size, pivots, 1);
      const order = this.pivotOrders[side];
      for (let j = 0; j < pivots; j++) order[eliminator.eliminated - pivots + j] = unknowns[j];
      for (let i = 0, at = plan.indices[side] + this.indexCount; i < others; i++)
        integers[at + i] = unknowns[pivots + i];
    }
    const [corner, to] = [plan.front + pivots * (size + 1), plan.stack + this.top];
    kernels.packColumns(to, corner, size, others, others, lu ? -1 : 0);
    if (plan.im)
      kernels.packColumns(to + plan.im, corner + plan.im, size, others, others, lu ? -1 : 0);
    integers[plan.shapes + 2 * this.next] = pivots;
    integers[plan.shapes + 2 * this.next + 1] = others;
    this.waiting.push({
      front: this.next++,
      start: this.top,
      rows: summed > pivots ? rows.slice(pivots, summed) : NONE_POSTPONED,
      columns: summed > pivots ? columns.slice(pivots, summed) : NONE_POSTPONED,
    });
    this.work += frontWork(pivots, others);
    this.top += update;
    this.entries += entries;
    this.indexCount += others;
    this.size = 0;
    return true;
  }
}
