import { describe, expect, it } from 'vitest';
import { jointBackwardError } from '../../src/diagnostics/index.ts';
import { denseSolve, product, relativeError, trueResidual } from '../support/algebra.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { describeWithMatrices, publicMatrix } from '../support/matrices.js';
import {
  blockRhs,
  blockRhsUpTo,
  convection20,
  diagonal,
  fromEntries,
  scaledValues,
  tridiagonal,
  variableConvection,
  wellPosed,
} from '../support/problems.js';
import {
  blockResidual,
  expectWithin,
  frobenius,
  orthonormalized,
  referenceTools,
  residualsOf,
  twoNorm,
} from '../support/reference.js';

const A = convection20();
const [f1, f2, f3, f4, f5, f6] = blockRhsUpTo(6);
const B = [f1, f2, f3];
const dependent = [...B, f1.map((value, i) => value + f2[i])];
const graded = [f1, f2, f3, f4].map((f, j) => scaledValues(f, 2 ** (-5 * j)));

/** Symmetric Gauss-Seidel for A, as a caller would write it. */
function gaussSeidel(x) {
  const y = Float64Array.from(x);
  const sweep = (rows, own) => {
    for (const row of rows) {
      y[row] *= own;
      for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++)
        if ((A.colIdx[k] - row) * (rows[0] - row) > 0) y[row] -= A.values[k] * y[A.colIdx[k]];
      y[row] /= 4;
    }
  };
  sweep([...y.keys()], 1);
  sweep([...y.keys()].toReversed(), 4);
  return y;
}
const sgs = { type: 'sgs', ordering: 'natural' };

const sum = (values) => values.reduce((total, value) => total + value, 0);
/** As [width, steps] runs. */
const runsOf = (widths) =>
  widths.reduce((runs, width) => {
    if (runs.at(-1)?.[0] === width) runs.at(-1)[1]++;
    else runs.push([width, 1]);
    return runs;
  }, []);
const simpler = (form) => ({ type: 'simpler-block-gmres', form });
const deflated = (options) => ({ type: 'deflated-block-gmres', ...options });

