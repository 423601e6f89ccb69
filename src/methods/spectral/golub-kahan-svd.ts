// The extreme singular vectors of a tall matrix, by block Golub-Kahan bidiagonalization. Those of
// the value zero may be missing, or be zero. Storage: the two bases.
import { Dense, range } from '../../dense/matrix.js';
import { svd } from '../../dense/svd.js';
import { norm } from '../../matrix/numbers.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { golubKahanBases } from '../least-squares/golub-kahan.js';
import type { SpectralProcess, SpectralShape } from './process.js';

export function golubKahanSvd(
  space: Workspace,
  A: Operator,
  shape: SpectralShape,
  smallest: boolean,
): SpectralProcess {
  const { left, right } = golubKahanBases(space, A, shape);
  const { width } = shape;
  const block = (index: number): number[] => range(index * width, (index + 1) * width);
  return {
    bases: [right, left],
    async cycle(run, keptValues, first, last) {
      const [all, kept] = [range(0, last * width), range(0, first * width)];
      // UᴴAV. Its last block column couples the bases to the block that follows them.
      const B = new Dense(all.length, all.length + width);
      keptValues.forEach((value, i) => B.set(i, i, [value, 0]));
      await right.extend(run, first, last, (H, index) => {
        if (index > first) B.place(block(index - 1), range(0, H.rows), H.adjoint());
        return true;
      });
      B.place(kept, block(first), (await left.read(run, first)).pick(kept, block(0)));
      const whole = svd(B.pick(all, all));
      // The zero columns of the basis give values of zero that A does not have.
      const live = all.filter((j) => whole.values[j] > 0);
      const order = smallest ? live.toReversed() : all;
      const [U, V] = [whole.U, whole.V].map((side) => side.pick(all, order));
      const values = order.map((j) => whole.values[j]);
      const remainders = B.pick(all, block(last)).adjoint().times(U);
      const residuals = range(0, order.length).map((j) => norm(remainders.column(j)));
      return { values, residuals, rotations: [V, U], emptyColumns: [] };
    },
  };
}
