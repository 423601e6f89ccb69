import { describe, expect, it } from 'vitest';
import { convectionDiffusion2d } from '../../src/gallery/index.ts';
import { denseSolve, norm, pairs, relativeError } from '../support/algebra.js';
import { BACKENDS } from '../support/devices.js';
import {
  cyclicShift,
  dense,
  diagonal,
  ones,
  tichy,
  tridiagonal,
  unitVector,
  wellPosed,
  zhouWalker,
} from '../support/problems.js';
import { referenceTools } from '../support/reference.js';

const ORTHOGONALIZATIONS = ['classical', 'modified', 'householder'];
const GMRES_FORMS = [
  'gmres',
  'simpler-gmres',
  'givens-free-gmres',
  ...ORTHOGONALIZATIONS.map((orthogonalization) => ({ type: 'gmres', orthogonalization })),
];

/** Example 6.1 of Brown (1991), whose Hessenberg matrices of odd order are singular. */
const skew = (shift = 0) => tridiagonal(40, -1, shift, 1);
const ends = (last) => ones(40).map((_, i) => Math.SQRT1_2 * ({ 0: 1, 39: last }[i] ?? 0));

describe.each(BACKENDS)('the Arnoldi family on %s', (backend) => {
  const { run, after, close, onCpu } = referenceTools(backend);
  const [A, b] = [zhouWalker(10, 5, 20), ones(100)];

  it.each(GMRES_FORMS.map((method) => [method]))('%j has the iterates of GMRES', async (method) => {
    close((await after(5, A, b, { method })).relativeResidual, 6.296155661e-1);
    const ten = await after(10, A, b, { method });
    close(ten.relativeResidual, 3.015934197e-1);
    close(ten.history[10], 3.015934197e-1);
    close((await after(15, A, b, { method, restart: 5 })).relativeResidual, 1.154580031e-2);
    if (onCpu) close((await after(20, A, b, { method })).relativeResidual, 7.747664946e-5);
  });

  it('range-restricted GMRES counts the residual outside its basis', async () => {
    const method = 'rrgmres';
    for (const [steps, expected] of [
      [5, 9.756868049e-1],
      [10, 9.585591862e-1],
    ]) {
      const result = await after(steps, A, b, { method });
      close(result.relativeResidual, expected);
      close(result.history[steps], expected);
      expect(result.matvecs).toBe(steps + 2);
    }
    close((await after(20, A, b, { method })).relativeResidual, 1.607478768e-3, { f32: 2e-3 });
    close((await after(15, A, b, { method, restart: 5 })).relativeResidual, 9.746116538e-1);
  });

  it('range-restricted GMRES finds the shortest solution of a singular system', async () => {
    const solution = async (method) =>
      (await after(3, diagonal([1, 2, 3, 0]), ones(4), { method })).x;
    const bound = onCpu ? 1e-13 : 1e-5;
    expect(relativeError(await solution('rrgmres'), [1, 1 / 2, 1 / 3, 0])).toBeLessThan(bound);
    expect(relativeError(await solution('gmres'), [1, 1 / 2, 1 / 3, 11 / 6])).toBeLessThan(bound);
  });

  it.each(ORTHOGONALIZATIONS)('%s orthogonalization reaches 1e-10', async (orthogonalization) => {
    const { A: small, b: rhs } = wellPosed({ hermitian: false, complex: true });
    for (const type of ['gmres', 'fom', 'rrgmres', 'simpler-gmres']) {
      const method = { type, orthogonalization };
      const result = await run(small, rhs, {
        method,
        rtol: 1e-11,
        preconditioner: 'jacobi',
        restart: 12,
      });
      expect(relativeError(result.x, denseSolve(small, rhs))).toBeLessThan(1e-9);
    }
    const method = { type: 'gmres', orthogonalization };
    const closing = await run(diagonal([1, 2, 3, 1, 2, 3]), ones(6), { method, rtol: 1e-5 });
    expect(closing).toMatchObject({ converged: true, iterations: 3 });
    const whole = await run(cyclicShift(4), unitVector(4, 0), { method });
    expect(relativeError(whole.x, unitVector(4, 3))).toBeLessThan(1e-8);
  });

  it('the skew tridiagonal case has its closed forms, in both histories', async () => {
    const options = { restart: 40, trace: true, rtol: 1e-5 };
    for (const method of ['gmres', 'fom']) {
      const { traces, history, x } = await run(skew(), ends(-1), { ...options, method });
      expect(history).toHaveLength(41);
      for (let k = 1; k < 20; k++) {
        for (const step of [2 * k, 2 * k + 1])
          close(traces.gmresResidual[step - 1], 1 / Math.sqrt(k + 1), { digits: 13, f32: 2e-6 });
        close(traces.fomResidual[2 * k - 1], 1, { digits: 13, f32: 1e-5 });
        expect(traces.fomResidual[2 * k]).toBe(Infinity);
        expect(traces.cosine[2 * k]).toBeLessThan(onCpu ? 1e-14 : 1e-6);
        close(history[2 * k], method === 'fom' ? 1 : 1 / Math.sqrt(k + 1), { f32: 1e-5 });
      }
      expect(relativeError(x, ones(40).fill(Math.SQRT1_2))).toBeLessThan(1e-5);
    }
  });

  it('a stagnant step does not end a cycle without rotations', async () => {
    const result = await after(38, skew(), ends(-1), { method: 'givens-free-gmres', restart: 40 });
    close(result.relativeResidual, 1 / Math.sqrt(20));
  });

  it("FOM and GMRES have Brown's residuals", async () => {
    const boundary = (a) =>
      tridiagonal(40, a * 41 ** 2 - 20.5, -2 * a * 41 ** 2, a * 41 ** 2 + 20.5);
    for (const [matrix, rhs, steps, restart, gmres, fom] of [
      [skew(0.05), ends(-1), 1, 40, 9.987523389e-1, 2e1],
      [skew(0.05), ends(-1), 9, 40, 4.368262601e-1, 3.960293013],
      [skew(0.05), ends(-1), 10, 40, 3.978579905e-1, 9.636518354e-1],
      [skew(0.05), ends(-1), 39, 40, 1.64533845e-1, 8.513003975e-1],
      [skew(0.05), ends(-1), 50, 10, 1.370438318e-1, 5.598394542e-1],
      [skew(0.5), ends(-1), 20, 40, 7.128538816e-3, 1.140883951e-2],
      [skew(), ends(-1), 50, 10, 2.326022931e-1, 6.599997845e-1],
      [tridiagonal(40, 1, 0.05, 1), ends(1), 10, 40, 4.094928987e-1, 1.038725437],
      [tridiagonal(40, 1, 0.05, 1), ends(1), 19, 40, 3.142458357e-1, 2.084978889],
      [boundary(0.1), ones(40), 20, 40, 5.946695074e-1, 2.298396345],
      [boundary(0.001), ones(40), 10, 40, 8.707453203e-1, 4.184563713],
    ]) {
      close(
        (await after(steps, matrix, rhs, { method: 'gmres', restart })).relativeResidual,
        gmres,
      );
      close((await after(steps, matrix, rhs, { method: 'fom', restart })).relativeResidual, fom);
    }
  });

  it('the residuals of FOM determine those of GMRES', async () => {
    const { A: matrix, b: rhs } = wellPosed({ hermitian: false, complex: true });
    const fom = await after(12, matrix, rhs, { method: 'fom', trace: true });
    const gmres = await after(12, matrix, rhs, { method: 'gmres' });
    close(fom.history[12], fom.relativeResidual, { f32: 1e-3 });
    for (let k = 1; k <= 12; k++) {
      close(gmres.history[k] ** -2, gmres.history[k - 1] ** -2 + fom.history[k] ** -2);
      close(fom.traces.cosine[k - 1], gmres.history[k] / fom.history[k]);
    }
  });

  it('FOM falls back on the GMRES iterate where its matrix is singular', async () => {
    const matrix = dense([
      [1, 1, 0],
      [1, 1, 1],
      [0, 1, 1],
    ]);
    const { x } = await after(2, matrix, unitVector(3, 0), { method: 'fom' });
    expect(relativeError(x, [0.5, 0, 0])).toBeLessThan(1e-6);
    const [shift, e1] = [cyclicShift(8), unitVector(8, 0)];
    const cut = await run(shift, e1, { method: 'fom', restart: 7 });
    expect(cut).toMatchObject({ reason: 'stagnation', relativeResidual: 1 });
    expect(await run(shift, e1, { method: 'fom' })).toMatchObject({
      converged: true,
      iterations: 8,
    });
  });

  it("has Tichý's values, and stops on the backward error", async () => {
    const { A: matrix, b: rhs } = tichy();
    const fom = await run(matrix, rhs, { method: 'fom', restart: 50 });
    close(fom.history[4], 1.1353217, { digits: 8 });
    close(fom.history[12], 1.1244146e-1, { digits: 8, f32: 1e-5 });
    if (onCpu) expect(fom.iterations).toBe(36);
    const result = await run(matrix, rhs, {
      method: 'gmres',
      stop: 'backward-error',
      rtol: 4.4e-4,
    });
    expect(result).toMatchObject({
      converged: true,
      iterations: 12,
      rule: { name: 'backward-error' },
    });
    close(result.rule.value, 4.3026637e-4, { digits: 8 });
    close(result.relativeResidual, 8.4036572e-2, { digits: 8 });
  });

  it.each(['fom', 'rrgmres', 'simpler-gmres', 'givens-free-gmres'])(
    '%s reaches 1e-10 on convection-diffusion',
    async (method) => {
      const matrix = convectionDiffusion2d(16);
      const result = await run(matrix, ones(256), { method, rtol: 1e-10 });
      expect(result).toMatchObject({ converged: true, precision: onCpu ? 'f64' : 'mixed' });
    },
  );
});

