// The entry point for one output cᴴA⁻¹b of a linear system.
import type { Matrix, RealMatrix } from '../../matrix/linear-operator.js';
import type { Values, Vector } from '../../matrix/values.js';
import type { FormMethod } from '../../methods/forms/form.js';
import { CHECKED_LATER, checkOptions, integer, type Rules } from '../../option-checks.js';
import type { Overrides } from '../../problem/hardware.js';
import type { Summary } from '../estimate-problem.js';
import { type FormMethodName, type FormMethodOption, parseFormMethod } from './competitors.js';
import {
  FORM_RULES,
  type FormInput,
  type FormOptions,
  FormProblem,
  type FormValue,
  withFormProblem,
} from './form-problem.js';
import type { Iterates } from './iterates.js';
import { settledValue } from './primal-dual-rule.js';
import { PrimalDual } from './primal-dual.js';
import { Settling } from './settling.js';
import { TwinRuns } from './twin-runs.js';

export interface BilinearFormOptions extends FormOptions {
  /** The iteration to use. Default 'bicg'. */
  method?: FormMethodOption;
  /** Steps per cycle of 'arnoldi'. Default 100. */
  restart?: number;
}

export interface BilinearFormResult<Value = FormValue, History = Vector> extends Summary {
  /** The estimate of cᴴA⁻¹b. */
  value: Value;
  /** Its `value` estimates the absolute error; Infinity if too few steps were taken to tell. */
  rule: {
    /** The name of the stopping rule. */
    name: 'delayed-sum';
    /** The estimated absolute error. */
    value: number;
  };
  /** The method's value at the start and after each step. */
  history: History;
  /** ‖b − Ax‖₂/‖b‖₂ in f64, for the x behind the value. Only 'bicg' has one. */
  relativeResidual?: number;
  /** The method that gave the result. */
  method: FormMethodName;
  /** The name of the preconditioner that was used. */
  preconditioner: string;
}

const RULES: Rules<BilinearFormOptions> = {
  method: CHECKED_LATER,
  restart: integer(1),
  ...FORM_RULES,
};

/** A sum in f32 is not worth trying for less. */
const F32_REACH = 1e-4;

/** cᴴA⁻¹b, without a full solve. `rtol` and `atol` bound the value's estimated error. */
export function bilinearForm(
  A: RealMatrix,
  b: ArrayLike<number>,
  c: ArrayLike<number>,
  options?: BilinearFormOptions & { x0?: ArrayLike<number>; y0?: ArrayLike<number> },
): Promise<BilinearFormResult<number, Float64Array>>;
export function bilinearForm(
  A: Matrix,
  b: Values,
  c: Values,
  options?: BilinearFormOptions,
): Promise<BilinearFormResult>;
export function bilinearForm(
  A: Matrix,
  b: Values,
  c: Values,
  options?: BilinearFormOptions,
): Promise<BilinearFormResult> {
  return bilinearFormWith({ A, b, c }, options, {});
}

export async function bilinearFormWith(
  input: FormInput,
  given: BilinearFormOptions | undefined,
  overrides: Overrides,
): Promise<BilinearFormResult> {
  const options = checkOptions(given, RULES, 'bilinearForm');
  const { method = 'bicg', restart, delay } = options;
  const { name, competitor } = parseFormMethod(method, restart);
  return withFormProblem(input, options, overrides, async (problem, start) => {
    const result = await (competitor
      ? byCompetitor(problem, start, delay, competitor)
      : byBicg(problem, start, delay));
    return { ...result, method: name, preconditioner: problem.plan.preconditioner.type };
  });
}

type Found = Omit<BilinearFormResult, 'method' | 'preconditioner'>;

async function byBicg(problem: FormProblem, start: Iterates, delay?: number): Promise<Found> {
  const driver = new PrimalDual(problem, settledValue(problem, delay), start);
  const summary = await problem.search(driver);
  return {
    value: problem.callerValue(driver.current.value),
    rule: { name: 'delayed-sum', value: driver.judgement.value },
    history: problem.callerValues(driver.sums),
    relativeResidual: driver.current.primal.relative,
    ...summary,
  };
}

async function byCompetitor(
  problem: FormProblem,
  start: Iterates,
  delay: number | undefined,
  method: FormMethod,
): Promise<Found> {
  const driver = new TwinRuns(problem, method, new Settling(problem, delay), start);
  const summary = await problem.search(driver, problem.tolerance(1) < F32_REACH);
  return {
    value: problem.callerValue(driver.sums[driver.steps]),
    rule: { name: 'delayed-sum', value: problem.callerSize(driver.error) },
    history: problem.callerValues(driver.sums),
    ...summary,
  };
}
