// Block BiCGStab (El Guennouni, Jbilou and Sadok 2003), plain and as regularized by Kozlov (2025)
// for single precision: the search block is orthonormal, and every projection is made twice.
// Storage, in blocks: x, r, shadow, p, v, t, a spare, and two more with a preconditioner.
// Per step: 2 products.
import type { Block } from '../../scheduler/block.js';
import type { SmallMatrix } from '../../scheduler/small-matrix.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { BlockTools } from './tools.js';

export function blockBicgstab(system: RecurrenceSystem, regularized: boolean): Recurrence {
  const { space, A, x, r, updateResidual } = system;
  const tools = new BlockTools(system);
  const { small } = tools;
  const [shadow, P, V, T] = blocksLike(space, r, 'shadow', 'p', 'v', 't');
  const [G, C, total] = small.squares('G', 'coefficients', 'their sum');
  const omega = space.register();
  const preconditionP = preconditioned(system, r);
  const preconditionS = preconditioned(system, r);
  const passes = regularized ? 2 : 1;

  /** The C for which W − V·C is orthogonal to the shadow. */
  const obliquePart = (step: Step, W: Block): SmallMatrix => {
    step.gram(C, shadow, W);
    tools.solve(step, C, G, C);
    return C;
  };

  return {
    productsPerStep: 2,
    mixesColumns: true,
    shadow,

    start(step) {
      step.copy(P, r);
      if (regularized) tools.orthonormalize(step, shadow);
      step.gram(G, shadow, r);
      tools.countColumns(step, G);
    },

    advance(step) {
      if (regularized) tools.orthonormalize(step, P);
      const pHat = preconditionP(step, P);
      step.apply(V, A, pHat);
      step.gram(G, shadow, V);
      for (let pass = 0; pass < passes; pass++) tools.move(step, pHat, V, obliquePart(step, r));

      const sHat = preconditionS(step, r);
      step.apply(T, A, sHat);
      const length = step.dot(T, T);
      step.assign(omega, step.dot(T, r).divOrZero(length));
      if (regularized) {
        step.sum(tools.spare, [1, r], [omega.neg(), T]);
        step.assign(omega, omega.add(step.dot(T, tools.spare).divOrZero(length)));
      }
      step.axpy(x, omega, sHat);
      updateResidual(step, [1, r], [omega.neg(), T]);
    },

    redirect(step) {
      small.copy(step, total, obliquePart(step, T));
      if (regularized) {
        step.accumulate(T, -1, V, C);
        small.addProduct(step, total, obliquePart(step, T));
      }
      step.axpy(P, omega.neg(), V);
      step.combine(tools.spare, P, total);
      step.sum(P, [1, r], [-1, tools.spare]);
    },
  };
}
