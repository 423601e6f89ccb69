// Minimal and quasi-minimal residual smoothing in the step form of Zhou and Walker (1994).
// The base method works on an iterate of its own, y + v with the residual s + d; after each of its
// steps, y and s move a part η of the way there. No product with A is added.
// Storage: v, d, the base residual and a scratch vector; 2·window + 2 more with a window.
import type { Step, Summand } from '../../scheduler/step.js';
import type { Smoothing } from '../options.js';
import {
  type Recurrence,
  type RecurrenceMethod,
  type RecurrenceSystem,
  State,
} from '../recurrence.js';
import { blocksLike } from '../system.js';
import { smootherFor } from './smoothers.js';

/** In roundoffs of a peak of the base residual: the error that it leaves. */
const PEAK_NOISE = 16;

export function smoothingBy(settings: Smoothing): (method: RecurrenceMethod) => RecurrenceMethod {
  return (method) => smoothed(method, settings);
}

export function smoothed(method: RecurrenceMethod, settings: Smoothing): RecurrenceMethod {
  const { repeat = 1 } = settings;
  const inner = repeat > 1 ? smoothed(method, { ...settings, repeat: repeat - 1 }) : method;
  return (outer) => wrap(inner, outer, settings);
}

function wrap(method: RecurrenceMethod, outer: RecurrenceSystem, settings: Smoothing): Recurrence {
  const { space, A, x: y, r: s } = outer;
  const [v, d, r] = blocksLike(space, s, 'base x', 'residual difference', 'base r');
  const vectors = { y, s, v, d, scratch: space.scratch('smoothing', s.rows, s.count) };
  const [baseResidual, stabilized] = space.registers(2);

  const smooth = (step: Step): void => {
    step.sum(vectors.scratch, [1, s], [1, d]);
    const [norm, own, reached] = [vectors.scratch, r, s].map((vector) => step.norm(vector));
    step.assign(baseResidual, own);
    // The first two are equal in exact arithmetic. Once they part, s can fall no further; nor can
    // it after a peak whose rounding errors are as large as s.
    const drowned = own.mul(PEAK_NOISE * space.roundoff).above(reached);
    step.assign(stabilized, own.add(own).below(norm).max(drowned));
    smoother.smooth(step, norm);
  };
  const base = method({
    ...outer,
    x: v,
    r,
    followed: true,
    halfSteps: outer.halfSteps || settings.halfSteps,
    updateResidual(step, ...terms) {
      const change = terms.flatMap(([factor, vector]): Summand[] => {
        if (vector !== r) return [[factor, vector]];
        if (factor === 1) return [];
        return [[typeof factor === 'number' ? factor - 1 : factor.sub(1), r]];
      });
      step.sum(d, [1, d], ...change);
      step.sum(r, ...terms);
    },
    midpoint(step) {
      smooth(step);
      outer.midpoint(step);
    },
  });
  const smoother = smootherFor(outer, vectors, settings, base.mixesColumns);

  return {
    ...base,
    traces: { ...base.traces, baseResidual, ...smoother.traces },
    roughNorm: base.roughNorm ?? baseResidual,

    prepare(machine) {
      base.prepare?.(machine);
      smoother.prepare?.(machine);
    },

    start(step) {
      step.copy(r, s);
      for (const distance of [v, d]) step.zero(distance);
      step.assign(stabilized, 0);
      smoother.start?.(step, step.norm(s));
      base.start(step);
    },

    advance(step) {
      if (settings.restart ?? true) step.stopIf(stabilized, State.drifted);
      base.advance(step);
      smooth(step);
    },

    replaced(step) {
      step.apply(d, A, v);
      step.sum(d, [-1, d]);
      step.sum(r, [1, s], [1, d]);
      base.replaced?.(step);
    },
  };
}
