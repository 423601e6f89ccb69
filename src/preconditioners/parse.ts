// Checks and copies the `preconditioner` option.
import { isRecord, show } from '../errors.js';
import { isOperator, parseOperator } from '../matrix/linear-operator.js';
import { csr, isSparseMatrix } from '../matrix/sparse-matrix.js';
import { CHECKED_LATER, checkOptions, oneOf, optionError, type Rules } from '../option-checks.js';
import { PRECONDITIONERS, descriptorOf } from './registry.js';
import type { PreconditionerConfig, PreconditionerOption, Spec } from './spec.js';

/** Solvers and factors that callers hold, as the preconditioners that they stand for. */
export const solverSpecs = new WeakMap<object, () => Spec>();

const MAX_NESTING = 8;
const NAMES = Object.entries(PRECONDITIONERS).flatMap(([name, { rules }]) => (rules ? [name] : []));

export function parsePreconditioner(option: unknown, depth: number = 0): Spec {
  if (depth > MAX_NESTING)
    throw optionError('Option preconditioner is nested too deeply, or contains itself.');
  const fromSolver = isRecord(option) && solverSpecs.get(option);
  if (fromSolver) return fromSolver();
  if (isSparseMatrix(option)) return { type: 'matrix', matrix: csr(option) };
  if (isOperator(option)) return { type: 'operator', operator: parseOperator(option) };
  const config: unknown = typeof option === 'string' ? { type: option } : option;
  if (!isConfig(config)) {
    throw optionError(
      `Option preconditioner must be ${oneOf(['auto', ...NAMES]).expected}, an object with ` +
        `such a type, a matrix, an operator, a solver or factors, but it is ${show(isRecord(config) ? (config.type ?? config) : config)}.`,
    );
  }
  const rules: Rules<Record<string, unknown>> = {
    ...descriptorOf(config).rules,
    type: CHECKED_LATER,
  };
  const checked = {
    ...config,
    ...checkOptions<Record<string, unknown>>(
      { ...config },
      rules,
      `preconditioner '${config.type}'`,
    ),
  };
  const nested = (inner: PreconditionerOption | undefined): Spec | undefined =>
    inner === undefined ? undefined : parsePreconditioner(inner, depth + 1);
  const copy = descriptorOf(checked).copy?.(checked, nested);
  // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- only a type that nests differs, and it copies
  return copy ?? (checked as Spec);
}

function isConfig(value: unknown): value is PreconditionerConfig {
  return isRecord(value) && typeof value.type === 'string' && NAMES.includes(value.type);
}
