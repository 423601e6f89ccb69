// Stops CG on a delayed estimate of its error (Strakoš and Tichý 2005).
import { addScaled, copyOf, norm, realDot, scaled } from '../matrix/numbers.js';
import type { Criterion, Watched } from '../methods/criterion.js';
import type { Origin } from '../methods/round.js';
import { checkOptions, integer, oneOf, optionError, POSITIVE } from '../option-checks.js';
import { DelayedError } from './delayed-error.js';
import { assessmentOf, LatestRound, RuleValue } from './rule-value.js';
import { type CandidateIterate, defineRule, type StoppingRule } from './rule.js';
import { WholeIterate } from './whole-iterate.js';

export interface CgErrorRuleOptions {
  /**
   * The norm that the error is measured in.
   * Default 'A'. 'M' is the norm of the preconditioner, or the Euclidean norm without one.
   */
  norm?: 'A' | 'M';
  /** The steps that an estimate waits for; twice as many in the norm 'M'. Default 4. */
  delay?: number;
  /** What the error is relative to; 1 makes `rtol` absolute. Default: the same norm of x. */
  reference?: number;
}

export const DEFAULT_CG_DELAY = 4;
export const CG_DELAY = integer(1, 1000);

const LARGEST_SQUARE = 1e36;
/** A residual that falls by this much within the window has closed the Krylov space. */
const COLLAPSE = 1e-7;
/** The root of a condition number of 1e8: how much less the error may fall than the residual. */
const ERROR_LAG = 1e4;

/** The square of what the error is divided by, in the units of a round. */
type Reference = (origin: Origin, iterate: Pick<Origin, 'x' | 'r'>) => number;

/** A rule for the option `stop` of method 'cg'. `rtol` then bounds the estimated error. */
export function cgErrorRule(given?: CgErrorRuleOptions): StoppingRule {
  const rules = { norm: oneOf(['A', 'M']), delay: CG_DELAY, reference: POSITIVE };
  const {
    norm: kind = 'A',
    delay = DEFAULT_CG_DELAY,
    reference,
  } = checkOptions(given, rules, 'cgErrorRule');
  const name = `${kind}-norm-error`;
  return defineRule(name, ({ method, preconditioner }) => {
    if (method !== 'cg') throw optionError(`cgErrorRule needs method 'cg', but it is '${method}'.`);
    const euclidean = kind === 'M' && preconditioner === 'none';
    if (kind === 'M' && !euclidean && !reference)
      throw optionError(
        "With a preconditioner, norm 'M' needs the option reference, since M itself is not known.",
      );
    const squareOf = reference
      ? fixedSquare(reference, euclidean)
      : euclidean
        ? lengthSquared
        : energySquared;
    const latest = new LatestRound<DelayedError>();
    return {
      name,
      criterion(watched) {
        if (watched.smooth)
          throw optionError(
            'cgErrorRule estimates the error of CG itself, so it takes no smoothing.',
          );
        const estimate = new DelayedError(watched.space, kind, delay);
        return criterion(watched, estimate, latest, reference ? 'fixed' : kind, squareOf);
      },
      assess: async (candidate) =>
        assessmentOf(await confirmed(latest, candidate, squareOf), candidate),
    };
  });
}

function fixedSquare(size: number, euclidean: boolean): Reference {
  return ({ solutionUnit, residualUnit }) =>
    (size / solutionUnit) * (size / (euclidean ? solutionUnit : residualUnit));
}

const lengthSquared: Reference = ({ solutionUnit }, { x }) => (norm(x) / solutionUnit) ** 2;

/** (b + r)ᴴx, which is the solution's squared A-norm less the error's. It is negative for a bad guess. */
const energySquared: Reference = ({ b, solutionUnit, residualUnit }, { x, r }) => {
  const sum = copyOf(b);
  addScaled(sum, 1, r);
  return realDot(scaled(sum, 1 / residualUnit), scaled(x, 1 / solutionUnit));
};

function criterion(
  watched: Watched,
  estimate: DelayedError,
  latest: LatestRound<DelayedError>,
  reference: 'fixed' | 'A' | 'M',
  squareOf: Reference,
): Criterion {
  const { space } = watched;
  const value = new RuleValue(space);
  const iterate = reference === 'M' ? new WholeIterate(watched) : undefined;
  const square = space.register();
  return {
    listener: estimate.terms,
    traces: value.traces,
    prepare(round) {
      const [origin] = round.origins;
      const first = iterate
        ? (iterate.prepare(round) / origin.solutionUnit) ** 2
        : squareOf(origin, origin);
      round.machine.set(square, Math.min(LARGEST_SQUARE, first));
      estimate.reset(round.machine, norm(origin.r) / origin.residualUnit);
      value.prepare(round);
      latest.begin(round, estimate);
    },
    start: (step) => estimate.terms.start(step),
    allowed(step, residualNorm) {
      estimate.afterStep(step, residualNorm);
      if (reference === 'A') step.assign(square, square.add(estimate.terms.energy));
      const size = iterate ? square.sqrt().mul(step.norm(iterate.record(step))) : square.sqrt();
      const relative = estimate.square.sqrt().divOrZero(size);
      return value.allowed(step, estimate.missing.select(0, relative), residualNorm);
    },
  };
}

/**
 * The estimate speaks of an earlier iterate, as the carried residual saw it. If the true residual
 * is larger than that one was, rounding has kept x from following, and the estimate grows with it.
 */
async function confirmed(
  latest: LatestRound<DelayedError>,
  candidate: CandidateIterate,
  squareOf: Reference,
): Promise<number> {
  const seen = await latest.read(candidate);
  if (!seen) return Infinity;
  const { snapshot, registers: estimate, round } = seen;
  const [origin] = round.origins;
  const ratio = candidate.norm / origin.residualUnit / snapshot.get(estimate.residualThen);
  // A residual that has collapsed within the window ends the sum, even before the window is full.
  const full = snapshot.get(estimate.missing) === 0;
  const collapsed = ratio < (full ? COLLAPSE : 1 / ERROR_LAG);
  if (!collapsed && !full) return Infinity;
  const relative = Math.sqrt(snapshot.get(estimate.square) / squareOf(origin, candidate));
  return relative > 0 ? relative * (collapsed ? ERROR_LAG * ratio : Math.max(1, ratio)) : Infinity;
}
