// Block CG (O'Leary 1980) for Hermitian definite A and M. The search block is kept orthonormal,
// which changes no iterate, but lets columns converge or become dependent without a breakdown.
// Storage, in blocks: x, r, p, v, a spare, and z with a preconditioner. Per step: 1 product.
import { BREAKDOWN } from '../../backends/program.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { BlockTools } from './tools.js';

export function blockCg(system: RecurrenceSystem): Recurrence {
  const { space, A, r } = system;
  const tools = new BlockTools(system);
  const { small } = tools;
  const [P, V] = blocksLike(space, r, 'p', 'v');
  const [G, C] = small.squares('PᴴAP', 'coefficients');
  const pivots = small.create('pivots', r.count, 1);
  const [most, least] = space.registers(2);
  const precondition = preconditioned(system, r);

  /** Each pivot of G is the curvature of some direction in the span of P. */
  const findCurvatures = (step: Step): void => {
    small.pivots(step, pivots, G);
    for (const extreme of [most, least]) step.assign(extreme, 0);
    step.loop(r.count, (j) => {
      const curvature = step.load(pivots.table, j).real();
      step.assign(most, most.max(curvature));
      step.assign(least, curvature.below(least).select(curvature, least));
    });
  };

  return {
    productsPerStep: 1,
    curvatures: [most, least],
    mixesColumns: true,

    start: (step) => step.copy(P, precondition(step, r)),

    advance(step) {
      tools.orthonormalize(step, P);
      step.apply(V, A, P);
      step.gram(G, P, V);
      step.gram(C, P, r);
      small.solve(step, C, G, C);
      findCurvatures(step);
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
