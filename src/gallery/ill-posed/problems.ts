// Ill-posed problems with known solutions and noisy data.
import { RowBuilder } from '../../matrix/builder.js';
import { multiply } from '../../matrix/csr.js';
import type { RealArray } from '../../matrix/fields.js';
import { realMatrix, type BuiltMatrix } from '../../matrix/sparse-matrix.js';
import {
  checkArgument,
  checkOptions,
  integer,
  oneOf,
  optionError,
  POSITIVE,
} from '../../option-checks.js';
import { checkGrid } from '../stencil.js';
import { type BlurOperator, blurOperator, type BlurOptions, GAUSSIAN_RULES } from './blur.js';
import { EQUATIONS, type Parameters } from './integral-equations.js';
import { NOISE_RULES, type NoiseOptions, type NoisyData, perturb } from './noise.js';

export type IllPosedName = keyof typeof EQUATIONS;

export interface IllPosedOptions extends NoiseOptions, Parameters {}

/** `b` is Ax plus noise of norm `noiseNorm`. */
export interface IllPosed<Matrix = BuiltMatrix<RealArray>> extends NoisyData {
  /** The matrix. */
  A: Matrix;
  /** The true solution. */
  x: Float64Array;
}

const OWNERS: Record<string, IllPosedName> = { example: 'deriv2', depth: 'gravity', kappa: 'heat' };

/** An integral equation of the first kind in one variable, as a full n × n matrix. */
export function illPosedProblem(name: IllPosedName, n: number, given?: IllPosedOptions): IllPosed {
  checkArgument(name, oneOf(Object.keys(EQUATIONS)), 'The name');
  checkGrid([n, n], 1);
  const rules = { ...NOISE_RULES, example: integer(1, 3), depth: POSITIVE, kappa: POSITIVE };
  const options = checkOptions(given, rules, 'illPosedProblem');
  for (const [option, owner] of Object.entries(OWNERS)) {
    if (option in options && name !== owner)
      throw optionError(`Option ${option} belongs to '${owner}', not to '${name}'.`);
  }
  const equation = EQUATIONS[name](n, options);
  const builder = new RowBuilder(n, false, n * n);
  for (let i = 1; i <= n; i++) {
    for (let j = 1; j <= n; j++) {
      const value = equation.entry(i, j);
      if (value !== 0) builder.add(j - 1, value, 0);
    }
    builder.endRow();
  }
  const A = builder.finish(n);
  const x = Float64Array.from({ length: n }, (_, j) => equation.solution(j + 1));
  return { A: realMatrix(A), x, ...perturb(multiply(A, { re: x }).re, options) };
}

/** Hansen's n × n picture of two ellipses, a triangle and a cross, row after row, under a blur. */
export function blurProblem(
  n: number,
  given?: NoiseOptions & Pick<BlurOptions, 'sigma' | 'radius' | 'device'>,
): IllPosed<BlurOperator> {
  const options = checkOptions(given, { ...NOISE_RULES, ...GAUSSIAN_RULES }, 'blurProblem');
  const { sigma, radius, device } = options;
  const A = blurOperator(n, n, { sigma, radius, device });
  const [a, b, c, d] = [2, 3, 6, 12].map((parts) => Math.round(n / parts));
  const pixel = (i: number, j: number): number => {
    const [down, across] = [i - (a + d + c + 1), j - (a + c + 1)];
    if (Math.abs(down) <= c && Math.abs(across) <= c) return down === 0 || across === 0 ? 4 : 0;
    const [p, q] = [i - b - d, j - 1];
    if (Math.min(p, q) >= 1 && Math.max(p, q) <= b) return q >= p ? 3 : 0;
    const ellipse = (row: number): number =>
      ((Math.abs(i - row - 0.5) + 0.5) / c) ** 2 + ((Math.abs(j - 2 * b + 0.5) + 0.5) / b) ** 2;
    return ellipse(2 * c) < 0.6 ? 2 : Number(ellipse(c + 2) < 1);
  };
  const x = Float64Array.from({ length: n * n }, (_, k) =>
    pixel(Math.floor(k / n) + 1, (k % n) + 1),
  );
  const exact = new Float64Array(n * n);
  A.apply(x, exact);
  return { A, x, ...perturb(exact, options) };
}
