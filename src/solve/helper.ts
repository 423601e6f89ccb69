// The solves that find null vectors. They neither look for null spaces nor have helpers of their own.
import { compacted } from '../operators/system-matrix.js';
import { Problem } from '../problem/problem.js';
import type { HelperFor } from '../rank/null-vectors.js';
import { solveColumns } from './many-columns.js';
import { parseMethod } from './options.js';
import { PlanRunner } from './plan-runner.js';

const HELPER_STEPS = 2000;

export function helpersFor(
  { options, extras }: Problem,
  signal: AbortSignal | undefined,
): HelperFor {
  const { backend, device, memoryLimit } = options;
  const own = { backend, device, memoryLimit, maxIterations: HELPER_STEPS };
  return (A, nullSpace) => {
    const { rows } = A;
    const problem = new Problem(compacted(A), own, { overrides: extras.overrides });
    const runner = new PlanRunner(problem, { rows, solves: 2 }, parseMethod({}, rows).settings, {
      firstLook: () => Promise.resolve({ nullSpace, askedFactors: true }),
    });
    return {
      async solve(b, rtol) {
        await problem.hardware.acquire(problem.A);
        const rule = problem.stopRule(rows, true, { ...own, rtol, signal });
        return (await solveColumns(runner, [b], [], rule)).columns[0].answer.current.x;
      },
      destroy: () => runner.cache.release(),
    };
  };
}
