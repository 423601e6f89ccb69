// One solve with complete factors. The rounds that follow are iterative refinement.
import type { Equation } from '../methods/equation.js';
import { IDENTITY } from '../scheduler/operator.js';
import type { Iteration } from './method-entry.js';

export function applyOnce({ space, M, rhs, solution, mixed }: Equation): Iteration {
  const [b, x] = mixed ? ['b', 'x'].map((label) => space.block(label, rhs.rows)) : [rhs, solution];
  const program = space.record('solve', (step) => {
    step.copy(b, rhs);
    step.apply(x, M ?? IDENTITY, b);
    step.copy(solution, x);
  });
  return (round) => {
    round.machine.run([program]);
    // The host measures the residual anyway.
    round.addStep([NaN]);
    return Promise.resolve('converged');
  };
}
