// Methods on a three-term recurrence in the inner product of H⁻¹: MINRES for Hermitian A, and for an
// A whose Hermitian part is H, GMRES and FOM (Arioli, Loghin and Wathen 2005).
// Storage: 12 vectors. Per step: a product with A, one with H for the rule, and a solve with H.
import { HermitianLanczos } from '../hermitian/lanczos.js';
import { TridiagonalMinimizer } from '../hermitian/tridiagonal-minimizer.js';
import { type RecurrenceSystem, recurrenceSystem } from '../recurrence.js';
import type { DualRecurrence, DualSystem } from './method.js';

type SmallProblem = Pick<TridiagonalMinimizer, 'remainder' | 'start' | 'advance'>;

/** FOM's iterate from the LU factors of T, whose pivots cannot vanish while H is definite. */
function galerkin({ space, x }: RecurrenceSystem): SmallProblem {
  const direction = space.block('direction', x.rows);
  const [remainder, multiplier] = space.registers(2);
  return {
    remainder,
    start(step, length) {
      step.assign(remainder, length);
      step.assign(multiplier, 0);
      step.zero(direction);
    },
    advance(step, { above, diagonal, below, z }) {
      const pivot = diagonal.sub(multiplier.mul(above));
      step.assign(multiplier, below.div(pivot));
      const inverse = pivot.inverseOrZero();
      step.sum(direction, [inverse, z], [inverse.mul(above).neg(), direction]);
      step.axpy(x, remainder, direction);
      step.assign(remainder, remainder.mul(multiplier).neg());
    },
  };
}

function threeTerm(
  skew: boolean,
  project: (system: RecurrenceSystem) => SmallProblem,
): (system: DualSystem) => DualRecurrence {
  return (system) => {
    const { r, x } = system;
    const lanczos = new HermitianLanczos(system, r, skew);
    const small = project({ ...recurrenceSystem(system, x, r), updateResidual() {} });
    return {
      remainder: small.remainder,
      start: (step) => small.start(step, lanczos.start(step)),
      advance(step) {
        const column = lanczos.expand(step);
        small.advance(step, column, lanczos.spare);
        lanczos.shift(step, column);
      },
    };
  };
}

export const dualMinres = threeTerm(false, (system) => new TridiagonalMinimizer(system));
export const threeTermGmres = threeTerm(true, (system) => new TridiagonalMinimizer(system));
export const threeTermFom = threeTerm(true, galerkin);
