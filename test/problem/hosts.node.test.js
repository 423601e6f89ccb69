// Hosts that differ from a plain page: Jest's sandbox lacks some globals, and has a realm of its own.
import { runInNewContext } from 'node:vm';
import { expect, it, onTestFinished, vi } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import { expectError } from '../support/errors.js';

const foreign = (array) => runInNewContext(`${array.constructor.name}.from(array)`, { array });
const A = poisson2d(50);
const b = Float64Array.from({ length: A.rows }, (_, i) => Math.sin(i));

it('lets timers run without MessageChannel', async () => {
  vi.stubGlobal('MessageChannel', undefined);
  onTestFinished(() => vi.unstubAllGlobals());
  const endless = { method: 'gmres', restart: 2, rtol: 0, maxIterations: 1e9 };
  const signal = AbortSignal.timeout(60);
  await expect(
    solve(poisson2d(200), new Float64Array(4e4).fill(1), { ...endless, backend: 'cpu', signal }),
  ).rejects.toMatchObject({ name: 'TimeoutError' });
});

it('takes arrays from another realm, and answers with arrays of its own', async () => {
  const [rowPtr, colIdx, values] = [A.rowPtr, A.colIdx, A.values].map(foreign);
  const options = { backend: 'cpu', method: 'direct' };
  const { x } = await solve({ ...A, rowPtr, colIdx, values }, foreign(b), options);
  expect(x).toBeInstanceOf(Float64Array);
  expect(x).toEqual((await solve(A, b, options)).x);
});

it('knows a promise from another realm', async () => {
  await expectError(
    () => solve(A, runInNewContext('Promise.resolve()')),
    'invalid-vector',
    /await/,
  );
  const late = { rows: 2, cols: 2, apply: runInNewContext('async () => {}') };
  await expectError(
    () => solve(late, [1, 1], { backend: 'cpu' }),
    'invalid-matrix',
    /before it returns/,
  );
});
