// Complete factors L·D·Vᵀ of a scaled and permuted matrix, and solves with them.
import { sortRows } from '../matrix/assemble.js';
import { RowBuilder } from '../matrix/builder.js';
import { conjugate, type Csr } from '../matrix/csr.js';
import {
  addScaled,
  asComplex,
  copyInto,
  entrywise,
  planes,
  view,
  zeros,
  type Numbers,
} from '../matrix/numbers.js';
import type { Arena } from './arena.js';
import type { FactorKind } from './front.js';
import type { Multifrontal } from './multifrontal.js';
import { type ArenaPlan } from './multifrontal.js';

/** The caller's unknown at each pivot, and the factor that it was scaled by. */
export interface Side {
  readonly unknowns: Int32Array;
  readonly scales: Float64Array | undefined;
}

export class CompleteFactors {
  readonly rows: number;
  /** Of a Hermitian matrix, the number of negative eigenvalues. */
  readonly negatives: number;
  /** The pivots that vanished. The factors are of a matrix with springs in their places. */
  readonly nullity: number;
  readonly leastShare: number;
  private readonly inverse: Numbers;
  private readonly below: Numbers | undefined;
  private readonly entries: number;
  private readonly indexCount: number;

  /** The rows' side comes first. The factors are of `sign` times the matrix. */
  constructor(
    readonly kind: FactorKind,
    private readonly arena: Arena,
    private readonly plan: ArenaPlan,
    private readonly fronts: number,
    { eliminator, entries, indexCount }: Multifrontal,
    readonly sides: readonly Side[],
    readonly sign: number,
  ) {
    this.rows = sides[0].unknowns.length;
    this.negatives = sign > 0 ? eliminator.negatives : this.rows - eliminator.nullity;
    ({ nullity: this.nullity, leastShare: this.leastShare, inverse: this.inverse } = eliminator);
    this.below = eliminator.pairs > 0 ? eliminator.below : undefined;
    [this.entries, this.indexCount] = [entries, indexCount];
  }

  get complex(): boolean {
    return this.plan.im > 0;
  }

  get bytes(): number {
    return 8 * this.plan.length;
  }

  /** y = A⁻¹b or A⁻ᴴb. Both are complex if the factors are, and they may be the same. */
  solveInto(y: Numbers, b: Numbers, adjoint: boolean = false): void {
    if (b.im && !this.complex) {
      planes(b).forEach((re, part) => this.solveInto({ re: planes(y)[part] }, { re }, adjoint));
      return;
    }
    // The adjoint solve is the conjugate of one with the transpose.
    const transposed = adjoint && (this.kind === 'lu' || this.kind === 'symmetric');
    const [first, second] = transposed ? [1, 0] : [0, 1];
    const { x, im } = this.plan;
    const own = [x, x + im].map((start) => this.arena.numbers.subarray(start, start + this.rows));
    planes(b).forEach((plane, part) =>
      take(own[part], plane, this.sides[first], part && transposed ? -this.sign : this.sign),
    );
    this.sweep(first, true);
    this.divide({ re: own[0], im: im ? own[1] : undefined });
    this.sweep(second, false);
    planes(y).forEach((plane, part) =>
      put(plane, own[part], this.sides[second], part && transposed ? -1 : 1),
    );
  }

  solve(b: Numbers): Numbers {
    const given = this.complex ? asComplex(b) : b;
    const y = zeros(this.rows, Boolean(given.im));
    this.solveInto(y, given);
    return y;
  }

  /** D⁻¹ where no pivots are in pairs, and Lᵀ and Vᵀ with their unit diagonals. */
  triangles(): { inverse: Numbers; transposedL: Csr; transposedV: Csr } {
    const { numbers, integers } = this.arena;
    const { plan, rows } = this;
    const [transposedL, transposedV] = [0, 1].map((side) => {
      const builder = new RowBuilder(rows, this.complex, this.entries + rows);
      let [at, listed] = [plan.triangles.at(-side)!, plan.indices.at(-side)!];
      for (let front = 0, first = 0; front < this.fronts; front++) {
        const [pivots, others] = integers.subarray(plan.shapes + 2 * front);
        for (let j = 0; j < pivots; j++) {
          builder.add(first + j, 1);
          for (let i = j + 1; i < pivots + others; i++, at++) {
            const imaginary = plan.im && this.conjugationOf(side) * numbers[at + plan.im];
            if (numbers[at] || imaginary)
              builder.add(
                i < pivots ? first + i : integers[listed + i - pivots],
                numbers[at],
                imaginary,
              );
          }
          builder.endRow();
        }
        [first, listed] = [first + pivots, listed + others];
      }
      return sortRows(builder.finish(rows));
    });
    return { inverse: this.inverse, transposedL, transposedV };
  }

