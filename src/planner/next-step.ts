// Decides what a linear solve does after one of its plans has had its turn.
import { RANK_TOLERANCES } from '../rank/tolerances.js';
import { THRESHOLDS } from './table.js';

/** Where a solve stands after a plan. */
export interface Standing {
  /** How the plan ended. An error's code means that it could not run. */
  readonly outcome: string;
  /** Whether the plan solved with complete factors. */
  readonly factored: boolean;
  readonly isLastPlan: boolean;
  /** Whether the caller's limit on the steps is reached. */
  readonly stepsSpent: boolean;
  /** Whether any column is still without an answer. */
  readonly open: boolean;
  /** Whether the open columns have residuals as small as f64 allows, and whether they have stopped changing. */
  readonly atFloor: boolean;
  readonly settled: boolean;
  /** The largest rounding error in A·x that was seen, as a share of b. */
  readonly noise: number;
  /** Whether a closer look at the rank is still to be had, and wanted. */
  readonly mayExamine: boolean;
  /** Whether the open columns would, at their pace, end before the next plan is set up. */
  readonly nearlyDone: boolean;
  /** How often this plan has been given more steps already. */
  readonly extensions: number;
}

export type NextStep = 'stop' | 'examine-rank' | 'extend' | 'next-plan';

const STOP_REASONS = [
  'converged',
  'max-iterations',
  'breakdown',
  'stagnation',
  'diverged',
] as const;

export function isStopReason(outcome: string): outcome is (typeof STOP_REASONS)[number] {
  return STOP_REASONS.some((reason) => reason === outcome);
}

/** Whether no other plan could do better. */
export function isFinal({
  outcome,
  isLastPlan,
  stepsSpent,
  atFloor,
}: Pick<Standing, 'outcome' | 'isLastPlan' | 'stepsSpent' | 'atFloor'>): boolean {
  return isStopReason(outcome) && (outcome === 'converged' || stepsSpent || isLastPlan || atFloor);
}

export function nextStep(standing: Standing): NextStep {
  const { outcome, open, nearlyDone, extensions } = standing;
  if (open && standing.mayExamine && looksSingular(standing)) return 'examine-rank';
  if (!isStopReason(outcome)) return 'next-plan';
  if (!open || isFinal(standing)) return 'stop';
  return nearlyDone && extensions < THRESHOLDS.extensions ? 'extend' : 'next-plan';
}

function looksSingular(standing: Standing): boolean {
  const { outcome, factored, atFloor, settled, noise } = standing;
  // Refinement with complete factors settles only if the matrix is regular.
  if (factored && atFloor && settled) return false;
  // Where complete factors stall, the rank is a likelier cause than the plan.
  const exhausted = isFinal(standing) || (factored && outcome === 'stagnation');
  return (
    (exhausted && outcome !== 'max-iterations' && !atFloor) || noise > RANK_TOLERANCES.suspectNoise
  );
}
