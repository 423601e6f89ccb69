// Methods on a three-term recurrence in the inner product of H⁻¹: MINRES for Hermitian A, and for an
// A whose Hermitian part is H, GMRES and FOM (Arioli, Loghin and Wathen 2005).
// Storage: 12 vectors. Per step: a product with A, one with H for the rule, and a solve with H.
import { scaled } from '../../matrix/numbers.js';
import { HermitianLanczos } from '../hermitian-lanczos.js';
import { type RecurrenceSystem, recurrenceSystem } from '../recurrence.js';
import { failureOf, RingState, StepRing } from '../step-ring.js';
import { TridiagonalMinimizer } from '../tridiagonal-minimizer.js';
import type { DualMethod } from './method.js';

/** Keeps a bound that any residual meets within f32. */
const LARGEST_BOUND = 1e18;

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

function threeTerm(skew: boolean, project: (system: RecurrenceSystem) => SmallProblem): DualMethod {
  return (system) => {
    const { space, H, r, x } = system;
    const lanczos = new HermitianLanczos(system, r, skew);
    const small = project({ ...recurrenceSystem(system, x, r), updateResidual() {} });
    const [origin, whole, image] = ['origin', 'whole iterate', 'H·x'].map((label) =>
      space.block(label, r.rows),
    );
    const [factor, target, bound] = space.registers(3);
    const ring = new StepRing(space, { width: 1 });
    ring.record(
      (step) => {
        step.zero(x);
        small.start(step, lanczos.start(step));
      },
      (step) => {
        const column = lanczos.expand(step);
        small.advance(step, column, lanczos.spare);
        lanczos.shift(step, column);
        step.sum(whole, [1, origin], [factor, x]);
        step.apply(image, H, whole);
        const allowed = step.dot(whole, image).sqrt().mul(bound).max(target);
        const size = small.remainder.abs();
        ring.endStep(step, [size], size, size.above(allowed).not());
      },
    );

    return async (round) => {
      const { machine } = round;
      const unit = Math.max(1, round.originNorm);
      machine.upload(origin, scaled(round.origin, 1 / unit));
      machine.set(factor, 1 / unit);
      machine.set(target, round.target);
      machine.set(bound, Math.min(LARGEST_BOUND, round.bound * unit));
      ring.begin(machine);
      const state = await ring.advance(round, round.maxSteps, ([[size]]) => round.addStep(size));
      if (state === RingState.running) return 'max-iterations';
      return state === RingState.fired || state === RingState.closed
        ? 'converged'
        : failureOf(state);
    };
  };
}

export const dualMinres = threeTerm(false, (system) => new TridiagonalMinimizer(system));
export const threeTermGmres = threeTerm(true, (system) => new TridiagonalMinimizer(system));
export const threeTermFom = threeTerm(true, galerkin);
