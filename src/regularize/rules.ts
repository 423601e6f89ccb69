// The stopping rules, with the constants of Hämarik and Palm (2007). The comments give their names
// for them.
import { corner, indexOfLeast } from './curves.js';
import type { RegularizeMethod, Trace } from './trace.js';

/** In the units of the trace. */
export interface Bounds {
  readonly noise: number;
  /** The size of the caller's 1. */
  readonly unit: number;
  /** For the normal residual. */
  readonly tolerance: number;
  readonly maxSteps: number;
}

/** Both give the chosen step, if there is one. */
export interface Judge {
  /** Sees the trace whenever it has grown, to `n`. */
  afterStep?(n: number): number | undefined;
  /** For a rule that needs the whole run. Steps after `last` fit b exactly, noise and all. */
  atEnd?(last: number): number | undefined;
}

export interface RuleSpec {
  readonly needsNoise?: boolean;
  /** The methods whose theory the rule rests on, if it does not serve all. */
  readonly methods?: readonly RegularizeMethod[];
  start(trace: Trace, bounds: Bounds): Judge;
}

type Sequence = (n: number) => number;

const DESCENTS = ['cgls', 'cgme', 'landweber', 'implicit'] as const;
const PLATEAU_STEPS = 10;
/** A run ends early once what it minimizes has risen this many times over. */
const CLEAR_RISE = 100;

/** The first n from `from` that passes a test which needs `ahead` more steps. */
function first(test: (n: number) => boolean, from: number = 0, ahead: number = 0): Judge {
  return { afterStep: (n) => (n - ahead >= from && test(n - ahead) ? n - ahead : undefined) };
}

/** A minimum at the end of the range is none, since the next step might undercut it. */
function interiorLeast(F: Sequence, from: number, to: number): number | undefined {
  const best = indexOfLeast(F, from, to);
  return best < to ? best : undefined;
}

function least(F: Sequence, from: number, ahead: number = 0, rise: number = Infinity): Judge {
  let best = from;
  return {
    afterStep(latest) {
      const n = latest - ahead;
      if (n <= from) return undefined;
      if (F(n) < F(best)) best = n;
      return F(n) > rise * F(best) ? best : undefined;
    },
    atEnd: (last) => interiorLeast(F, from, last - ahead),
  };
}

/** If the Krylov space closes first, the last value stands for those that would have followed. */
function plateau(F: readonly number[], factor: number, from: number, maxSteps: number): Judge {
  return {
    ...first((n) => F[n] <= factor * F[n + PLATEAU_STEPS], from, PLATEAU_STEPS),
    atEnd(last) {
      const level = factor * F[F.length - 1];
      const n = F.findIndex((value, i) => i >= from && i < last && value <= level);
      return n >= 0 && F.length <= maxSteps ? n : undefined;
    },
  };
}

/** log(eᵃ + eᵇ) */
function logSum(a: number, b: number): number {
  return a === -Infinity ? b : Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));
}

/**
 * The least ψ(n), a weighted mean of the sixteenth powers of the step sizes. The weights are so
 * uneven that f64 cannot tell successive means apart. So this tests the equivalent: whether the
 * mean over the steps since the best one is below the mean up to it.
 */
function leastMeanStep({ figures, method }: Trace, { maxSteps }: Bounds): Judge {
  const power = method === 'cgme' ? 3 : 4;
  const EMPTY = { sum: -Infinity, weight: -Infinity };
  const join = (a: typeof EMPTY, b: typeof EMPTY): typeof EMPTY => ({
    sum: logSum(a.sum, b.sum),
    weight: logSum(a.weight, b.weight),
  });
  return {
    atEnd(last) {
      let [best, head, tail] = [1, EMPTY, EMPTY];
      for (let n = 1; n <= last; n++) {
        const weight = 16 * (1 + (power + 1) * (1 - n / maxSteps) ** power) * Math.log(n);
        tail = join(tail, { sum: weight + 16 * Math.log(figures[n].step), weight });
        if (n === 1 || tail.sum - tail.weight < head.sum - head.weight)
          [best, head, tail] = [n, join(head, tail), EMPTY];
      }
      return best < last ? best : undefined;
    },
  };
}

export const RULES = {
  /** D */
  discrepancy: {
    needsNoise: true,
    start: (trace, { noise }) => first((n) => trace.residual(n) <= noise),
  },
  /** DH */
  'harmonic-discrepancy': {
    needsNoise: true,
    start: (trace, { noise }) => first((n) => trace.residualSums[n] < 1.2 * noise),
  },
  /** ME */
  'monotone-error': {
    needsNoise: true,
    methods: DESCENTS,
    start: (trace, { noise }) => first((n) => trace.monotoneBounds[n] <= noise, 0, 1),
  },
  /** DD */
  'residual-change': {
    needsNoise: true,
    start: ({ figures }, { noise, unit }) =>
      first((n) => figures[n + 1].change <= 0.8 * noise * Math.sqrt(noise / unit), 1, 1),
  },
  /** R */
  'rough-noise': {
    needsNoise: true,
    methods: ['cgls', 'landweber', 'implicit'],
    start({ figures, gammas }, { noise }) {
      const F = (n: number): number => n ** 0.2 * figures[n].residual;
      const small = (n: number): boolean =>
        gammas[n + 1] * (figures[n].rho ?? 0) <= (0.4 * noise) ** 2;
      return {
        afterStep: (n) => (n > 1 && small(n - 1) ? indexOfLeast(F, 1, n - 1) : undefined),
        atEnd: (last) => interiorLeast(F, 1, last),
      };
    },
  },
  /** HR */
  'hanke-raus': {
    methods: DESCENTS,
    start: (trace) =>
      least((n) => Math.sqrt(trace.gammas[n + 1]) * trace.residual(n), 0, 1, CLEAR_RISE),
  },
  /** SD */
  'norm-product': {
    start: ({ figures }) =>
      least((n) => figures[n].solution * figures[n].residual, 1, 0, CLEAR_RISE),
  },
  /** SDS */
  'step-size': { start: leastMeanStep },
  /** L */
  'l-curve': { start: ({ figures }) => ({ atEnd: (last) => corner(figures.slice(0, last + 1)) }) },
  /** DM */
  'least-residual': { methods: ['cgme'], start: (trace) => least((n) => trace.residual(n), 0) },
  /** RM */
  'early-least-residual': {
    methods: ['cgme'],
    start: (trace) => ({
      atEnd(last) {
        const F = (n: number): number => Math.sqrt(trace.gammas[n + 1]) * trace.residualSums[n];
        if (last < 3) return undefined;
        const best = indexOfLeast((n) => trace.residual(n), 0, 3 + indexOfLeast(F, 0, last - 3));
        return best < last ? best : undefined;
      },
    }),
  },
  /** DHNM */
  'harmonic-minimum': { start: (trace) => least((n) => n ** 0.9 * trace.residualSums[n], 1) },
  /** DHP */
  'harmonic-plateau': {
    start: (trace, { maxSteps }) => plateau(trace.residualSums, 1.5, 0, maxSteps),
  },
  /** DDHP */
  'change-plateau': { start: (trace, { maxSteps }) => plateau(trace.changeSums, 2, 1, maxSteps) },
  /** SHP */
  'solution-plateau': {
    start: (trace, { maxSteps }) => plateau(trace.solutionSums, 1.3, 1, maxSteps),
  },
  tolerance: {
    start: ({ figures }, { tolerance }) => first((n) => figures[n].normal <= tolerance),
  },
  none: { start: (_, { maxSteps }) => first((n) => n === maxSteps) },
} satisfies Record<string, RuleSpec>;
