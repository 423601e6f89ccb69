import { describe, expect, it } from 'vitest';
import { nextStep } from '../../src/planner/next-step.ts';
import { planForAnyValues } from '../../src/planner/frame-plans.ts';
import { planSolve } from '../../src/planner/solve-plans.ts';
import { beatsFactors } from '../../src/planner/trial.ts';
import { CALLERS_GPU, diffusion, GPU_AT_HAND, NO_GPU, ONE_SENTENCE } from './facts.js';

const plan = (matrix, hardware, task = {}) =>
  planSolve({ rows: matrix?.rows ?? 100, solves: 1, ...task }, matrix, hardware);
const nameOf = ({ method, preconditioner, factors, backend }) =>
  `${method} ${(factors ?? preconditioner).type} ${backend}`;
const first = async (...given) => nameOf((await plan(...given))[0]);

const SADDLE = { signedDiagonal: false, fullDiagonal: false, offDiagonalWeight: Infinity };

describe('the choice between the CPU and a GPU', () => {
  it.each([
    ['a large grid to the GPU', diffusion(100, 3), 1, 'cg amg webgpu'],
    ['one solve on a small grid to the CPU', diffusion(32, 3), 1, 'cg amg cpu'],
    ['many solves on a middling grid to the GPU', diffusion(45, 3), 100, 'cg amg webgpu'],
    ['a tiny matrix to factors on the CPU', diffusion(20, 2), 1, 'direct lu cpu'],
  ])('sends %s', async (_, matrix, solves, expected) => {
    expect(await first(matrix, GPU_AT_HAND, { solves })).toBe(expected);
  });

  it('says which side is predicted to be faster only where there was a choice', async () => {
    const whyOn = async (hardware) => (await plan(diffusion(100, 3), hardware))[0].why;
    expect(await whyOn(GPU_AT_HAND)).toMatch(/GPU is predicted to be faster/);
    expect(await whyOn(NO_GPU)).not.toMatch(/GPU/);
  });

  it('never goes back to the CPU as the matrix grows', async () => {
    const sides = [];
    for (let side = 10; side <= 160; side += 10)
      sides.push((await plan(diffusion(side, 3), GPU_AT_HAND))[0].backend);
    expect(sides).toEqual(sides.toSorted((a, b) => a.localeCompare(b)));
    expect(new Set(sides).size).toBe(2);
  });

  it.each([
    [NO_GPU, 'cpu'],
    [CALLERS_GPU, 'webgpu'],
  ])('keeps every plan on the only side that is allowed', async (hardware, backend) => {
    for (const task of [{}, { method: 'direct' }, { preconditioner: { type: 'ilut' } }])
      for (const one of await plan(diffusion(30, 2), hardware, task))
        expect(one.backend).toBe(backend);
  });

  it.each([
    ['a definite', { diffusiveShare: 0.5 }, ['cg cholesky webgpu', 'gmres lu webgpu']],
    ['a nonsymmetric', { diffusiveShare: 0.5, hermitian: false }, ['gmres lu webgpu']],
    ['a saddle-point', SADDLE, ['gmres lu webgpu']],
    ['a diffusive', {}, ['cg amg webgpu', 'cg cholesky webgpu']],
  ])(
    "gives %s matrix on a caller's GPU complete factors before any sweeps",
    async (_, changes, expected) => {
      const plans = await plan(diffusion(150, 2, changes), CALLERS_GPU, { solves: 30 });
      expect(plans.slice(0, expected.length).map(nameOf)).toEqual(expected);
    },
  );

  it("iterates on a caller's GPU where factors would take too long", async () => {
    const matrix = diffusion(60, 3, { diffusiveShare: 0.5 });
    expect(await first(matrix, CALLERS_GPU)).toBe('cg fsai webgpu');
  });

  it('applies complete factors on a GPU at hand only for very many solves', async () => {
    const matrix = diffusion(400, 2, SADDLE);
    const firstFor = async (solves) => nameOf((await plan(matrix, GPU_AT_HAND, { solves }))[0]);
    expect([await firstFor(30), await firstFor(3000)]).toEqual([
      'direct lu cpu',
      'gmres lu webgpu',
    ]);
  });

  it('leaves triangular solves to the CPU where it may', async () => {
    const plans = await plan(diffusion(100, 3), GPU_AT_HAND);
    const serial = plans.filter((one) => /ilut|ict|lu/.test(nameOf(one)));
    expect(new Set(serial.map(({ backend }) => backend))).toEqual(new Set(['cpu']));
  });
});

