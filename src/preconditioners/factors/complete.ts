// Complete factors as a preconditioner.
import { factorize } from '../../direct/factorize.js';
import type { CompleteFactors } from '../../direct/factors.js';
import { inverseBy } from '../../direct/inverse.js';
import { PatternAnalysis } from '../../direct/pattern-analysis.js';
import type { Csr } from '../../matrix/csr.js';
import { requireHermitian } from '../../matrix/survey.js';
import { type SetupContext, type Preconditioner, negated, unsuitable } from '../preconditioner.js';

export async function completeInverse(
  A: Csr,
  { type }: { type: 'lu' } | { type: 'cholesky' },
  context: SetupContext,
): Promise<Preconditioner> {
  return asPreconditioner(await completeFactors(A, type, context), context);
}

export function asPreconditioner(factors: CompleteFactors, context: SetupContext): Preconditioner {
  const inverse = inverseBy(factors);
  return {
    ...(context.definite && factors.sign < 0 ? negated(inverse) : inverse),
    bytes: factors.bytes,
    complete: true,
    factors,
  };
}

/** Type 'lu' takes any square matrix, and uses its symmetry if it has any. */
export async function completeFactors(
  A: Csr,
  type: 'lu' | 'cholesky',
  context: SetupContext,
): Promise<CompleteFactors> {
  if (type === 'cholesky') requireHermitian(A, "Preconditioner 'cholesky'", "Use 'lu'.");
  const { pause, memoryLimit = Infinity, maxWork, serial } = context;
  const factors = await factorize(A, {
    pause,
    maxWork,
    memoryLimit,
    only: type === 'cholesky' ? type : undefined,
    parallel: serial === false,
    refactors: context.refactors,
    analysis: context.reuse('analysis', () => context.analysis?.for(A) ?? new PatternAnalysis(A)),
  });
  if (!factors)
    throw unsuitable(
      type,
      'needs a definite matrix, but meets pivots of both signs',
      "Use 'lu', or method 'direct'",
    );
  context.owned?.push(factors);
  return factors;
}
