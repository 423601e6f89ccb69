// Runs a short recurrence in the dual norm, with its stop test on the device.
import { scaled } from '../matrix/numbers.js';
import type { DualMethod, DualRecurrence, DualSystem } from '../methods/dual-norm/method.js';
import { failureOf, RingState, StepRing } from './step-ring.js';

/** Keeps a bound that any residual meets within f32. */
const LARGEST_BOUND = 1e18;

export function iterateDualRecurrence(method: (system: DualSystem) => DualRecurrence): DualMethod {
  return (system) => {
    const { space, H, r, x } = system;
    const recurrence = method(system);
    const [origin, whole, image] = ['origin', 'whole iterate', 'H·x'].map((label) =>
      space.block(label, r.rows),
    );
    const [factor, target, bound] = space.registers(3);
    const ring = new StepRing(space, { width: 1 });
    ring.record(
      (step) => {
        step.zero(x);
        recurrence.start(step);
      },
      (step) => {
        recurrence.advance(step);
        step.sum(whole, [1, origin], [factor, x]);
        step.apply(image, H, whole);
        const allowed = step.dot(whole, image).sqrt().mul(bound).max(target);
        const size = recurrence.remainder.abs();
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
