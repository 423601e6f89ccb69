// Block CG (O'Leary 1980) for Hermitian definite A and M. The search block is kept orthonormal,
// which changes no iterate, but lets columns converge or become dependent without a breakdown.
// Storage, in blocks: x, r, p, v, a spare, and z with a preconditioner. Per step: 1 product.
import { BREAKDOWN } from '../../backends/program.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { BlockTools } from './tools.js';

export function blockCg(system: RecurrenceSystem): Recurrence {
  const { space, A, r } = system;
  const tools = new BlockTools(system);
  const { small } = tools;
  const [P, V] = blocksLike(space, r, 'p', 'v');
  const [G, C] = small.squares('PᴴAP', 'coefficients');
  const precondition = preconditioned(system, r);

  return {
    productsPerStep: 1,
    mixesColumns: true,

    start: (step) => step.copy(P, precondition(step, r)),

    advance(step) {
      tools.orthonormalize(step, P);
      step.apply(V, A, P);
      step.gram(G, P, V);
      step.gram(C, P, r);
      small.solve(step, C, G, C);
      step.stopIf(small.rank.not(), BREAKDOWN);
      tools.move(step, P, V, C);
    },

    redirect(step) {
      const Z = precondition(step, r);
      step.gram(C, V, Z);
      small.solve(step, C, G, C, -1);
      tools.redirect(step, P, Z, C);
    },
  };
}
