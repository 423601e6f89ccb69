import { describe, expect, it } from 'vitest';
import { planEigenpairs } from '../../src/planner/eigen-plans.ts';
import { nextFitPlan, planFit } from '../../src/planner/fit-plans.ts';
import { CALLERS_GPU, diffusion, GPU_AT_HAND, NO_GPU, ONE_SENTENCE } from './facts.js';

const namesOf = (plans) => plans.map(({ method, backend }) => `${method} ${backend}`);

describe('the plans for eigenvalues', () => {
  const LOWEST = { k: 6, which: 'smallest', method: 'auto', nearShift: false, sized: false };

  it.each([
    ['a tiny matrix', {}, diffusion(10, 2), GPU_AT_HAND, 'dense cpu'],
    ['a surface', {}, diffusion(200, 2), GPU_AT_HAND, 'shift-invert cpu'],
    ['a large volume', {}, diffusion(120, 3), NO_GPU, 'lobpcg cpu'],
    ["a caller's GPU", {}, diffusion(200, 2), CALLERS_GPU, 'lobpcg webgpu'],
    ['a shift', { nearShift: true }, diffusion(50, 2), GPU_AT_HAND, 'shift-invert cpu'],
    ['the top', { which: 'largest' }, diffusion(200, 2), GPU_AT_HAND, 'lanczos webgpu'],
  ])('start as suits %s', async (_, changes, matrix, hardware, expected) => {
    const plans = await planEigenpairs({ ...LOWEST, ...changes }, matrix, hardware);
    expect(namesOf(plans)[0]).toBe(expected);
    for (const { why, cost } of plans) {
      expect(why).toMatch(ONE_SENTENCE);
      expect(cost.step).toBeGreaterThan(0);
    }
  });

  it('never factor an operator', async () => {
    expect(namesOf(await planEigenpairs(LOWEST, undefined, NO_GPU))).toEqual(['lanczos cpu']);
    await expect(planEigenpairs({ ...LOWEST, nearShift: true }, undefined, NO_GPU)).rejects.toThrow(
      /sigma needs the entries/,
    );
  });
});

describe('the plans for least squares', () => {
  const TASK = { rows: 3000, cols: 1000, rtol: 1e-8, maxSteps: 5000, mayPrecondition: true };
  const [EVEN, UNEVEN] = [1, 1e6].map((spread) => ({ entries: 20_000, spread }));

  it('factor on the CPU, and not at all for a GPU that the caller chose', () => {
    const plans = planFit(TASK, EVEN, GPU_AT_HAND);
    expect(namesOf(plans)).toEqual([
      'steps webgpu',
      'normal-factors cpu',
      'more-steps webgpu',
      'qr cpu',
    ]);
    for (const { why } of plans) expect(why).toMatch(ONE_SENTENCE);
    expect(namesOf(planFit(TASK, EVEN, CALLERS_GPU))).not.toContain('normal-factors webgpu');
    expect(namesOf(planFit(TASK, undefined, NO_GPU))).toEqual(['steps cpu']);
  });

  it.each([
    [{}, EVEN, 'steps', 'max-iterations', 'normal-factors'],
    [{}, EVEN, 'steps', 'converged', 'qr'],
    [{ rtol: 1e-4 }, EVEN, 'steps', 'converged', undefined],
    [{ rtol: 1e-4 }, UNEVEN, 'steps', 'converged', 'normal-factors'],
    [{}, EVEN, 'normal-factors', 'max-iterations', 'more-steps'],
    [{ limited: true, maxSteps: 20 }, EVEN, 'steps', 'max-iterations', undefined],
    [{}, UNEVEN, 'qr', 'stagnation', 'scaled-columns'],
    [{}, EVEN, 'qr', 'stagnation', undefined],
  ])('with %j and %j go from %s and %s to %s', (changes, matrix, from, reason, expected) => {
    const task = { ...TASK, ...changes };
    const plans = planFit(task, matrix, NO_GPU);
    const done = plans.find(({ method }) => method === from);
    const next = nextFitPlan(plans, done, { reason, steps: 20, fitsData: false }, task);
    expect(next?.method).toBe(expected);
  });
});