describe.each(BACKENDS)('block GMRES on %s', (backend) => {
  const { run, after, close, onCpu } = referenceTools(backend);
  /** Tolerances near the floor of f32 give its counts only in full precision. */
  const narrow = (matrix, rhs, atol, options, more) =>
    run(matrix, rhs, {
      method: deflated(options),
      rtol: 0,
      atol,
      trace: true,
      precision: 'extended',
      ...more,
    });

  it.each([
    ['block-fgmres'],
    [simpler('classical')],
    [simpler('residual-based')],
    [simpler('deflated')],
    [deflated()],
  ])('%j has the iterates of block GMRES', async (method) => {
    for (const [steps, expected] of [
      [1, 4.46333519e-1],
      [10, 6.044347959e-2],
      [20, 1.351298446e-2],
    ])
      close(
        blockResidual(
          A,
          B,
          await after(steps, A, B, { method, preconditioner: onCpu ? 'jacobi' : 'none' }),
        ),
        expected,
      );
  });

  longOnGpu(backend)(
    'the deflated simpler form multiplies only independent directions',
    async () => {
      const options = {
        method: simpler('deflated'),
        atol: 1e-9 * frobenius(dependent),
        restart: 50,
        trace: true,
        precision: 'extended',
      };
      close(blockResidual(A, dependent, await after(10, A, dependent, options)), 6.091346713e-2);
      expect(
        (await after(2 * 49, A, dependent, { ...options, precision: 'mixed', trace: false }))
          .converged,
      ).toBe(true);
      const result = await after(49, A, dependent, options);
      expect(runsOf(result.traces.width)).toEqual([
        [3, 45],
        [2, 4],
      ]);
      expect(blockResidual(A, dependent, result)).toBeLessThan(1e-8);
    },
  );

  longOnGpu(backend)('takes 187 products against 368 on graded columns', async () => {
    const result = await narrow(A, graded, 1e-6, { basisSize: 60 });
    expect(sum(result.traces.width)).toBe(187);
    expect(runsOf(result.traces.width)).toEqual([
      [4, 25],
      [3, 10],
      [2, 19],
      [1, 19],
    ]);
    close(twoNorm(residualsOf(A, graded, result.x)), 9.197552e-7, { digits: 7 });
    expect(
      sum((await narrow(A, graded, 1e-6, { basisSize: 60, criterion: 'none' })).traces.width),
    ).toBe(368);
  });

  longOnGpu(backend)(
    'takes the products of f64 in mixed precision, at tolerances that f32 holds',
    async () => {
      const products = async (rhs, atol) =>
        sum((await narrow(A, rhs, atol, { basisSize: 60 }, { precision: 'mixed' })).traces.width);
      expect(await products(graded, 1e-4)).toBe(108);
      expect(await products(dependent, 1e-4)).toBe(154);
    },
  );

  it.each(['residual', 'basis'])('the %s criterion finds an exact breakdown', async (criterion) => {
    const rhs = [f1, product(A, product(A, product(A, f1))), f2];
    const result = await narrow(A, rhs, 1e-8, { criterion }, { maxIterations: 8 });
    expect(runsOf(result.traces.width)).toEqual([
      [3, 3],
      [2, 5],
    ]);
    close(twoNorm(residualsOf(A, rhs, result.x)), 5.201223e-1, { digits: 7, f32: 1e-6 });
  });

  it('relative stopping solves the small difference of two columns too', async () => {
    const near = [f1, f1.map((value, i) => value + 1e-4 * f2[i]), f3];
    const differenceLeft = async (relative) => {
      const { x } = await run(A, near, { method: deflated({ relative }), rtol: 1e-5, restart: 8 });
      return trueResidual(
        A,
        x[1].map((value, i) => 1e4 * (value - x[0][i])),
        f2,
      );
    };
    expect(await differenceLeft(true)).toBeLessThan(1e-5);
    expect(await differenceLeft(false)).toBeGreaterThan(1e-3);
  });

  const small = variableConvection(20);
  const smallRhs = B.map((f) =>
    product(
      small,
      f.map((value) => value + 0.5),
    ),
  );

  longOnGpu(backend).each([
    ['block-gmres', 1.446146437e-2, 1.097497056e-3, 18],
    [{ type: 'weighted-block-gmres', weights: 'product' }, 1.552627924e-2, 1.602932548e-3, 20],
    ['weighted-block-gmres', 1.456752132e-2, 1.295777148e-3, 18],
    [{ type: 'weighted-block-gmres', weights: 'sum' }, 1.453824588e-2, 1.235507022e-3, 18],
    [{ type: 'weighted-block-gmres', weights: 'max' }, 1.451821661e-2, 1.191195798e-3, 17],
    ['seed-gmres', 7.896274484e-1, 1.367227305e-2, 41],
    [{ type: 'seed-gmres', weights: 'largest-column' }, 7.931338407e-1, 1.452665008e-2, 40],
  ])('%j has the known cycles', async (method, one, three, cycles) => {
    const options = { method, restart: 10 };
    // In f32 the weights have a floor, which the reference lacks.
    const residual = async (count) =>
      blockResidual(
        small,
        smallRhs,
        await after(10 * count, small, smallRhs, { ...options, precision: 'extended' }),
      );
    close(await residual(1), one, { digits: 9, f32: 1e-6 });
    close(await residual(3), three, { digits: 8, f32: 1e-6 });
    const result = await run(small, smallRhs, { ...options, rtol: 1e-10 });
    expect(result).toMatchObject({ converged: true, precision: onCpu ? 'f64' : 'mixed' });
    // The reference stops on the Frobenius norm, and this on every column.
    if (onCpu) expectWithin(Math.ceil(result.iterations / 10), cycles - 1, cycles + 1);
  });

  longOnGpu(backend).each([
    [{ type: 'weighted-block-gmres', weights: 'product' }, 8, 9],
    ['weighted-block-gmres', 8, 9],
    [{ type: 'weighted-block-gmres', weights: 'sum' }, 8, 9],
    ['seed-gmres', 17, 17],
  ])('%j takes the known cycles to 1e-5', async (method, least, most) => {
    const reached = async (cycles) =>
      blockResidual(
        small,
        smallRhs,
        await after(10 * cycles, small, smallRhs, { method, restart: 10 }),
      ) <= 1e-5;
    expect([await reached(least - 1), await reached(most)]).toEqual([false, true]);
  });

  it('BMinPert has the known backward errors, below those of block GMRES', async () => {
    for (const [x0, preconditioner, steps, least, residual, ofGmres] of [
      [undefined, 'none', 1, 2.789936055, 4.663667513e-1, 2.906913958],
      [undefined, 'none', 10, 1.383389097e-1, 6.188551459e-2, 1.412919784e-1],
      [undefined, 'none', 20, 2.882756045e-2, 1.355155013e-2, 2.890984912e-2],
      [[f4, f5, f6], 'none', 10, 1.895158675e-1, 7.853933425e-2, 1.936824705e-1],
      [[f4, f5, f6], sgs, 5, 6.201371987e-2, 2.853068363e-2, 6.252963396e-2],
    ]) {
      const result = await after(steps, A, B, { method: 'bminpert', x0, preconditioner });
      close(jointBackwardError(A, result.x, B), least, { f32: 1e-5 });
      close(blockResidual(A, B, result), residual);
      const gmres = await after(steps, A, B, { method: 'block-gmres', x0, preconditioner });
      close(jointBackwardError(A, gmres.x, B), ofGmres, { f32: 1e-5 });
    }
    const restarted = await after(30, A, B, { method: 'bminpert', restart: 10 });
    close(jointBackwardError(A, restarted.x, B), 0.016526489, { digits: 8 });
    const fom = await after(10, A, B, { method: 'block-fom' });
    close(jointBackwardError(A, fom.x, B), 0.248448205, { digits: 9 });
  });

  it('BMinPert sharpens three channels, and tends to block GMRES for small ones', async () => {
    const entries = Array.from({ length: 64 }, (_, i) =>
      [0.55, 0.25, 0.12, 0.08].map((value, k) => [i, i + k, value]),
    );
    const K = fromEntries(
      64,
      64,
      entries.flat().filter(([, col]) => col < 64),
    );
    const signal = [0, 1, 2].map((c) =>
      Array.from({ length: 64 }, (_, i) => ((i * (c + 2) + 5 * c * c) % 17) / 16),
    );
    const blurred = signal.map((channel) => product(K, channel));
    const { x } = await after(5, K, blurred, { method: 'bminpert' });
    close(jointBackwardError(K, x, blurred), 5.784787e-3, { digits: 7 });
    close(
      relativeError(
        x.flatMap((column) => [...column]),
        signal.flat(),
      ),
      7.203488e-3,
      { digits: 7, f32: 1e-3 },
    );
    const tiny = B.map((f) => scaledValues(f, 1e-12));
    close(blockResidual(A, tiny, await after(10, A, tiny, { method: 'bminpert' })), 6.044347959e-2);
  });

  longOnGpu(backend).each([
    [simpler('classical')],
    [simpler('deflated')],
    [deflated({ criterion: 'basis' })],
    [{ type: 'seed-gmres', weights: 'product' }],
  ])('%j solves complex systems with a preconditioner', async (method) => {
    const { A: matrix, b } = wellPosed({ complex: true });
    const rhs = [b, { re: b.im, im: b.re }, blockRhs(1, 49)];
    const { x } = await run(matrix, rhs, {
      method,
      rtol: 1e-11,
      preconditioner: 'jacobi',
      restart: 6,
    });
    rhs.forEach((column, j) =>
      expect(relativeError(x[j], denseSolve(matrix, column))).toBeLessThan(1e-9),
    );
  });

  describeWithMatrices('on sherman5 with ILU(0)', () => {
    longOnGpu(backend)('takes 70 products against 80', async () => {
      const matrix = await publicMatrix('sherman5.mtx');
      const rhs = orthonormalized(blockRhsUpTo(5, matrix.rows));
      const more = { preconditioner: { type: 'ilu0', sweeps: 'exact' } };
      const result = await narrow(matrix, rhs, 1e-6, { basisSize: 75 }, more);
      expect(runsOf(result.traces.width)).toEqual([
        [5, 12],
        [4, 1],
        [3, 1],
        [2, 1],
        [1, 1],
      ]);
      close(twoNorm(residualsOf(matrix, rhs, result.x)), 6.30431e-7, { digits: 6, f32: 1e-3 });
      const plain = await narrow(matrix, rhs, 1e-6, { basisSize: 75, criterion: 'none' }, more);
      expect([result, plain].map(({ traces }) => sum(traces.width))).toEqual([70, 80]);
    });
  });
});

