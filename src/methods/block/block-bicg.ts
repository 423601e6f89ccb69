// Block BiCG (O'Leary 1980; as corrected from Kozlov 2025), plain and with orthonormal residuals.
// Per step: a product with A and one with Aᴴ, and M⁻¹ and M⁻ᴴ once each.
// Storage, in blocks: x, r, p, their two shadows, v and a spare; one more in the stabilized form.
import type { Block } from '../../scheduler/block.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { adjointSystem } from '../two-sided/dual-basis.js';
import { BlockTools } from './tools.js';

/**
 * If `stabilized`, the recurrences run on Q, where r = Q·C, and on the Q factor of the shadow.
 * S and shadowS are the R factors of each step. The plain form is the same with all three I.
 */
export function blockBicg(system: RecurrenceSystem, stabilized: boolean): Recurrence {
  const { space, A, r } = system;
  const tools = new BlockTools(system);
  const { small } = tools;
  const [shadow, P, shadowP, V] = blocksLike(space, r, 'shadow', 'p', 'shadow p', 'v');
  const Q = stabilized ? space.block('orthonormal residual', r.rows, r.count) : r;
  const [G, rho, next, a, work] = small.squares('G', 'rho', 'next rho', 'a', 'work');
  const [C, S, shadowS] = small.squares('residual factor', 'S', 'shadow S');
  const precondition = preconditioned(system, r);
  const preconditionShadow = preconditioned(adjointSystem(system), r);

  const redirect = (step: Step): void => {
    const Z = precondition(step, Q);
    step.gram(next, shadow, Z);
    const turn = (target: Block, z: Block, adjoint: boolean): void => {
      const [before, after] = adjoint ? [rho.adjoint, next.adjoint] : [rho, next];
      if (stabilized) small.product(step, work, (adjoint ? S : shadowS).adjoint, after);
      small.solve(step, a, before, stabilized ? work : after);
      tools.redirect(step, target, z, a);
    };
    turn(P, Z, false);
    turn(shadowP, preconditionShadow(step, shadow), true);
    small.copy(step, rho, next);
  };

  return {
    productsPerStep: 2,
    mixesColumns: true,
    shadow,
    // Q has no part in a replacement of r, so the stabilized form goes on to its next step itself.
    redirect: stabilized ? undefined : redirect,

    start(step) {
      if (stabilized) {
        step.copy(Q, r);
        tools.orthonormalize(step, Q, C);
        tools.orthonormalize(step, shadow);
      }
      step.copy(P, precondition(step, Q));
      step.copy(shadowP, preconditionShadow(step, shadow));
      step.gram(rho, shadow, P);
      tools.countColumns(step, rho);
    },

    advance(step) {
      step.apply(V, A, P);
      step.gram(G, shadowP, V);
      tools.solve(step, a, G, rho);
      if (stabilized) {
        small.product(step, work, a, C);
        step.accumulate(Q, -1, V, a);
      }
      tools.move(step, P, V, stabilized ? work : a);
      step.apply(V, A.adjoint(), shadowP);
      small.solve(step, a, G.adjoint, rho.adjoint);
      step.accumulate(shadow, -1, V, a);
      if (!stabilized) return;
      tools.orthonormalize(step, Q, S);
      tools.orthonormalize(step, shadow, shadowS);
      small.product(step, work, S, C);
      small.copy(step, C, work);
      redirect(step);
    },
  };
}
