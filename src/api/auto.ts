// Turns the options into a plan. Everything that 'auto' decides is here.
import { type Csr, diagonal, findAsymmetry } from '../matrix/csr.js';
import { magnitude } from '../matrix/numbers.js';
import { DEFAULT_RESTART } from './options.js';
import type { Plan } from './plan.js';
import type { SolveOptions } from './types.js';

export function choosePlan(A: Csr, options: SolveOptions<unknown>): Plan {
  const { method = 'auto', restart = DEFAULT_RESTART } = options;
  const { preconditioner = method === 'auto' ? 'auto' : 'none' } = options;
  const entries = diagonal(A);
  const fullDiagonal = entries.re.every((_, row) => magnitude(entries, row) > 0);
  const general = (): Plan['method'] => (findAsymmetry(A) ? 'gmres' : 'minres');
  return {
    method: method === 'auto' ? general() : method,
    preconditioner: preconditioner !== 'auto' ? preconditioner : fullDiagonal ? 'jacobi' : 'none',
    restart,
  };
}
