// The entry point for methods whose own residual is the dual norm that the stopping rule needs.
import type { Matrix, RealMatrix } from '../../matrix/linear-operator.js';
import {
  parseOptionalVector,
  parseVector,
  toVector,
  type Values,
  type Vector,
} from '../../matrix/values.js';
import { parseSystem } from '../../operators/system-matrix.js';
import { checkOptions, integer, type Rules } from '../../option-checks.js';
import { DEVICE_RULES, RUN_RULES } from '../../problem/options.js';
import type { DeviceOptions, RunOptions } from '../../problem/types.js';
import { pauseFor } from '../../yield.js';
import { type Summary, withEstimateProblem } from '../estimate-problem.js';
import { DualNormDriver } from './dual-norm-driver.js';
import {
  chooseMethod,
  DEFAULT_RESTART,
  DUAL_METHOD,
  DUAL_METHODS,
  type DualMethodName,
} from './methods.js';
import { normFor, NormMatrix } from './norm-matrix.js';
import { NULL_SPACE, parseNullSpace, withoutNullSpace } from './null-space.js';
import { NORM_RULES, type NormOptions, parseNormOptions } from './rule.js';

export interface DualNormOptions extends NormOptions, DeviceOptions, RunOptions {
  /** The iteration to use. Default 'auto': the shortest recurrence that A and H allow. */
  method?: DualMethodName | 'auto';
  /** Steps per cycle of 'gmres'. Default 100. */
  restart?: number;
  /** Vectors that A and Aᴴ map to zero, such as a constant pressure. x keeps clear of them. */
  nullSpace?: readonly ArrayLike<number>[];
}

export interface DualNormResult<X = Vector> extends Summary {
  /** The solution, or the last iterate if it did not converge. */
  x: X;
  /** ‖r‖_H⁻¹/(stability·‖x‖_H), recomputed in f64. */
  rule: {
    /** The name of the stopping rule. */
    name: 'hinv';
    /** The figure that the rule compares with the tolerance. */
    value: number;
  };
  /** ‖b − Ax‖₂/‖b‖₂, recomputed. */
  relativeResidual: number;
  /** The method's ‖r‖_H⁻¹ at the start and after each step. */
  history: number[];
  /** The method that gave the result. */
  method: DualMethodName;
}

export const DUAL_NORM_RULES: Rules<DualNormOptions> = {
  method: DUAL_METHOD,
  restart: integer(1),
  nullSpace: NULL_SPACE,
  ...NORM_RULES,
  ...RUN_RULES,
  ...DEVICE_RULES,
};

/** Solves Ax = b, preconditioned by H, until ‖r‖_H⁻¹ ≤ max(rtol·stability·‖x‖_H, atol). */
export function solveDualNorm(
  A: RealMatrix,
  b: ArrayLike<number>,
  options?: DualNormOptions & { x0?: ArrayLike<number> },
): Promise<DualNormResult<Float64Array>>;
export function solveDualNorm(
  A: Matrix,
  b: Values,
  options?: DualNormOptions,
): Promise<DualNormResult>;
export async function solveDualNorm(
  A: Matrix,
  rhs: Values,
  given?: DualNormOptions,
): Promise<DualNormResult> {
  const options = checkOptions(given, DUAL_NORM_RULES, 'solveDualNorm');
  const { method: wish = 'auto', restart = DEFAULT_RESTART, stability = 1 } = options;
  const parsed = parseNormOptions(options);
  const square = parseSystem(A);
  const [b, x0] = [
    parseVector(rhs, 'b', square.rows),
    parseOptionalVector(options.x0, 'x0', square.rows),
  ];
  const nullSpace = parseNullSpace(options.nullSpace, square.rows);
  const matrix = normFor(square, parsed.H);
  const name = chooseMethod(wish, square, matrix, parsed.inverse);
  const extras = { specs: [parsed.inverse], vectors: [b, x0] };
  return withEstimateProblem(square, options, 'gmres', extras, async (problem) => {
    const H = new NormMatrix(matrix);
    const inverse = await withoutNullSpace(
      await H.invert(parsed.inverse, pauseFor(options.signal)),
      H,
      nullSpace,
    );
    const driver = new DualNormDriver(problem, {
      H,
      inverse,
      method: DUAL_METHODS[name],
      restart,
      b,
      x0,
      stability,
    });
    const summary = await problem.search(driver);
    const { x, value, relativeResidual, history } = driver;
    return {
      x: toVector(x),
      ...summary,
      rule: { name: 'hinv', value },
      relativeResidual,
      history,
      method: name,
    };
  });
}
