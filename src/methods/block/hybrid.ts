// The best affine combination of the iterates of two methods that run side by side (Zhang 2006).
import { BREAKDOWN } from '../../backends/program.js';
import type { Step } from '../../scheduler/step.js';
import { type RecurrenceMethod, recurrenceSystem, State } from '../recurrence.js';
import { DIVERGED_NORM } from '../round.js';
import { blocksLike } from '../system.js';

const RESTING = 2;

/** A breakdown of the `second` only freezes its iterate, until the next start. */
export function hybrid(first: RecurrenceMethod, second: RecurrenceMethod): RecurrenceMethod {
  return (system) => {
    const { space, x, r, updateResidual } = system;
    // Each method's iterate is x plus its own v.
    const [v1, r1, v2, r2] = blocksLike(space, r, 'v₁', 'r₁', 'v₂', 'r₂');
    const difference = space.scratch('difference', r.rows, r.count);
    const [one, two] = [
      first(recurrenceSystem(system, v1, r1)),
      second(recurrenceSystem(system, v2, r2)),
    ];
    const [gate, weight] = space.registers(2);
    const secondOnly = (step: Step, record: () => void): void => {
      step.assign(gate, gate.sub(RESTING).select(BREAKDOWN, State.running));
      step.when(gate, State.running, () => {
        record();
        step.assign(gate, RESTING);
      });
    };

    return {
      productsPerStep: one.productsPerStep + two.productsPerStep,
      traces: { weight },

      start(step) {
        for (const v of [v1, v2]) step.zero(v);
        for (const copy of [r1, r2, two.shadow ?? r2]) step.copy(copy, r);
        one.start(step);
        step.assign(gate, RESTING);
        secondOnly(step, () => two.start(step));
      },

      advance(step) {
        one.advance(step);
        one.redirect?.(step);
        secondOnly(step, () => {
          two.advance(step);
          step.stopIf(step.norm(r2).below(DIVERGED_NORM).not(), BREAKDOWN);
          two.redirect?.(step);
        });
        step.sum(difference, [1, r1], [-1, r2]);
        // The share of the second, which is small where its residual is large.
        const share = step.dot(difference, r1).divOrZero(step.dot(difference, difference));
        step.assign(weight, share.neg().add(1));
        updateResidual(step, [0, r], [1, r1], [share.neg(), difference]);
        step.sum(difference, [weight, v1], [share, v2]);
        step.axpy(x, 1, difference);
        for (const v of [v1, v2]) step.axpy(v, -1, difference);
      },
    };
  };
}
