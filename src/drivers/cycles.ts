// The restart loop of every method that builds a basis, corrects the iterate, and starts again.
import type { Cycles } from '../methods/cycles.js';
import type { Equation } from '../methods/equation.js';
import { correctAtEnd, type CarrierMaker } from './cycle-carrier.js';
import { CycleJudge } from './cycle-judge.js';
import type { Iteration } from './method-entry.js';

export function iterateCycles(
  equation: Equation,
  cycles: Cycles,
  carry: CarrierMaker = correctAtEnd,
): Iteration {
  const carrier = carry(equation, cycles);
  return async (round) => {
    const judge = new CycleJudge(round, equation.space.roundoff);
    cycles.prepare?.(round);
    carrier.begin(round);
    for (let steps = 0; ;) {
      const projection = await cycles.run(round, Math.min(cycles.length, round.maxSteps - steps), {
        start: (norms) => judge.beginCycle(norms),
        step: (...step) => carrier.step(round, ...step),
      });
      if (typeof projection === 'string') return projection;
      const outcome = await carrier.end(round, projection);
      judge.endCycle(projection, outcome);
      steps += outcome.steps;
      if (steps === round.maxSteps) return 'max-iterations';
      if (outcome.ending) return outcome.ending;
      const claimed = judge.meetsTargets(outcome.norms) && !projection.unfinished;
      if (claimed && !equation.mixed && !projection.approximate) return 'converged';
      carrier.restart(round);
      round.addProducts(round.origins.length);
      if (claimed && judge.meetsTargets(await cycles.startNorms(round))) return 'converged';
    }
  };
}
