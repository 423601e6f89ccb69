// Block QMR for complex symmetric A (Boyse and Seidl 1996; modified by Kozlov 2025).
// Storage, in blocks: x, r, three of the basis, two directions, the residual's basis and a spare;
// two more with a preconditioner. Per step: 1 product.
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike } from '../system.js';
import { SymmetricLanczos } from './symmetric-lanczos.js';
import { BlockTools } from './tools.js';

export function blockQmr(system: RecurrenceSystem, modified: boolean): Recurrence {
  const { space, x, r, updateResidual } = system;
  const s = r.count;
  const tools = new BlockTools(system);
  const { small, spare } = tools;
  const lanczos = new SymmetricLanczos(system, tools, modified);
  // r = F·t, where t is the quasi-residual.
  const [P, previousP, F] = blocksLike(space, r, 'p', 'previous p', 'basis of the residual');
  const [t, work] = small.squares('quasi-residual', 'work');
  /** The new column of T, from two blocks above the diagonal; and a copy of two of its blocks. */
  const [column, pair] = [small.create('column', 4 * s), small.create('pair', 2 * s)];
  const block = (index: number, count: number = 1): typeof t =>
    column.part(index * s, 0, count * s, s);
  /** [R, Qᴴ] of the latest step, and Qᴴ of the one before. */
  const factors = small.create('factors', 2 * s, 3 * s);
  const [rotation, older] = [
    factors.part(0, s, 2 * s, 2 * s),
    small.create('rotation', 2 * s, 2 * s),
  ];
  const corner = (row: number, col: number): typeof t => rotation.part(row * s, col * s, s, s);

  return {
    productsPerStep: 1,
    mixesColumns: true,

    start(step) {
      lanczos.start(step);
      small.copy(step, t, lanczos.below);
      step.copy(F, lanczos.current.V);
      for (const unused of [P, previousP]) step.zero(unused);
      for (const identity of [rotation, older]) small.copy(step, identity, undefined);
    },

    advance(step) {
      lanczos.expand(step);
      small.zero(step, block(0));
      [lanczos.above, lanczos.diagonal, lanczos.below].forEach((entry, i) =>
        small.copy(step, block(i + 1), entry),
      );
      [older, rotation].forEach((earlier, i) => {
        small.copy(step, pair, block(i, 2));
        small.product(step, block(i, 2), earlier, pair);
      });
      small.copy(step, older, rotation);
      small.factor(step, factors, block(2, 2));
      tools.solve(step, work, factors.part(0, 0, s, s), undefined);

      step.copy(spare, lanczos.current.Z);
      step.accumulate(spare, -1, P, block(1));
      step.accumulate(spare, -1, previousP, block(0));
      step.copy(previousP, P);
      step.combine(P, spare, work);
      small.product(step, work, corner(0, 0), t);
      step.accumulate(x, 1, P, work);

      small.product(step, work, corner(1, 0), t);
      small.copy(step, t, work);
      small.copy(step, work, corner(1, 0).adjoint);
      step.combine(spare, F, work);
      small.copy(step, work, corner(1, 1).adjoint);
      step.accumulate(spare, 1, lanczos.next, work);
      step.copy(F, spare);
      step.combine(spare, F, t);
      updateResidual(step, [0, r], [1, spare]);
      lanczos.shift(step);
    },
  };
}
