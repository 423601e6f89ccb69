// The entry point for a primal and a dual system, solved together until their goal is accurate.
import { add, type Complex, modulus, sub } from '../../dense/complex.js';
import { range } from '../../dense/matrix.js';
import { show } from '../../errors.js';
import type { Matrix, RealMatrix } from '../../matrix/linear-operator.js';
import { largestPart, norm } from '../../matrix/numbers.js';
import type { Values, Vector } from '../../matrix/values.js';
import {
  checkOptions,
  either,
  FUNCTION,
  integer,
  oneOf,
  optionError,
  type Rules,
} from '../../option-checks.js';
import { unlessAborted } from '../../scheduler/batches.js';
import {
  DEFAULT_DELAY,
  FORM_RULES,
  FormProblem,
  type FormValue,
  withFormProblem,
} from '../forms/form-problem.js';
import type { Iterates } from '../forms/iterates.js';
import { PrimalDual } from '../forms/primal-dual.js';
import { type GoalCriterion, residualCriterion, sumOf, valueCriterion } from './criteria.js';
import { GoalLog, largestEta } from './log.js';
import { goalRule } from './rule.js';
import {
  GOAL_RULES,
  type GoalOptions,
  type GoalResult,
  type GoalState,
  type GoalTest,
} from './types.js';

const RULES: Rules<GoalOptions> = {
  stop: either(oneOf(GOAL_RULES), FUNCTION),
  checkEvery: integer(1),
  ...FORM_RULES,
};

const DEFAULT_CHECK = 100;

/** Solves Ax = b and Aᴴy = c in one run of BiCG, until the goal cᴴA⁻¹b is accurate enough. */
export function solveGoal(
  A: RealMatrix,
  b: ArrayLike<number>,
  c: ArrayLike<number>,
  options?: GoalOptions<number, Float64Array> & { x0?: ArrayLike<number>; y0?: ArrayLike<number> },
): Promise<GoalResult<number, Float64Array>>;
export function solveGoal(
  A: Matrix,
  b: Values,
  c: Values,
  options?: GoalOptions,
): Promise<GoalResult>;
export async function solveGoal(
  A: Matrix,
  b: Values,
  c: Values,
  given?: object,
): Promise<GoalResult> {
  const options = checkOptions<GoalOptions>(given, RULES, 'solveGoal');
  const { stop = 'sigma', delay = DEFAULT_DELAY, checkEvery } = options;
  if (checkEvery && typeof stop !== 'function')
    throw optionError(`Option checkEvery needs a function as stop, but stop is ${show(stop)}.`);
  return withFormProblem({ A, b, c }, options, {}, async (problem, start) => {
    if (stop === 'eta') requireWarmStart(start);
    const { sides } = problem.meter;
    const log = new GoalLog(problem, [sides.b, sides.c].map(norm));
    const preconditioned = problem.plan.preconditioner.type !== 'none';
    const criterion =
      typeof stop === 'function'
        ? callersCriterion(problem, stop, checkEvery ?? DEFAULT_CHECK, delay)
        : stop === 'residual' || stop === 'preconditioned-residual'
          ? residualCriterion(problem, preconditioned && stop !== 'residual')
          : valueCriterion(problem, log, stop, delay);
    const driver = new PrimalDual(problem, goalRule(log, criterion), start);
    const summary = await problem.search(driver);
    const { value, iteration } = driver.judgement;
    return {
      ...stateOf(problem, driver.current),
      ...summary,
      preconditioner: problem.plan.preconditioner.type,
      rule: { name: typeof stop === 'function' ? 'custom' : stop, value, iteration },
      ...curves(problem, log, driver, delay),
    };
  });
}

function requireWarmStart({ primal, dual }: Iterates): void {
  if ([primal, dual].some((side) => side.solved || largestPart(side.solution) > 0)) return;
  throw optionError(
    "Rule 'eta' needs x0 or y0: from a zero start it is met at every step, whatever the error. Use 'sigma'.",
  );
}

function callersCriterion(
  problem: FormProblem,
  test: GoalTest,
  every: number,
  delay: number,
): GoalCriterion {
  let asked = 0;
  return {
    every,
    async judge({ current, terms, usable, exact, rounding }) {
      const iteration = terms.length;
      const zeta = exact ? 0 : usable < delay ? Infinity : modulus(sumOf(terms.slice(-delay)));
      const estimate = problem.callerSize(Math.max(zeta, rounding));
      const value = estimate + problem.callerSize(largestEta(current));
      const due =
        iteration > asked && (iteration % every === 0 || iteration === problem.rule.maxIterations);
      if (!due && !exact) return { met: false, value, iteration };
      asked = iteration;
      const answer: unknown = await unlessAborted(
        Promise.resolve(test({ ...stateOf(problem, current), iteration, estimate })),
        problem.rule.signal,
      );
      if (typeof answer !== 'boolean')
        throw optionError(
          `The function stop must return true or false, but it returned ${show(answer)}.`,
        );
      return { met: answer, value, iteration };
    },
  };
}

function stateOf(problem: FormProblem, { primal, dual, value, eta, dualEta }: Iterates): GoalState {
  const number = (one: Complex): FormValue => problem.callerValue(one);
  return {
    x: problem.callerVector(primal.solution, 'x'),
    y: problem.callerVector(dual.solution, 'y'),
    value: number(value),
    eta: number(eta),
    dualEta: number(dualEta),
    relativeResidual: primal.relative,
    dualRelativeResidual: dual.relative,
  };
}

function curves(
  problem: FormProblem,
  { entries }: GoalLog,
  { terms, sums }: PrimalDual,
  delay: number,
): Pick<GoalResult, 'history' | 'estimates'> {
  const curve = (values: readonly Complex[]): Vector => problem.callerValues(values);
  const known = range(0, entries.length - delay);
  const changes = (values: readonly Complex[]): Vector =>
    curve(known.map((k) => sub(values[k + delay], values[k])));
  const primal = entries.map(({ primalValue }) => primalValue);
  const dual = entries.map(({ dualValue }) => dualValue);
  const corrected = entries.map(({ primalValue, eta }) => add(primalValue, eta));
  return {
    history: {
      primal: curve(primal),
      dual: curve(dual),
      corrected: curve(corrected),
      sum: curve(sums),
      eta: curve(entries.map(({ eta }) => eta)),
      dualEta: curve(entries.map(({ dualEta }) => dualEta)),
      residual: entries.map(({ residuals }) => residuals[0]),
      dualResidual: entries.map(({ residuals }) => residuals[1]),
      orthogonality: entries.map(({ orthogonality }) => orthogonality),
    },
    estimates: {
      primal: changes(primal),
      dual: changes(dual),
      corrected: changes(corrected),
      sum: curve(known.map((k) => sumOf(terms.slice(k, k + delay)))),
    },
  };
}
