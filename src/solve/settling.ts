// Goes on after the tolerance is met, where a small residual may hide a wrong x. Further corrections
// from the exact residual either come out small, or mend x.
import { norm, largestPart } from '../matrix/numbers.js';
import type { Ending } from '../methods/round.js';
import { THRESHOLDS } from '../planner/table.js';
import type { Answer } from '../problem/answer.js';
import { type Corrector, probe } from './loaded-method.js';
import type { Refinement, Budget } from './refinement.js';

const LIMITS = THRESHOLDS.settling;

/** `condition` is what the matrix's entries or its factors show of its condition number. */
export async function settle(
  work: Refinement,
  method: Corrector,
  budget: Budget,
  condition: number,
): Promise<Ending> {
  const { rtol, maxIterations } = work.rule;
  const allowed = Math.min(LIMITS.mostError, LIMITS.errorShare * rtol);
  const converged = work.columns.filter((column) => column.converged && column.bNorm > 0);
  const conditions = new Map<Answer, number>();
  const seen = method.plan.previews ? await previewed(work, method, converged, allowed) : [];
  converged.forEach((column, j) => conditions.set(column, Math.max(condition, seen[j] ?? 0)));
  const aimOf = (column: Answer): number =>
    (LIMITS.errorShare * column.target) / conditions.get(column)!;
  for (const column of converged) {
    const { norm: size, noise } = column.current;
    column.unsettled ||=
      conditions.get(column)! > LIMITS.condition && Math.max(size, noise) > aimOf(column);
  }

  const maxSteps = Math.max(LIMITS.leastSteps, 2 * work.steps);
  for (let round = 0; round < LIMITS.rounds; round++) {
    const columns = converged.filter(({ unsettled }) => unsettled);
    if (columns.length === 0) return 'converged';
    if (work.steps === maxIterations) return 'max-iterations';
    const residuals = columns.map((column) => column.exactResidual());
    const targets = residuals.map((r, j) =>
      Math.max(method.leastShare * norm(r), Math.min(LIMITS.gain * norm(r), aimOf(columns[j]))),
    );
    const limits = {
      ...budget,
      maxSteps: Math.min(maxSteps, maxIterations - work.steps),
      margin: 1,
    };
    const { ending, corrections } = await work.round(method, columns, targets, limits, residuals);
    const solvedFor = ending === 'converged';
    for (const [j, column] of columns.entries()) {
      const before = column.current;
      const taken = await column.correct(corrections[j]);
      // The right x may be so large that rounding alone keeps its residual above the tolerance.
      if (taken && (column.converged || (solvedFor && column.atFloor()))) {
        column.trust();
        const small = largestPart(corrections[j]) <= allowed * largestPart(column.current.x);
        column.unsettled = !(solvedFor && small);
      } else column.current = before;
    }
    work.report(columns);
    if (!solvedFor) break;
  }
  if (converged.every(({ unsettled }) => !unsettled))
    return work.open.length === 0 ? 'converged' : 'stagnation';
  return method.shape.place.precision === 'mixed' ? 'rounding' : 'stagnation';
}

/**
 * Takes one more step, which is neither kept nor counted. Where it would move x by much, it gives
 * the condition number that this shows. A method that needed k steps has left errors that its
 * preconditioner makes look up to about k² times too small.
 */
async function previewed(
  work: Refinement,
  method: Corrector,
  columns: readonly Answer[],
  allowed: number,
): Promise<number[]> {
  if (columns.length === 0) return [];
  const { corrections } = await probe(
    method,
    columns.map(({ current }) => current.r),
    0,
    1,
    work.rule.signal,
    (count) => (work.products += count),
  );
  return columns.map(({ current, iterations, bNorm }, j) => {
    const hidden = 1 + LIMITS.hiddenShare * iterations ** 2;
    const error = (hidden * largestPart(corrections[j])) / largestPart(current.x);
    return error > allowed ? Math.max(2 * LIMITS.condition, error / (current.norm / bNorm)) : 0;
  });
}
