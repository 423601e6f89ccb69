// Block Krylov-Schur (Stewart 2001) for a few eigenvalues of any square matrix, in complex
// arithmetic. It gives Schur vectors, and the moduli of their values. Storage: the basis.
import { type Complex, modulus } from '../../dense/complex.js';
import { columnNorms, Dense, range } from '../../dense/matrix.js';
import { diagonalOf, schurForm, sortSchurForm } from '../../dense/schur.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { Arnoldi } from '../gmres/arnoldi.js';
import type { SpectralProcess, SpectralShape } from './process.js';

export function krylovSchur(
  space: Workspace,
  A: Operator,
  shape: SpectralShape,
  merit: (value: Complex) => number,
): SpectralProcess {
  const arnoldi = new Arnoldi(space, shape);
  arnoldi.recordSteps((step, j) => step.apply(arnoldi.blocks(j + 1), A, arnoldi.blocks(j)));
  const { width } = shape;
  const block = (index: number): number[] => range(index * width, (index + 1) * width);
  // Of the cycle before: A·Q = Q·T + (the next block)·remainders.
  let earlier = { T: new Dense(0, 0), remainders: new Dense(width, 0) };
  return {
    bases: [arnoldi],
    async cycle(run, keptValues, first, last) {
      const [size, kept] = [last * width, range(0, keptValues.length)];
      const H = new Dense(size + width, size);
      H.place(kept, kept, earlier.T.pick(kept, kept));
      H.place(block(first), kept, earlier.remainders.pick(block(0), kept));
      const filled = [...kept];
      await arnoldi.extend(run, first, last, (column, index) => {
        filled.push(...block(index).filter((row, j) => column.at(row, j)[0] !== 0));
        if (index > first) H.place(range(0, column.rows), block(index - 1), column);
        return true;
      });
      const live = filled.filter((column) => column < size);
      const { Q, T } = schurForm(H.pick(live, live));
      sortSchurForm({ Q, T }, merit);
      earlier = { T, remainders: H.pick(block(last), live).times(Q) };
      const rotation = new Dense(size, live.length);
      rotation.place(live, range(0, live.length), Q);
      return {
        values: diagonalOf(T).map(modulus),
        residuals: columnNorms(earlier.remainders),
        rotations: [rotation],
        emptyColumns: block(0).filter((j) => !filled.includes(size + j)),
      };
    },
  };
}
