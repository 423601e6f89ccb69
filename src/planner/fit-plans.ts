// Plans a least-squares problem. A small normal residual says nothing of the directions that light
// rows or small columns decide, so the steps may be followed by other ways to the fit.
import { MOST_QR_WORK } from '../direct/pseudo-inverse.js';
import { type Plan, type HardwareFacts, gpuIfAny, cpuIfAllowed } from './plan.js';
import { THRESHOLDS, PRICES } from './table.js';

export interface FitPlan extends Plan<
  'steps' | 'normal-factors' | 'more-steps' | 'qr' | 'scaled-columns'
> {
  /** The most steps of this plan and of those before it. */
  readonly maxSteps: number;
  /** The multiplications that its factorization is worth. */
  readonly maxWork?: number;
  /** Whether it checks an answer that has met the tolerance. */
  readonly evenIfConverged?: boolean;
}

/** What the caller asks for. */
export interface FitTask {
  readonly rows: number;
  readonly cols: number;
  readonly rtol: number;
  readonly maxSteps: number;
  /** Whether `maxSteps` is the caller's own. */
  readonly limited: boolean;
  /** Whether the preconditioner is left to the planner. */
  readonly mayPrecondition: boolean;
  /** Whether the caller named a method or a preconditioner, and so expects its iterate. */
  readonly named: boolean;
  readonly namesPrecision: boolean;
}

export interface FitFacts {
  readonly entries: number;
  /** The ratio between the largest and the smallest row or column. */
  readonly spread: number;
}

/** Where a fit stands after a plan that did not end it. */
export interface FitStanding {
  readonly reason: string;
  readonly steps: number;
  /** Whether the residual itself is within the absolute tolerance. */
  readonly fitsData: boolean;
}

const LIMITS = THRESHOLDS.leastSquares;

export function isBadlyScaled({ spread }: FitFacts): boolean {
  return spread > LIMITS.spread;
}

/** Gives the plans that may be needed, in order. An operator has no facts. */
export function planFit(
  task: FitTask,
  matrix: FitFacts | undefined,
  hardware: HardwareFacts,
): FitPlan[] {
  const { rows, cols, rtol, maxSteps } = task;
  const entries = matrix?.entries ?? 0;
  const step = 2 * entries * PRICES.entry + (rows + cols) * PRICES.row;
  const stepping = (method: FitPlan['method'], most: number, why: string): FitPlan => ({
    method,
    backend: gpuIfAny(hardware),
    // Steps in f32 leave about 1e-6 of x in the null space of A, which no later round removes.
    inPairs: !task.namesPrecision && (rows < cols || entries < LIMITS.pairEntries),
    maxSteps: most,
    cost: matrix && { setup: 0, step, steps: Math.min(most, cols) },
    why,
  });
  const factoring = (method: FitPlan['method'], maxWork: number, why: string): FitPlan => ({
    method,
    backend: cpuIfAllowed(hardware),
    maxSteps,
    maxWork,
    cost: { setup: maxWork * PRICES.multiplication, step, steps: 1 },
    why,
  });
  const first = stepping('steps', maxSteps, 'Steps with A and its transpose need no set-up.');
  if (!matrix || entries === 0 || rtol === 0 || maxSteps === 0) return [first];

  const scaled = isBadlyScaled(matrix);
  // Steps on a badly scaled matrix are a first try only.
  const trial = scaled && !task.limited ? Math.min(maxSteps, LIMITS.trialSteps) : maxSteps;
  const mayFactor = task.mayPrecondition && cols >= LIMITS.factoredColumns;
  const plans: (FitPlan | false)[] = [
    stepping('steps', mayFactor ? Math.min(trial, LIMITS.firstSteps) : trial, first.why),
    mayFactor && {
      ...factoring(
        'normal-factors',
        normalFactorWork(cols, entries),
        'The first steps did not settle the fit, and Cholesky factors of the normal matrix are affordable.',
      ),
      evenIfConverged: scaled,
    },
    mayFactor &&
      stepping(
        'more-steps',
        trial,
        'Factors of the normal matrix cost too much or lose too many digits, so the steps go on.',
      ),
    (scaled || !task.named) && {
      ...factoring(
        'qr',
        scaled ? MOST_QR_WORK : LIMITS.freeQrWork,
        'A QR factorization shows whether the steps have found every direction.',
      ),
      evenIfConverged: scaled || rtol <= LIMITS.exacting,
    },
    scaled &&
      stepping(
        'scaled-columns',
        maxSteps,
        'The columns differ widely in size, so the steps go on with them scaled alike.',
      ),
  ];
  return plans.filter((plan) => plan !== false);
}

export function normalFactorWork(cols: number, entries: number): number {
  return LIMITS.productsPerRoot * Math.sqrt(cols) * entries;
}

/** Gives undefined if the present answer stands. */
export function nextFitPlan(
  plans: readonly FitPlan[],
  done: FitPlan,
  { reason, steps, fitsData }: FitStanding,
  task: FitTask,
): FitPlan | undefined {
  const [converged, cutOff] = [reason === 'converged', reason === 'max-iterations'];
  return plans.slice(plans.indexOf(done) + 1).find(({ method, evenIfConverged }) => {
    if (method === 'normal-factors')
      return converged ? evenIfConverged : cutOff && steps < task.maxSteps;
    if (method === 'qr')
      return !fitsData && (converged ? evenIfConverged : !(cutOff && task.limited));
    return done.method === (method === 'more-steps' ? 'normal-factors' : 'qr');
  });
}
