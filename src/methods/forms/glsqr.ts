// The bilinear form from the orthogonal tridiagonalization Uᴴ·A·V = T, which GLSQR is built on.
// Storage: two columns each of U and V, and two products. Per step: 2 products.
import { type FormProcess, type FormSystem, twoSidedStep } from './form.js';
import { TridiagonalCorner } from './tridiagonal-corner.js';

export function glsqrForm({ space, A, r: u, s: v }: FormSystem): FormProcess {
  const [uOld, vOld, f, g] = ['previous u', 'previous v', 'A·v', 'Aᴴ·u'].map((name) =>
    space.block(name, u.rows),
  );
  const [below, beside] = space.registers(2);
  const corner = new TridiagonalCorner(space);

  return {
    productsPerStep: 2,

    start(step) {
      const [uNorm, vNorm] = [step.norm(u), step.norm(v)];
      corner.start(step, uNorm.mul(vNorm));
      for (const register of [below, beside]) step.assign(register, 0);
      step.sum(u, [uNorm.inverseOrZero(), u]);
      step.sum(v, [vNorm.inverseOrZero(), v]);
      for (const unused of [uOld, vOld]) step.zero(unused);
    },

    advance(step) {
      step.apply(f, A, v);
      step.apply(g, A.adjoint(), u);
      step.axpy(f, beside.neg(), uOld);
      const diagonal = step.dot(u, f);
      step.axpy(f, diagonal.neg(), u);
      step.sum(g, [1, g], [below.neg(), vOld], [diagonal.conj().neg(), v]);
      step.assign(below, step.norm(f));
      const next = step.norm(g);
      const { term, primal, dual } = corner.append(step, { above: beside, diagonal, below });
      step.assign(beside, next);
      return twoSidedStep(term, primal, dual.mul(next));
    },

    redirect(step) {
      const [overBelow, overBeside] = [below.inverseOrZero(), beside.inverseOrZero()];
      step.copy(uOld, u);
      step.copy(vOld, v);
      step.sum(u, [overBelow, f]);
      step.sum(v, [overBeside, g]);
    },
  };
}
