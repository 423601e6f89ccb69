// GMRES on H⁻¹A in the inner product of H, which minimizes the dual norm (Arioli and Loghin 2008).
// The corrections Z = H⁻¹V are orthonormal in H, and H·Z = V, so ‖x‖_H needs no product with H.
// Storage: 2·restart + 7 vectors. Per step: a product, a solve with H, 4 trips through a basis.
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { Dense } from '../../dense/matrix.js';
import { largestPart, norm, realDot, scaled } from '../../matrix/numbers.js';
import { Arnoldi, RUNNING } from '../gmres/arnoldi.js';
import { CYCLE_FLOOR, GmresWatch } from '../gmres/gmres-watch.js';
import { RANK_TOLERANCE } from '../gmres/gmres.js';
import type { Ending } from '../round.js';
import type { DualMethod } from './method.js';
import { WeightedGramSchmidt } from './weighted-gram-schmidt.js';

/** Only the host knows ‖x‖_H, so the device idles this far below a guess at the bound. */
const IDLE_SHARE = 1e-3;

export const dualGmres: DualMethod = ({ space, A, M, r, x, restart }) => {
  const { rows } = r;
  const length = Math.min(restart, rows);
  const weighted = new WeightedGramSchmidt(space, M, rows, length + 1);
  const arnoldi = new Arnoldi(space, {
    rows,
    width: 1,
    length,
    extraRows: 1,
    gramSchmidt: () => weighted,
  });
  const watch = new GmresWatch(space, arnoldi);
  const origin = space.block('origin', rows);
  const Y = { table: space.table('coefficients', length), offset: 0, stride: length };
  const used = space.register();

  const open = space.record('open', (step) => {
    step.copy(arnoldi.blocks(0), r);
    arnoldi.open(step, 0);
    step.when(arnoldi.state, RUNNING, () => watch.start(step));
  });
  arnoldi.recordSteps(
    (step, j) => {
      step.apply(arnoldi.blocks(j + 1), A, weighted.images.column(j));
      const { table, offset } = arnoldi.extraRows(j + 1);
      step.store(table, offset, step.dot(arnoldi.blocks(j), origin));
    },
    (step, j) => watch.afterStep(step, j),
  );
  const update = space.record('update', (step) =>
    step.combine(x, weighted.images.columns(0, length), Y, used),
  );

  return async (round) => {
    const { machine, target, bound, originNorm } = round;
    const unit = Math.max(1, originNorm);
    const floor = Math.max(target, CYCLE_FLOOR * space.roundoff);
    machine.upload(origin, scaled(round.origin, 1 / unit));
    machine.set(watch.target, Math.max(floor, IDLE_SHARE * Math.min(1, bound * unit)) / 2);
    machine.run([open]);
    /** The inner products of the corrections with the origin. */
    const overlaps = new Dense(length, 1);
    let leastSquares: GrowingLeastSquares | undefined;
    let [y, steps] = [new Dense(length, 1), 0];
    let ending: Ending = 'max-iterations';
    await arnoldi.extend(round, 0, Math.min(length, round.maxSteps), (coefficients, index) => {
      const column = coefficients.rowsOf(0, index + 1);
      if (!Number.isFinite(largestPart(column))) ending = 'diverged';
      else if (!leastSquares)
        leastSquares = new GrowingLeastSquares(length + 1, column, RANK_TOLERANCE * space.roundoff);
      else {
        leastSquares.append(column);
        overlaps.set(steps++, 0, coefficients.at(index + 1, 0));
        y = leastSquares.solve(length);
        const [size] = leastSquares.residualNorms();
        round.addStep(size);
        const square = originNorm ** 2 + 2 * unit * realDot(overlaps, y) + norm(y) ** 2;
        if (size <= Math.max(floor, bound * Math.sqrt(Math.max(0, square)))) ending = 'converged';
      }
      return ending === 'max-iterations';
    });
    machine.write(Y.table, y);
    machine.set(used, steps);
    machine.run([update]);
    return ending;
  };
};