describe('block GMRES in f64', () => {
  const { run, after, close } = referenceTools('cpu');

  it.each([
    ['orthonormal', 200, 168, 175, 7.29433e-7],
    ['orthonormal', 60, 292, 415, 9.282429e-7],
    ['graded', 200, 129, 168, 6.775674e-7],
  ])(
    '%s columns in a basis of %i take %i products against %i',
    async (kind, basisSize, narrowed, plain, left) => {
      const rhs = kind === 'graded' ? graded : orthonormalized(blockRhsUpTo(5));
      const solved = (criterion) =>
        run(A, rhs, {
          method: deflated({ basisSize, criterion }),
          rtol: 0,
          atol: 1e-6,
          trace: true,
        });
      const result = await solved('residual');
      expect([result, await solved('none')].map(({ traces }) => sum(traces.width))).toEqual([
        narrowed,
        plain,
      ]);
      close(twoNorm(residualsOf(A, rhs, result.x)), left, { digits: 7 });
    },
  );

  it('BMinPert takes a preconditioner that changes from step to step', async () => {
    let calls = 0;
    const apply = (x, y) => y.set(Math.floor(calls++ / 3) % 2 === 0 ? gaussSeidel(x) : x);
    const options = {
      method: 'bminpert',
      x0: [f4, f5, f6],
      preconditioner: { rows: 400, cols: 400, apply },
    };
    const result = await after(6, A, B, options);
    close(jointBackwardError(A, result.x, B), 1.04792603e-1);
    close(blockResidual(A, B, result), 4.655066671e-2);
  });

  it('more columns remove more awkward eigenvalues', async () => {
    const matrix = diagonal([
      0.001,
      0.002,
      0.003,
      ...Array.from({ length: 197 }, (_, i) => 1 + (9 * i) / 196),
    ]);
    for (const [count, steps] of [
      [1, 63],
      [2, 51],
      [3, 43],
      [4, 38],
    ]) {
      const rhs = blockRhsUpTo(count, 200);
      const first = async (k) =>
        (await after(k, matrix, rhs, { method: 'block-gmres', restart: 70 })).columns[0]
          .relativeResidual;
      expect([(await first(steps - 1)) > 1e-8, (await first(steps)) <= 1e-8]).toEqual([true, true]);
    }
  });

  it('beats separate runs on the Toeplitz matrix of Simoncini and Gallopoulos', async () => {
    const [matrix, rhs] = [tridiagonal(200, 2, 5.1, 3), blockRhsUpTo(2, 200)];
    for (const [method, steps, norms] of [
      ['block-gmres', 10, [0.57188388, 0.7231055]],
      ['gmres', 10, [0.57280087, 0.72611434]],
      ['block-gmres', 50, [0.01163163, 0.01358954]],
      ['gmres', 50, [0.01540292, 0.0160374]],
    ]) {
      const { x } = await after(steps, matrix, rhs, { method, restart: 50 });
      residualsOf(matrix, rhs, x).forEach((r, j) => close(frobenius([r]), norms[j], { digits: 7 }));
    }
  });

  it('BMinPert takes 11 cycles where block GMRES takes 12', async () => {
    for (const [method, cycles] of [
      ['bminpert', 11],
      ['block-gmres', 12],
    ]) {
      const reached = async (count) =>
        blockResidual(A, B, await after(10 * count, A, B, { method, restart: 10 })) <= 1e-8;
      expect([await reached(cycles - 1), await reached(cycles)]).toEqual([false, true]);
    }
  });

  it.each([
    ['classical', 5.796e3],
    ['residual-based', 15.69],
  ])('the %s simpler form traces the known condition of U', async (form, condition) => {
    const { traces } = await after(20, A, B, { method: simpler(form), trace: true });
    close(traces.condition[19], condition, { digits: 4 });
  });

  it('ends after n/s steps', async () => {
    const [matrix, rhs] = [tridiagonal(12, 2, 5.1, 3), blockRhsUpTo(3, 12)];
    const result = (steps) => after(steps, matrix, rhs, { method: 'block-gmres' });
    close(blockResidual(matrix, rhs, await result(3)), 0.199498575, { digits: 9 });
    expect(blockResidual(matrix, rhs, await result(4))).toBeLessThan(1e-13);
  });
});
