// Global methods (Jbilou, Messaoudi and Sadok 1999) treat a block as one long vector, so all their
// coefficients are scalars and dependent columns do no harm. Global BiCG is BiCG as it stands.
import { gramSchmidt } from '../arnoldi-family/gram-schmidt.js';
import { variantOf } from '../arnoldi-family/index.js';
import { gmres } from '../gmres.js';
import type { Iteration, Problem } from '../method.js';
import { bicg } from '../two-sided/bicg.js';
import { hybrid } from './hybrid.js';

export function globalArnoldi(problem: Problem, form: 'gmres' | 'fom'): Iteration {
  const stacked = { width: 1, stack: problem.rhs.count, gramSchmidt: gramSchmidt('modified') };
  return gmres(problem, { ...variantOf(form, 1), ...stacked });
}

/** Both partners start again from the hybrid iterate after each cycle. */
export function globalHybrid(problem: Problem, partner: 'gmres' | 'fom'): Iteration {
  const { smooth = (method) => method } = problem;
  return globalArnoldi({ ...problem, smooth: (steps) => smooth(hybrid(steps, bicg)) }, partner);
}
