// The bilinear form as sᴴr·(T⁻¹)₁₁, for the T of the two-sided Lanczos process.
import { BREAKDOWN } from '../../backends/program.js';
import { twoSidedLanczos } from '../two-sided/lanczos.js';
import type { FormProcess, FormSystem } from './form.js';
import { TridiagonalCorner } from './tridiagonal-corner.js';

export function lanczosForm(system: FormSystem): FormProcess {
  const { space, r, s } = system;
  const lanczos = twoSidedLanczos(system, r, false);
  const corner = new TridiagonalCorner(space);
  return {
    productsPerStep: 2,
    start(step) {
      step.copy(lanczos.shadow, s);
      corner.start(step, step.dot(s, r));
      lanczos.start(step);
    },
    advance(step) {
      step.stopIf(lanczos.obstacle, BREAKDOWN);
      const column = lanczos.expand(step);
      const { term, primal } = corner.append(step, column);
      lanczos.shift(step, column);
      return { term, reduction: primal };
    },
  };
}