describe('Cholesky factors that the GPU makes', () => {
  const SOLID = { diffusiveShare: 0.5, hasBlocks: () => true };
  const [small, large] = [diffusion(150, 2, SOLID), diffusion(50, 3, SOLID)];
  const makerOf = ({ factors, preconditioner }) =>
    factors ? (factors.onDevice ? 'device' : 'host') : preconditioner.type;
  const makers = async (...given) => (await plan(...given)).slice(0, 2).map(makerOf).join(' ');
  const frames = { solves: 30, renewable: true };
  const named = { method: 'cg', preconditioner: { type: 'cholesky' } };

  it.each([
    ["come first for a caller's frames", small, CALLERS_GPU, frames, 'device host'],
    [
      'do so on a software adapter too',
      small,
      { ...CALLERS_GPU, gpu: 'software' },
      frames,
      'device host',
    ],
    ['leave diffusion to multigrid', diffusion(150, 2), CALLERS_GPU, frames, 'amg host'],
    ['are not for a complex matrix', { ...small, complex: true }, CALLERS_GPU, frames, 'host host'],
    ['do not pay for one small solve', small, CALLERS_GPU, named, 'cholesky'],
    ['pay for one large solve', large, GPU_AT_HAND, named, 'device cholesky'],
    [
      "beat the host's on a large mesh",
      diffusion(1000, 2, { ...SOLID, entries: 2e6 }),
      GPU_AT_HAND,
      {},
      'device host',
    ],
    ['follow a large iteration that fails', diffusion(100, 3), GPU_AT_HAND, {}, 'amg device'],
    ["serve 'direct' on a chosen GPU", large, CALLERS_GPU, { method: 'direct' }, 'device host'],
    ["leave 'direct' in f64 elsewhere", large, GPU_AT_HAND, { method: 'direct' }, 'host'],
  ])('%s', async (_, matrix, hardware, task, expected) => {
    expect(await makers(matrix, hardware, task)).toBe(expected);
  });

  it('follow values from a buffer, within the time that an iteration would take', () => {
    const plansFor = (matrix) =>
      planForAnyValues({ rows: matrix.rows, ...frames }, matrix, CALLERS_GPU);
    expect(plansFor(small).map(makerOf)).toEqual(['device', 'fsai', 'jacobi']);
    expect(plansFor(diffusion(150, 2)).map(makerOf)).toEqual(['amg', 'fsai', 'jacobi']);
    expect(plansFor(small)[0].factors.maxWork).toBeGreaterThan(10 * 150 ** 3);
    expect(plansFor(large)[0].factors.maxWork).toBeLessThan(5 * 50 ** 6);
  });
});

