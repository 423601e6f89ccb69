// Experiment 4 of Elbouyahyaoui and Heyouni (2018): 10,000 unknowns and thousands of block steps.
import { describe, expect, it } from 'vitest';
import { BACKENDS } from '../support/devices.js';
import { ones, variableConvection } from '../support/problems.js';
import { expectWithin, referenceTools } from '../support/reference.js';

const A = variableConvection(100);
const B = [0, 1, 2, 3, 4].map((j) =>
  ones(A.rows).map((_, i) => Math.sin(0.5 + (2 * Math.PI * (i + j)) / A.rows)),
);

describe.each(BACKENDS)('cycles of 20 steps to 1e-10 on %s', { timeout: 1_200_000 }, (backend) => {
  const { run } = referenceTools(backend);
  const cycles = async (method) => {
    const result = await run(A, B, { method, restart: 20, rtol: 1e-10, precision: 'extended' });
    expect(result.converged).toBe(true);
    return Math.ceil(result.iterations / 20);
  };

  // B has rank 2, so three directions of the block are rounding noise. In NumPy, rescaling B moves
  // the first count by 2.
  it('weighted block GMRES takes 89 against 98', async () => {
    expectWithin(await cycles('weighted-block-gmres'), 87, 91);
    expectWithin(await cycles('block-gmres'), 96, 100);
  });

  it('weighted seed GMRES takes 117 against 139', async () => {
    expectWithin(await cycles({ type: 'seed-gmres', weights: 'largest-column' }), 115, 119);
    expectWithin(await cycles('seed-gmres'), 137, 141);
  });
});