  private conjugationOf(side: number): number {
    return side === 1 && (this.kind === 'cholesky' || this.kind === 'hermitian') ? -1 : 1;
  }

  private sweep(side: number, down: boolean): void {
    const { plan, fronts, arena } = this;
    const { forward, backward } = arena.kernels;
    const [values, indices] = [plan.triangles.at(-side)!, plan.indices.at(-side)!];
    const { shapes, x, work } = plan;
    if (!forward || !backward || this.complex) {
      const start = down
        ? { values, indices, own: 0 }
        : { values: values + this.entries, indices: indices + this.indexCount, own: this.rows };
      plainSweep(arena, plan, fronts, start, down, this.conjugationOf(side));
    } else if (down) forward(shapes, fronts, indices, values, x, work);
    else
      backward(
        shapes + 2 * fronts,
        fronts,
        indices + this.indexCount,
        values + this.entries,
        x,
        x + this.rows,
        work,
      );
  }

  private divide(x: Numbers): void {
    const { inverse, below } = this;
    if (!below && !x.im) return multiplyInPlace(x.re, inverse.re);
    if (below && !x.im) return multiplyByPairs(x.re, inverse.re, below.re);
    const result = entrywise(inverse, x);
    if (below) {
      const mirror = this.kind === 'hermitian' ? conjugate(below) : below;
      addScaled(view(result, 1, this.rows), 1, entrywise(view(below, 0, -1), x));
      addScaled(result, 1, entrywise(view(mirror, 0, -1), view(x, 1, this.rows)));
    }
    copyInto(x, result);
  }
}

function take(own: Float64Array, b: Float64Array, { unknowns, scales }: Side, sign: number): void {
  for (let i = 0; i < own.length; i++) own[i] = (scales ? sign * scales[i] : sign) * b[unknowns[i]];
}

function put(y: Float64Array, own: Float64Array, { unknowns, scales }: Side, sign: number): void {
  for (let i = 0; i < own.length; i++) y[unknowns[i]] = (scales ? sign * scales[i] : sign) * own[i];
}

function multiplyInPlace(x: Float64Array, diagonal: Float64Array): void {
  for (let i = 0; i < x.length; i++) x[i] *= diagonal[i];
}

function multiplyByPairs(x: Float64Array, diagonal: Float64Array, below: Float64Array): void {
  for (let i = 0; i < x.length; i++) {
    const first = x[i];
    x[i] *= diagonal[i];
    if (below[i] === 0) continue;
    x[i] += below[i] * x[i + 1];
    x[i + 1] = below[i] * first + diagonal[i + 1] * x[i + 1];
    i++;
  }
}

/** `forward` and `backward` of fronts.as, for complex factors too. */
function plainSweep(
  { numbers, integers }: Arena,
  { shapes, x, im }: ArenaPlan,
  fronts: number,
  start: { values: number; indices: number; own: number },
  down: boolean,
  conjugation: number,
): void {
  let { values, indices, own } = start;
  for (let turn = 0; turn < fronts; turn++) {
    const shape = shapes + 2 * (down ? turn : fronts - 1 - turn);
    const pivots = integers[shape];
    const size = pivots + integers[shape + 1];
    if (!down) {
      own -= pivots;
      indices -= size - pivots;
    }
    for (let step = 0; step < pivots; step++) {
      const j = down ? step : pivots - 1 - step;
      const pivot = x + own + j;
      let a = numbers[pivot];
      let b = im && numbers[pivot + im];
      if (!down) values -= size - j - 1;
      for (let i = j + 1, at = values; i < size; i++, at++) {
        const other = x + (i < pivots ? own + i : integers[indices + i - pivots]);
        const c = numbers[at];
        const d = im && conjugation * numbers[at + im];
        if (down) {
          numbers[other] -= a * c - b * d;
          if (im) numbers[other + im] -= a * d + b * c;
        } else {
          a -= numbers[other] * c - numbers[other + im] * d;
          if (im) b -= numbers[other] * d + numbers[other + im] * c;
        }
      }
      if (down) values += size - j - 1;
      if (im) numbers[pivot + im] = b;
      numbers[pivot] = a;
    }
    if (down) {
      own += pivots;
      indices += size - pivots;
    }
  }
}