describe('the plans for a linear system', () => {
  it('have a cost and one sentence each, and are the same every time', async () => {
    for (const hardware of [NO_GPU, GPU_AT_HAND, CALLERS_GPU]) {
      for (const changes of [{}, SADDLE, { hermitian: false }, { offDiagonalWeight: 0.5 }]) {
        for (const task of [{}, { method: 'gmres' }, { preconditioner: { type: 'jacobi' } }]) {
          const given = [diffusion(60, 3, changes), hardware, task].map(Object.freeze);
          const plans = await plan(...given);
          expect(await plan(...given)).toEqual(plans);
          for (const { why, cost } of plans) {
            expect(why).toMatch(ONE_SENTENCE);
            expect(cost.setup + cost.steps * cost.step).toBeGreaterThan(0);
          }
        }
      }
    }
  });

  it('follow a first iteration with complete factors of bounded work', async () => {
    const [, second] = await plan(diffusion(100, 3), NO_GPU);
    expect(nameOf(second)).toBe('direct lu cpu');
    expect(second.factors.maxWork).toBeLessThan(Infinity);
  });

  it('take factors for a decaying solution, and not beyond the memory', async () => {
    const matrix = diffusion(28, 3, { decaysFrom: () => true });
    expect(await first(matrix, NO_GPU)).toBe('cg amg cpu');
    expect(await first(matrix, NO_GPU, { pointSource: 0 })).toBe('direct lu cpu');
    const cramped = { ...NO_GPU, memoryLimit: 1e6 };
    expect(await first(matrix, cramped, { pointSource: 0 })).toBe('cg amg cpu');
  });

  it('do not ask for an analysis that could not change the choice', async () => {
    const matrix = diffusion(100, 3, { offDiagonalWeight: 0.3, analysis: undefined });
    expect(await first(matrix, NO_GPU)).toBe('cg jacobi cpu');
  });

  it('iterate if a stopping rule follows the steps', async () => {
    expect(await first(diffusion(20, 2), NO_GPU, { followsSteps: true })).toBe('cg ict cpu');
  });

  it.each([
    ['jacobi', {}, ['cg', 'minres', 'gmres']],
    ['jacobi', SADDLE, ['minres', 'gmres']],
    ['amg', SADDLE, ['gmres', 'bicgstab']],
    ['ilut', {}, ['gmres', 'bicgstab']],
    ['solver', {}, ['fgmres']],
  ])('match the methods to the symmetry of %s', async (type, changes, methods) => {
    const plans = await plan(diffusion(30, 2, changes), NO_GPU, { preconditioner: { type } });
    expect(plans.map(({ method }) => method)).toEqual(methods);
  });

  it('transform only what the caller has left open', async () => {
    const order = Int32Array.of(1, 0);
    const matrix = diffusion(100, 3, {
      spread: 1e20,
      meanBandwidth: 3e5,
      narrowerOrder: async () => order,
    });
    const changesFor = async (task) => {
      const [one] = await plan(matrix, NO_GPU, task);
      return [Boolean(one.equilibrate), Boolean(one.order)];
    };
    expect(await changesFor({})).toEqual([true, true]);
    expect(await changesFor({ renewable: true })).toEqual([true, false]);
    expect(await changesFor({ keepsUnits: true })).toEqual([false, false]);
    expect(await changesFor({ method: 'cg' })).toEqual([false, false]);
  });

  it('give up a named method only if the matrix lacks its symmetry', async () => {
    const patienceWith = async (hermitian) =>
      (await plan(diffusion(30, 2, { hermitian }), NO_GPU, { method: 'cg' }))[0].patience;
    expect(await patienceWith(true)).toBe(Infinity);
    expect(await patienceWith(false)).toBeLessThan(1000);
  });

  it('assume nothing of an operator, and refuse to factor it', async () => {
    expect((await plan(undefined, NO_GPU)).map(nameOf)).toEqual([
      'bicgstab none cpu',
      'gmres none cpu',
    ]);
    await expect(plan(undefined, NO_GPU, { method: 'direct' })).rejects.toThrow(/entries of A/);
  });
});

describe('the step after a plan', () => {
  const STALLED = {
    outcome: 'stagnation',
    factored: false,
    isLastPlan: false,
    stepsSpent: false,
    open: true,
    atFloor: false,
    settled: false,
    noise: 0,
    mayExamine: true,
    nearlyDone: false,
    extensions: 0,
  };

  it.each([
    [{ outcome: 'converged', open: false, atFloor: true }, 'stop'],
    [{}, 'next-plan'],
    [{ outcome: 'too-large' }, 'next-plan'],
    [{ atFloor: true }, 'stop'],
    [{ outcome: 'max-iterations', stepsSpent: true }, 'stop'],
    [{ outcome: 'max-iterations', nearlyDone: true }, 'extend'],
    [{ outcome: 'max-iterations', nearlyDone: true, extensions: 2 }, 'next-plan'],
    [{ isLastPlan: true }, 'examine-rank'],
    [{ isLastPlan: true, mayExamine: false }, 'stop'],
    [{ factored: true }, 'examine-rank'],
    [{ noise: 1e-3 }, 'examine-rank'],
    [{ factored: true, noise: 1e-3, atFloor: true, settled: true }, 'stop'],
  ])('after %j is %s', (changes, expected) => {
    expect(nextStep({ ...STALLED, ...changes })).toBe(expected);
  });
});

describe('multigrid that has missed its expected steps', () => {
  async function goesOn(matrix, stepsLeft, solves = 1, hardware = NO_GPU) {
    const plans = await plan(matrix, hardware, { solves });
    expect(plans.slice(0, 2).map(nameOf)).toEqual(['cg amg cpu', 'direct lu cpu']);
    expect(plans[0].trialSteps).toBeLessThan(100);
    return beatsFactors(plans, { stepsLeft, solves }, matrix, hardware);
  }

  it('goes on if its end is near, and gives way to factors if it is far', async () => {
    expect(await goesOn(diffusion(40, 3), 50)).toBe(true);
    expect(await goesOn(diffusion(40, 3), 5000)).toBe(false);
  });

  it('goes on at any pace if the factors would not fit', async () => {
    expect(await goesOn(diffusion(40, 3), 5000, 1, { ...NO_GPU, memoryLimit: 2 ** 24 })).toBe(true);
  });
});
