// The error estimates of CG from the scalars of a run, in f64 (Strakoš and Tichý 2005; Tichý 2002).
// All are squares here. Entry j is for the iterate after j steps.
import { range } from '../../dense/matrix.js';

/** With d = x − x₀ after the step. */
export interface CgStep {
  readonly alpha: number;
  readonly rho: number;
  /** t and w */
  readonly energy: number;
  readonly weight: number;
  /** r₀ᴴ(α·p), r₀ᴴd and rᴴd */
  readonly firstOnStep: number;
  readonly firstOnSum: number;
  readonly residualOnSum: number;
  readonly residual: number;
}

/** From the last term to the first, which is from the smallest to the largest. */
const sum = (terms: readonly number[]): number =>
  terms.reduceRight((total, term) => total + term, 0);

function windows(terms: readonly number[], delay: number): number[] {
  return range(0, terms.length - delay + 1).map((j) => sum(terms.slice(j, j + delay)));
}

function changes(totals: readonly number[], delay: number): number[] {
  const all = [0, ...totals];
  return range(0, all.length - delay).map((j) => all[j + delay] - all[j]);
}

/** The terms of ρ₀·(T⁻¹)₁₁, for the Lanczos matrix T that the coefficients of CG stand for. */
function gaussTerms(steps: readonly CgStep[]): number[] {
  let [pivot, numerator] = [1, steps[0]?.rho];
  return steps.map(({ alpha, rho }, j) => {
    const before = steps[j - 1];
    const carried = before ? rho / before.rho / before.alpha : 0;
    const couplingSquared = before ? carried / before.alpha : 0;
    if (before) numerator *= couplingSquared / pivot ** 2;
    pivot = 1 / alpha + carried - couplingSquared / pivot;
    return numerator / pivot;
  });
}

export type EstimateVariant = 'eta' | 'mu' | 'muStar' | 'theta' | 'thetaStar';

export interface ErrorEstimates {
  readonly energy: number[];
  readonly relative: number[];
  readonly preconditioner: number[];
  readonly reconstructed: number[];
  /** The lower bound on the solution's squared A-norm, after the last step. */
  readonly solution: number;
  readonly variants: Record<EstimateVariant, number[]>;
}

/** `opening` is (b + r₀)ᴴx₀. */
export function curvesOf(steps: readonly CgStep[], delay: number, opening: number): ErrorEstimates {
  const series = (name: keyof CgStep): number[] => steps.map((step) => step[name]);
  const t = series('energy');
  const energy = windows(t, delay);
  let [total, tail] = [opening, 0];
  const totals = t.map((term) => (total += term));
  const [mu, muStar] = [
    changes(series('firstOnSum'), delay),
    windows(series('firstOnStep'), delay),
  ];
  const correction = changes(series('residualOnSum'), delay);
  return {
    energy,
    relative: energy.map((square, j) =>
      totals[j + delay - 1] > 0 ? square / totals[j + delay - 1] : Infinity,
    ),
    preconditioner: range(0, t.length - 2 * delay + 1).map((j) => {
      let [square, later] = [0, sum(t.slice(j + delay, j + 2 * delay))];
      for (let i = j + delay - 1; i >= j; later += t[i--])
        square += steps[i].weight * (t[i] + 2 * later);
      return square;
    }),
    reconstructed: t
      .toReversed()
      .map((term) => (tail += term))
      .toReversed(),
    solution: total,
    variants: {
      eta: windows(gaussTerms(steps), delay),
      mu,
      muStar,
      theta: mu.map((square, j) => square + correction[j]),
      thetaStar: muStar.map((square, j) => square + correction[j]),
    },
  };
}
