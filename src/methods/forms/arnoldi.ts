// The bilinear form as sᴴx for the iterate x of restarted FOM, which is never formed.
// With t = Vᴴs, a row w that solves w·H = tᴴ gives the value ‖r‖·w₀. Each step mends w by a
// multiple of the row u with u·H = 0 and u₀ = 1, and that multiple gives the step's term.
// Storage: restart + 1 vectors. Per step: 1 product, 4 trips through the basis.
import { Arnoldi } from '../gmres/arnoldi.js';
import type { FormProcess, FormSystem } from './form.js';

export function arnoldiForm({ space, A, r, s }: FormSystem, restart: number): FormProcess {
  const length = Math.min(restart, r.rows);
  const arnoldi = new Arnoldi(space, { rows: r.rows, width: 1, length });
  const [u, w] = ['left null vector', 'left solution'].map((name) => space.table(name, length + 1));
  // A residual is a multiple of a basis vector: `opening` at a restart, `residual` now.
  const [first, opening, residual, pivot, gap] = space.registers(5);

  return {
    productsPerStep: 1,
    cycle: length,

    start(step) {
      step.assign(first, step.norm(r));
      step.assign(opening, first);
      step.store(u, 0, 1);
      step.sum(arnoldi.blocks(0), [first.inverseOrZero(), r]);
    },

    advance(step, j) {
      step.apply(arnoldi.blocks(j + 1), A, arnoldi.blocks(j));
      arnoldi.complete(step, j + 1);
      const { table, offset } = arnoldi.coefficients(j + 1);
      step.assign(gap, step.dot(s, arnoldi.blocks(j)));
      step.assign(pivot, 0);
      step.store(w, j, 0);
      step.loop(j + 1, (i) => {
        const entry = step.load(table, i.add(offset));
        step.assign(pivot, pivot.add(step.load(u, i).mul(entry)));
        step.assign(gap, gap.sub(step.load(w, i).mul(entry)));
      });
      const multiple = gap.div(pivot);
      step.loop(j + 1, (i) => step.store(w, i, step.load(w, i).add(multiple.mul(step.load(u, i)))));
      const below = step.load(table, offset + j + 1).neg();
      step.store(u, j + 1, pivot.divOrZero(below));
      step.assign(residual, opening.mul(below).div(pivot));
      return { term: opening.mul(multiple), reduction: residual.abs().divOrZero(first) };
    },

    redirect(step, j) {
      if (j < length - 1) return;
      step.assign(opening, residual);
      step.copy(arnoldi.blocks(0), arnoldi.blocks(length));
    },
  };
}
