// Joins a criterion to the log of a goal's values.
import type { Scalar } from '../../scheduler/scalar.js';
import type { PrimalDualRule } from '../forms/primal-dual-rule.js';
import type { GoalCriterion } from './criteria.js';
import { GOAL_WIDTH, type GoalLog } from './log.js';

const largest = ([eta, dualEta]: readonly Scalar[]): Scalar => eta.abs().max(dualEta.abs());

export function goalRule(log: GoalLog, criterion: GoalCriterion): PrimalDualRule {
  return {
    every: criterion.every,
    isExact: ({ primal, dual }) => primal.solved && dual.solved,
    addStep: (extra) => log.addStep(extra),
    restartFrom: (iterates) => log.restartFrom(iterates),
    judge: (evidence) => criterion.judge(evidence),
    watch(system, weights) {
      const measures = log.measures(system, weights);
      const watch = criterion.watch?.(system, weights);
      const before = system.space.register();
      return {
        extraWidth: GOAL_WIDTH,
        arm(machine, { value }, fresh) {
          measures.upload(machine);
          machine.set(before, log.latestEta);
          watch?.arm(machine, value, fresh);
        },
        afterStep(step, term) {
          const { etas, row } = measures.record(step);
          const after = largest(etas);
          const fires = watch?.fires(step, term, { before, after });
          step.assign(before, after);
          return { fires, extra: row };
        },
      };
    },
  };
}
