// Global methods (Jbilou, Messaoudi and Sadok 1999) treat a block as one long vector, so all their
// coefficients are scalars and dependent columns do no harm. Global BiCG is BiCG as it stands.
import type { Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { gmres } from '../gmres/gmres.js';
import { gramSchmidt } from '../gmres/gram-schmidt.js';
import { variantOf } from '../gmres/variants.js';
import { bicg } from '../two-sided/bicg.js';
import { hybrid } from './hybrid.js';

export function globalArnoldi(equation: Equation, form: 'gmres' | 'fom'): Cycles {
  const stacked = { width: 1, stack: equation.rhs.count, gramSchmidt: gramSchmidt('modified') };
  return gmres(equation, { ...variantOf(form, 1), ...stacked });
}

/** Both partners start again from the hybrid iterate after each cycle. */
export function withBicgBeside(equation: Equation): Equation {
  const { smooth = (method) => method } = equation;
  return { ...equation, smooth: (steps) => smooth(hybrid(steps, bicg)) };
}
