// A subspace of long vectors, such as a null space.
import { blockMatrix } from '../matrix/blocks.js';
import { RowBuilder } from '../matrix/builder.js';
import { adjoint, conjugate, type Csr, multiply } from '../matrix/csr.js';
import {
  addScaled,
  asComplex,
  copyOf,
  gather,
  largestPart,
  magnitude,
  mapPlanes,
  norm,
  planes,
  scaleInto,
  view,
  zeros,
  type Numbers,
} from '../matrix/numbers.js';
import { groupByKey } from '../matrix/rearrange.js';
import { RANK_TOLERANCES } from './tolerances.js';

export class Subspace {
  private columns: Csr | undefined;

  /** `coordinates` is Zᴴ for an orthonormal basis Z. */
  constructor(readonly coordinates: Csr) {}

  static empty(length: number): Subspace {
    return new Subspace(new RowBuilder(0, false).finish(length));
  }

  /** Spanned by the pieces of a vector. An entry with a negative part is in none. */
  static ofPieces(vector: Numbers, partOf: Int32Array, parts: number): Subspace {
    const { order, starts } = groupByKey(partOf, parts);
    const values = conjugate(gather(vector, order));
    for (let part = 0; part < parts; part++) {
      const piece = view(values, starts[part], starts[part + 1]);
      scaleInto(piece, piece, 1 / (norm(piece) || 1));
    }
    return new Subspace({
      rows: parts,
      cols: partOf.length,
      rowPtr: starts,
      colIdx: order,
      values,
    });
  }

  get dimension(): number {
    return this.coordinates.rows;
  }

  get basis(): Csr {
    return (this.columns ??= adjoint(this.coordinates));
  }

  vector(index: number): Numbers {
    const unit = zeros(this.dimension, false);
    unit.re[index] = 1;
    return multiply(this.basis, unit);
  }

  /** The unknowns that its vectors move, the most moved first. */
  movedUnknowns(): number[] {
    const { cols, colIdx, values } = this.coordinates;
    const squares = new Float64Array(cols);
    for (const plane of planes(values))
      plane.forEach((value, k) => (squares[colIdx[k]] += value ** 2));
    // In f32, unknowns that are moved alike but for rounding stay in their order.
    const sizes = new Float32Array(squares);
    const least = RANK_TOLERANCES.moved ** 2 * largestPart({ re: squares });
    return [...sizes.keys()]
      .filter((i) => sizes[i] > least)
      .toSorted((i, j) => sizes[j] - sizes[i]);
  }

  /** The part of v that is orthogonal to the subspace. */
  remove(v: Numbers): Numbers {
    return this.split(v).rest;
  }

  /** Gives that part, and the norm of the other. */
  split(v: Numbers): { rest: Numbers; inside: number } {
    const { coordinates } = this;
    if (this.dimension === 0) return { rest: v, inside: 0 };
    const rest = copyOf(coordinates.values.im ? asComplex(v) : v);
    const subtract = (): number => {
      const along = coordinates.values.im
        ? multiply(coordinates, rest)
        : mapPlanes(rest, (plane) => subtractRows(coordinates, plane));
      if (coordinates.values.im) addScaled(rest, -1, multiply(this.basis, along));
      return norm(along);
    };
    const inside = subtract();
    if (inside > largestPart(view(rest, 0, 64)) && inside > norm(rest)) subtract();
    return { rest, inside };
  }

  /** With one more vector; the same subspace if less than `least` of its length is new. */
  with(v: Numbers, least: number): Subspace {
    const rest = this.remove(v);
    const length = norm(rest);
    if (!(length > least * norm(v))) return this;
    const partOf = Int32Array.from(rest.re, (_, i) => (magnitude(rest, i) > 0 ? 0 : -1));
    return this.plus(Subspace.ofPieces(rest, partOf, 1));
  }

  /** With a subspace that is orthogonal to it. */
  plus(other: Subspace): Subspace {
    const [top, bottom] = [this.coordinates, other.coordinates];
    return new Subspace(blockMatrix([[top], [bottom]], [top.rows, bottom.rows], [top.cols]));
  }
}

/** Removes from v its parts along real rows, and gives their lengths. */
function subtractRows(
  { rows, rowPtr, colIdx, values: { re } }: Csr,
  v: Float64Array,
): Float64Array {
  const along = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const end = rowPtr[row + 1];
    let sum = 0;
    for (let k = rowPtr[row]; k < end; k++) sum += re[k] * v[colIdx[k]];
    for (let k = rowPtr[row]; k < end; k++) v[colIdx[k]] -= sum * re[k];
    along[row] = sum;
  }
  return along;
}
