// The WebAssembly kernels against the plain loops that replace them where WebAssembly is forbidden.
import { expect, it, vi } from 'vitest';
import {
  convectionDiffusion2d,
  helmholtz2d,
  poisson2d,
  powerLawGraph,
} from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import { relativeError } from '../support/algebra.js';
import { blockRhs, wellPosed } from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';

it.each([
  ['gmres', 'ilu0', convectionDiffusion2d(131)],
  ['bicgstab', 'jacobi', powerLawGraph(1001, { shift: 1 })],
  ['gmres', 'ilu0', helmholtz2d(91, { absorption: 1 })],
  ['gmres', 'amg', wellPosed({ hermitian: false, complex: true, size: 33 }).A],
])('%s with %s takes the same steps either way', async (method, preconditioner, A) => {
  // Loading the library anew leaves no instance from an earlier run.
  const run = async () => {
    vi.resetModules();
    const fresh = await import('../../src/index.ts');
    return fresh.solve(A, blockRhs(1, A.rows), {
      method,
      preconditioner,
      rtol: 0,
      maxIterations: 9,
    });
  };
  const wasm = watchWasm();
  const fast = await run();
  expect(wasm.started).toBeGreaterThan(0);
  wasm.forbid();
  expect(relativeError((await run()).x, fast.x)).toBeLessThan(1e-11);
  expect(fast.relativeResidual).toBeLessThan(0.1);
});

it('a solve in the memory of another gives the same bits', async () => {
  const options = { backend: 'cpu', method: 'bicgstab', rtol: 0, maxIterations: 9 };
  const run = (A) => solve(A, blockRhs(1, A.rows), options);
  const fresh = await run(poisson2d(99));
  await run(convectionDiffusion2d(103));
  const wasm = watchWasm();
  expect((await run(poisson2d(99))).x).toEqual(fresh.x);
  expect(wasm.started).toBe(0);
});
