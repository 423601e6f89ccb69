// A subspace of long vectors, such as a null space.
import { RowBuilder } from './builder.js';
import { adjoint, conjugate, type Csr, multiply, residual } from './csr.js';
import {
  asComplex,
  copyInto,
  gather,
  magnitude,
  norm,
  scaled,
  view,
  zeros,
  type Numbers,
} from './numbers.js';
import { groupByKey } from './rearrange.js';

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
      copyInto(piece, scaled(piece, 1 / (norm(piece) || 1)));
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

  /** The part of v that is orthogonal to the subspace. */
  remove(v: Numbers): Numbers {
    if (this.dimension === 0) return v;
    const once = (rest: Numbers): Numbers =>
      residual(this.basis, multiply(this.coordinates, rest), rest);
    const rest = once(this.coordinates.values.im ? asComplex(v) : v);
    return 2 * norm(rest) < norm(v) ? once(rest) : rest;
  }

  /** With one more vector; the same subspace if less than `least` of its length is new. */
  with(v: Numbers, least: number): Subspace {
    const rest = this.remove(v);
    const length = norm(rest);
    if (!(length > least * norm(v))) return this;
    const { rows, cols, rowPtr, colIdx, values } = this.coordinates;
    const all = new RowBuilder(rows + 1, Boolean(rest.im), colIdx.length + cols);
    for (let row = 0; row < rows; row++) {
      for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) all.copy(colIdx[k], values, k);
      all.endRow();
    }
    const unit = conjugate(scaled(rest, 1 / length));
    for (let i = 0; i < cols; i++) if (magnitude(unit, i) > 0) all.copy(i, unit, i);
    all.endRow();
    return new Subspace(all.finish(cols));
  }
}
