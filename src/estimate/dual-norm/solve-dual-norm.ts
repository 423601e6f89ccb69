// The entry point for methods whose own residual is the dual norm that the stopping rule needs.
import { DEVICE_RULES, RUN_RULES } from '../../api/options.js';
import type { DeviceOptions, RunOptions } from '../../api/types.js';
import type { Matrix, RealMatrix } from '../../matrix/linear-operator.js';
import { toVector, type Values, type Vector } from '../../matrix/values.js';
import { checkOptions, integer, type Rules } from '../../option-checks.js';
import { NORM_RULES, type NormOptions, parseNormOptions } from '../../stopping/dual-norm.js';
import { normFor, NormMatrix, pauseFor } from '../../stopping/norm-matrix.js';
import { ScaledSystem } from '../scaled-system.js';
import { search, type Summary } from '../search.js';
import { DualNormDriver } from './dual-norm-driver.js';
import {
  chooseMethod,
  DEFAULT_RESTART,
  DUAL_METHOD,
  DUAL_METHODS,
  type DualMethodName,
} from './methods.js';
import { NULL_SPACE, parseNullSpace, withoutNullSpace } from './null-space.js';

export interface DualNormOptions extends NormOptions, DeviceOptions, RunOptions {
  /** Default 'auto': the shortest recurrence that A and H allow. */
  method?: DualMethodName | 'auto';
  /** Steps per cycle of 'gmres'. Default 100. */
  restart?: number;
  /** Vectors that A and Aᴴ map to zero, such as a constant pressure. x keeps clear of them. */
  nullSpace?: readonly ArrayLike<number>[];
}

export interface DualNormResult<X = Vector> extends Summary {
  x: X;
  /** ‖r‖_H⁻¹/(stability·‖x‖_H), recomputed in f64. */
  rule: { name: 'hinv'; value: number };
  /** ‖b − Ax‖₂/‖b‖₂, recomputed. */
  relativeResidual: number;
  /** The method's ‖r‖_H⁻¹ at the start and after each step. */
  history: number[];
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
  const system = new ScaledSystem(A, options, 'gmres', {}, parsed.inverse);
  const b = system.parse(rhs, 'b');
  const x0 = options.x0 === undefined ? undefined : system.parse(options.x0, 'x0');
  const nullSpace = parseNullSpace(options.nullSpace, system.rows);
  const matrix = normFor(system.A, parsed.H);
  const name = chooseMethod(wish, system.A, matrix, parsed.inverse);
  return system.open(async () => {
    const H = new NormMatrix(matrix);
    const inverse = await withoutNullSpace(
      await H.invert(parsed.inverse, pauseFor(options.signal)),
      H,
      nullSpace,
    );
    const driver = new DualNormDriver(system, {
      H,
      inverse,
      method: DUAL_METHODS[name],
      restart,
      b,
      x0,
      stability,
    });
    const summary = await search(system, driver);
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
