// Checks and copies the `preconditioner` option.
import { isRecord, show } from '../errors.js';
import { isOperator, parseOperator } from '../matrix/linear-operator.js';
import { csr, isSparseMatrix } from '../matrix/sparse-matrix.js';
import { isArrayLike, parseValues } from '../matrix/values.js';
import {
  CHECKED_LATER,
  checkOptions,
  either,
  integer,
  NON_NEGATIVE,
  number,
  oneOf,
  optionError,
  type Rule,
  type Rules,
} from '../option-checks.js';
import type { PreconditionerConfig, PreconditionerOption, Spec } from './spec.js';

/** Every step of an inner solver is queued, whether it is needed or not. */
export const MAX_INNER_STEPS = 200;

const MATRIX: Rule = { expected: 'a sparse matrix', accepts: isSparseMatrix };
const FRACTION = number('a number from 0 to below 1', (value) => value >= 0 && value < 1);
const BLOCK_SIZE = integer(1, 256);
const TRIANGULAR = { sweeps: either(oneOf(['auto', 'exact']), integer(1, 100)) };
const THRESHOLD = {
  ...TRIANGULAR,
  dropTolerance: FRACTION,
  fill: number('a number of at least 1', (value) => value >= 1),
  ordering: oneOf(['natural', 'rcm', 'minimum-degree']),
};

const RULES: Record<PreconditionerConfig['type'], Record<string, Rule>> = {
  none: {},
  jacobi: {},
  'block-jacobi': { blockSize: BLOCK_SIZE },
  chebyshev: { degree: integer(1, 16), lowerFraction: FRACTION },
  fsai: { entries: integer(1, 64) },
  sgs: { ordering: oneOf(['colours', 'natural']) },
  ilu0: TRIANGULAR,
  'block-ilu0': {
    ...TRIANGULAR,
    blockSize: either(BLOCK_SIZE, {
      expected: 'an array of such',
      accepts: (value) =>
        Array.isArray(value) && [...value].every((size) => BLOCK_SIZE.accepts(size)),
    }),
  },
  ic0: TRIANGULAR,
  ilut: THRESHOLD,
  ict: THRESHOLD,
  lu: {},
  cholesky: {},
  amg: {
    blockSize: integer(1, 64),
    nearNullSpace: {
      expected: 'an array of 1 to 64 real vectors',
      accepts: (value) =>
        Array.isArray(value) && value.length > 0 && value.length <= 64 && value.every(isArrayLike),
    },
    threshold: FRACTION,
    degree: integer(1, 8),
  },
  schur: {
    split: integer(1),
    form: oneOf(['triangular', 'diagonal']),
    sign: number('1 or -1', (value) => Math.abs(value) === 1),
    complement: either(oneOf(['exact', 'diagonal']), MATRIX),
    first: CHECKED_LATER,
    second: CHECKED_LATER,
  },
  solver: {
    method: oneOf(['cg', 'minres', 'bicgstab', 'gmres']),
    preconditioner: CHECKED_LATER,
    maxIterations: integer(1, MAX_INNER_STEPS),
    rtol: NON_NEGATIVE,
    stop: oneOf(['residual', 'error']),
    matrix: MATRIX,
  },
};

/** Solvers that callers hold, as the inner solvers that they stand for. */
export const solverSpecs = new WeakMap<object, () => Spec>();

const MAX_NESTING = 8;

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
      `Option preconditioner must be ${oneOf(['auto', ...Object.keys(RULES)]).expected}, an object with ` +
        `such a type, a matrix, an operator or a solver, but it is ${show(isRecord(config) ? (config.type ?? config) : config)}.`,
    );
  }
  const rules: Rules<Record<string, unknown>> = { ...RULES[config.type], type: CHECKED_LATER };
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
  switch (checked.type) {
    case 'block-ilu0':
      return structuredClone(checked);
    case 'amg': {
      const vectors = checked.nearNullSpace?.map(
        (vector, j) => parseValues(vector, `nearNullSpace[${j}]`, 'invalid-vector').re,
      );
      return { ...checked, nearNullSpace: vectors };
    }
    case 'schur': {
      const { split, complement, first, second } = checked;
      if (split === undefined)
        throw optionError("Preconditioner 'schur' needs split, the order of the first block.");
      const own = typeof complement === 'object' ? csr(complement) : complement;
      return { ...checked, complement: own, first: nested(first), second: nested(second) };
    }
    case 'solver':
      if (checked.stop === 'error' && checked.method !== 'cg')
        throw optionError("An inner solver with stop 'error' needs method 'cg'.");
      return {
        ...checked,
        matrix: checked.matrix && csr(checked.matrix),
        preconditioner: nested(checked.preconditioner),
      };
    default:
      return checked;
  }
}

function isConfig(value: unknown): value is PreconditionerConfig {
  return isRecord(value) && typeof value.type === 'string' && Object.hasOwn(RULES, value.type);
}

/** A preconditioner and all that are nested in it. */
export function partsOf(spec: Spec | undefined): Spec[] {
  if (spec?.type === 'schur') return [spec, ...partsOf(spec.first), ...partsOf(spec.second)];
  if (spec?.type === 'solver') return [spec, ...partsOf(spec.preconditioner)];
  return spec ? [spec] : [];
}

/** Whether a caller's own matrix or operator in this part is complex. */
export function isComplexPart(part: Spec): boolean {
  if (part.type === 'operator') return Boolean(part.operator.complex);
  const matrix = part.type === 'schur' ? part.complement : 'matrix' in part && part.matrix;
  return typeof matrix === 'object' && 'im' in matrix.values;
}

export function requireNoEntriesNeeded(preconditioner: Spec | undefined): void {
  if (!preconditioner || ['none', 'matrix', 'operator'].includes(preconditioner.type)) return;
  if (preconditioner.type === 'solver' && preconditioner.matrix) return;
  throw optionError(
    `Preconditioner '${preconditioner.type}' needs the entries of A, which an operator lacks. Give an ` +
      'operator, a matrix, or a solver for an assembled approximation of A.',
  );
}
