// Cholesky factors as two sparse matrices, for those who need half of a solve.
import { sortRows } from '../matrix/assemble.js';
import { RowBuilder } from '../matrix/builder.js';
import { adjoint, transpose } from '../matrix/csr.js';
import { selection } from '../matrix/rearrange.js';
import type { StoredFactors } from './stored-factors.js';
import type { TriangularFactors } from './triangular-factors.js';

/** The matrix must be positive definite. Both triangles get the roots of the pivots, and are adjoints. */
export function choleskyTriangles({ triangles, inverse }: StoredFactors): TriangularFactors {
  const [{ shapes, rows, values, unknowns }] = triangles;
  const order = unknowns.length;
  const builder = new RowBuilder(order, Boolean(values.im), values.re.length + order);
  for (let shape = 0, first = 0, at = 0, listed = 0; shape < shapes.length; shape += 2) {
    const [pivots, others] = [shapes[shape], shapes[shape + 1]];
    for (let j = 0; j < pivots; j++) {
      const root = 1 / Math.sqrt(inverse.re[first + j]);
      builder.add(first + j, root);
      for (let i = j + 1; i < pivots + others; i++, at++) {
        const [re, im] = [values.re[at], values.im?.[at] ?? 0];
        if (re || im)
          builder.add(i < pivots ? first + i : rows[listed + i - pivots], root * re, root * im);
      }
      builder.endRow();
    }
    [first, listed] = [first + pivots, listed + others];
  }
  const [L, before] = [transpose(sortRows(builder.finish(order))), selection(unknowns, order)];
  return { L, U: adjoint(L), maps: { before, after: transpose(before) } };
}
