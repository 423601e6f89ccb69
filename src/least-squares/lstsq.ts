// The entry point for linear least squares.
import type { VectorFor } from '../matrix/fields.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { parseOptionalVector, parseVector, type Values } from '../matrix/values.js';
import {
  BOOLEAN,
  CHECKED_LATER,
  checkOptions,
  NON_NEGATIVE,
  oneOf,
  optionError,
} from '../option-checks.js';
import { parsePreconditioner } from '../preconditioners/parse.js';
import { DEVICE_RULES, RUN_RULES } from '../problem/options.js';
import type { Overrides } from '../problem/hardware.js';
import { isGridMatrix, parseAnyShape } from '../operators/system-matrix.js';
import type { LstsqOptions, LstsqResult } from './types.js';

/** Minimizes ‖b − Ax‖₂ for A of any shape and rank. From a zero start, x is the shortest minimizer. */
export function lstsq<A extends Matrix, B extends Values, Start extends Values = never>(
  A: A,
  b: B,
  options?: LstsqOptions<Start>,
): Promise<LstsqResult<VectorFor<A, B, Start>>>;
export function lstsq(A: Matrix, b: Values, options?: LstsqOptions): Promise<LstsqResult> {
  return lstsqWith(A, b, options, {});
}

/** @internal */
export async function lstsqWith(
  input: Matrix,
  data: Values,
  given: LstsqOptions | undefined,
  overrides: Overrides,
): Promise<LstsqResult> {
  const A = parseAnyShape(input);
  const whole = parseVector(data, 'b', A.rows);
  const b = isGridMatrix(input) ? input.confine(whole) : whole;
  const rules = {
    method: oneOf(['lsqr', 'lsmr', 'cgls']),
    preconditioner: CHECKED_LATER,
    damp: NON_NEGATIVE,
    reorthogonalize: BOOLEAN,
    ...RUN_RULES,
    ...DEVICE_RULES,
  };
  const options = checkOptions(given, rules, 'lstsq');
  const x0 = parseOptionalVector(options.x0, 'x0', A.cols);
  const {
    method,
    reorthogonalize,
    preconditioner = method || reorthogonalize ? 'none' : 'auto',
  } = options;
  const spec = preconditioner === 'auto' ? undefined : parsePreconditioner(preconditioner);
  if (spec?.type !== 'none' && (method === 'lsmr' || reorthogonalize))
    throw optionError("A preconditioner takes neither method 'lsmr' nor reorthogonalize.");
  return (await import('./fit.js')).fit({ A, b, x0, options, spec }, overrides);
}
