// The entry point for one output cᴴA⁻¹b of a linear system.
import type { Overrides } from '../api/placement.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import type { Values, Vector } from '../matrix/values.js';
import { arnoldiForm } from '../methods/forms/arnoldi.js';
import { type FormMethod, leftPreconditioned } from '../methods/forms/form.js';
import { glsqrForm } from '../methods/forms/glsqr.js';
import { cgnrForm, normalBicgForm, polarizationForm } from '../methods/forms/normal-equations.js';
import { checkOptions, integer, oneOf, type Rules } from '../option-checks.js';
import { FORM_RULES, type FormOptions, FormProblem } from './form-problem.js';
import {
  callerValue,
  callerValues,
  type FormSummary,
  type FormValue,
  search,
} from './form-search.js';
import type { Iterates } from './iterates.js';
import { PrimalDual } from './primal-dual.js';
import { settledValue } from './primal-dual-rule.js';
import { Settling } from './settling.js';
import { TwinRuns } from './twin-runs.js';

const COMPETITORS = {
  arnoldi: arnoldiForm,
  glsqr: glsqrForm,
  polarization: polarizationForm,
  cgnr: cgnrForm,
  'normal-bicg': normalBicgForm,
} satisfies Record<string, FormMethod>;

export interface BilinearFormOptions extends FormOptions {
  /** Default 'bicg'. */
  method?: 'bicg' | keyof typeof COMPETITORS;
  /** Steps per cycle of 'arnoldi'. Default 100. */
  restart?: number;
}

export interface BilinearFormResult<Value = FormValue, History = Vector> extends FormSummary {
  value: Value;
  /** Its `value` estimates the absolute error; Infinity if too few steps were taken to tell. */
  rule: { name: 'delayed-sum'; value: number };
  /** The method's value at the start and after each step. */
  history: History;
  /** ‖b − Ax‖₂/‖b‖₂ in f64, for the x behind the value. Only 'bicg' has one. */
  relativeResidual?: number;
  method: NonNullable<BilinearFormOptions['method']>;
}

const RULES: Rules<BilinearFormOptions> = {
  method: oneOf(['bicg', ...Object.keys(COMPETITORS)]),
  restart: integer(1),
  ...FORM_RULES,
};

const DEFAULT_RESTART = 100;
/** A sum in f32 is not worth trying for less. */
const F32_REACH = 1e-4;

/** cᴴA⁻¹b, in about half the steps of a solve. `rtol` and `atol` bound the value's estimated error. */
export function bilinearForm(
  A: SparseMatrix<Float64Array> | (LinearOperator & { complex?: false }),
  b: ArrayLike<number>,
  c: ArrayLike<number>,
  options?: BilinearFormOptions & { x0?: ArrayLike<number>; y0?: ArrayLike<number> },
): Promise<BilinearFormResult<number, Float64Array>>;
export function bilinearForm(
  A: SparseMatrix | LinearOperator,
  b: Values,
  c: Values,
  options?: BilinearFormOptions,
): Promise<BilinearFormResult>;
export function bilinearForm(
  A: SparseMatrix | LinearOperator,
  b: Values,
  c: Values,
  options?: BilinearFormOptions,
): Promise<BilinearFormResult> {
  return bilinearFormWith({ A, b, c }, options, {});
}

export async function bilinearFormWith(
  input: ConstructorParameters<typeof FormProblem>[0],
  given: BilinearFormOptions | undefined,
  overrides: Overrides,
): Promise<BilinearFormResult> {
  const options = checkOptions(given, RULES, 'bilinearForm');
  const { method = 'bicg', delay } = options;
  const problem = new FormProblem(input, { restart: DEFAULT_RESTART, ...options }, overrides);
  const result = await problem.run((start) =>
    method === 'bicg'
      ? byBicg(problem, start, delay)
      : byCompetitor(problem, start, delay, COMPETITORS[method]),
  );
  return { ...result, method };
}

type Found = Omit<BilinearFormResult, 'method'>;

async function byBicg(problem: FormProblem, start: Iterates, delay?: number): Promise<Found> {
  const driver = new PrimalDual(problem, settledValue(problem, delay), start);
  const summary = await search(problem, driver);
  return {
    value: callerValue(problem, driver.current.value),
    rule: { name: 'delayed-sum', value: driver.judgement.value },
    history: callerValues(problem, driver.sums),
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
  const driver = new TwinRuns(
    problem,
    leftPreconditioned(method),
    new Settling(problem, delay),
    start,
  );
  const tooFine = problem.precision === 'mixed' && problem.tolerance(1) < F32_REACH;
  const summary = await search(problem, driver, tooFine ? 'extended' : problem.precision);
  return {
    value: callerValue(problem, driver.sums[driver.steps]),
    rule: { name: 'delayed-sum', value: problem.sizeToCaller(driver.error) },
    history: callerValues(problem, driver.sums),
    ...summary,
  };
}
