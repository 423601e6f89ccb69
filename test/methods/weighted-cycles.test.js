// Experiment 4 of Elbouyahyaoui and Heyouni (2018): 10,000 unknowns and thousands of block steps.
import { expect, it } from 'vitest';
import { longDescribe } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { ones, scaledValues, variableConvection } from '../support/problems.js';
import { blockResidual, expectWithin, referenceTools } from '../support/reference.js';

const A = variableConvection(100);
const B = [0, 1, 2, 3, 4].map((j) =>
  ones(A.rows).map((_, i) => Math.sin(0.5 + (2 * Math.PI * (i + j)) / A.rows)),
);

longDescribe.each(BACKENDS)('cycles of 20 steps to 1e-10 on %s', (backend) => {
  const { run, after, close } = referenceTools(backend);
  const cycles = async (method, rhs = B) => {
    const result = await run(A, rhs, { method, restart: 20, rtol: 1e-10, precision: 'extended' });
    expect(result.converged).toBe(true);
    return Math.ceil(result.iterations / 20);
  };

  // B has rank 2, so three directions of the block are rounding noise. In NumPy, rescaling B moves
  // the first count by 2.
  it('weighted block GMRES takes 89 against 98', async () => {
    expectWithin(await cycles('weighted-block-gmres'), 87, 91);
    expectWithin(await cycles('block-gmres'), 96, 100);
  });

  // The columns of B have equal norms, so rounding would choose the first seed.
  const untied = B.map((b, j) => scaledValues(b, 1 - j / 1024));
  const weightedSeed = { type: 'seed-gmres', weights: 'largest-column' };

  it('weighted seed GMRES has the residual of NumPy after 20 cycles', async () => {
    const options = { method: weightedSeed, restart: 20, precision: 'extended' };
    close(blockResidual(A, untied, await after(400, A, untied, options)), 2.0148352e-3, {
      digits: 8,
      f32: 1e-6,
    });
  });

  // The weights feed rounding errors back, and these grow a thousandfold in 20 cycles. Math.sin differs
  // in the last bit between browsers. In NumPy, 60 such changes of B give 119 cycles on average, with a
  // standard deviation of 1.4, and this allows four of those.
  it('weighted seed GMRES takes about 119 against 139', async () => {
    expectWithin(await cycles(weightedSeed, untied), 114, 124);
    expectWithin(await cycles('seed-gmres', untied), 137, 141);
  });
});