describe('on the CPU', () => {
  const { run, after, close } = referenceTools('cpu');

  it.each(ORTHOGONALIZATIONS)(
    'GMRES takes 80 steps with %s orthogonalization',
    async (orthogonalization) => {
      const A = convectionDiffusion2d(32, { diffusion: 1, velocity: [Math.SQRT1_2, Math.SQRT1_2] });
      const method = { type: 'gmres', orthogonalization };
      const result = await run(A, ones(1024), { method, restart: 100, rtol: 1e-6 });
      expect(result.iterations).toBe(80);
      close(result.relativeResidual, 9.753475e-7, { digits: 7 });
    },
  );

  it("GMRES and its range-restricted form have the known residuals on Shaw's problem", async () => {
    const s = Array.from({ length: 64 }, (_, i) => Math.PI * ((i + 0.5) / 64 - 0.5));
    const rows = s.map((p) =>
      s.map((q) => {
        const z = Math.PI * (Math.sin(p) + Math.sin(q));
        return (Math.PI / 64) * ((Math.cos(p) + Math.cos(q)) * (z ? Math.sin(z) / z : 1)) ** 2;
      }),
    );
    const x = s.map((p) => 2 * Math.exp(-6 * (p - 0.8) ** 2) + Math.exp(-2 * (p + 0.5) ** 2));
    const b = rows.map((row) => row.reduce((sum, entry, j) => sum + entry * x[j], 0));
    for (const [method, expected] of [
      ['gmres', [5.670085408, 0.8620612289, 0.02876086296]],
      ['rrgmres', [4.583482543, 0.6053411491, 0.02385485484]],
    ]) {
      const { history } = await after(5, dense(rows), b, { method });
      expected.forEach((value, i) => close(history[2 * i + 1] * norm(pairs(b)), value));
    }
  });
});
