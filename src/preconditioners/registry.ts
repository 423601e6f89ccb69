// The registry of preconditioners. A new one has its options in spec.ts and a descriptor here.
// All but the simplest load their code on demand.
import type { Csr } from '../matrix/csr.js';
import { csr, isSparseMatrix } from '../matrix/sparse-matrix.js';
import { isArrayLike, parseValues } from '../matrix/values.js';
import { entriesOf } from '../operators/system-matrix.js';
import {
  CHECKED_LATER,
  either,
  integer,
  NON_NEGATIVE,
  number,
  oneOf,
  optionError,
  type Rule,
} from '../option-checks.js';
import type { Descriptor } from './descriptor.js';
import { jacobi } from './jacobi.js';
import type { SetupContext, SetUp, Preconditioner } from './preconditioner.js';
import type { Spec, PreconditionerConfig } from './spec.js';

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

type OfType<Union, Type> = Union extends { type: infer Types }
  ? Type extends Types
    ? Union
    : never
  : never;

type SetUpFromEntries<Own> = (
  A: Csr,
  spec: Own,
  context: SetupContext,
  inner: SetUp,
) => Preconditioner | Promise<Preconditioner>;

function fromEntries<Options>(
  load: () => Promise<SetUpFromEntries<Options>>,
): Descriptor<Options & Spec>['setUp'] {
  return async (spec, A, context, inner) =>
    (await load())(entriesOf(A, `Preconditioner '${spec.type}'`), spec, context, inner);
}

const incomplete = fromEntries(async () => (await import('./factors/index.js')).factored);
const complete = fromEntries(async () => (await import('./factors/complete.js')).completeInverse);
const noFill = {
  symmetric: 'if-definite',
  keepsPattern: true,
  needsRegular: 'always',
  setUp: incomplete,
} as const;

export const PRECONDITIONERS: {
  readonly [Type in Spec['type']]: Descriptor<
    OfType<Spec, Type>,
    OfType<PreconditionerConfig, Type>
  >;
} = {
  none: {
    rules: {},
    reads: () => 'order',
    symmetric: 'always',
    setUp: () => Promise.resolve(undefined),
  },
  jacobi: {
    rules: {},
    reads: () => 'diagonal',
    symmetric: 'always',
    price: { setup: 1e-5, products: 1, dispatches: 5 },
    setUp: fromEntries(() => Promise.resolve((A, _, context) => jacobi(A, context))),
    device: {
      renewable: true,
      load: async () => (await import('./device/diagonal.js')).jacobiOnDevice,
    },
  },
  'block-jacobi': {
    rules: { blockSize: BLOCK_SIZE },
    symmetric: 'if-definite',
    setUp: fromEntries(async () => (await import('./block-jacobi.js')).blockJacobi),
    device: {
      renewable: true,
      load: async () => (await import('./device/diagonal.js')).blockJacobiOnDevice,
    },
  },
  chebyshev: {
    rules: { degree: integer(1, 16), lowerFraction: FRACTION },
    symmetric: 'if-definite',
    setUp: fromEntries(async () => (await import('./chebyshev.js')).chebyshev),
    device: {
      renewable: true,
      load: async () => (await import('./device/diagonal.js')).chebyshevOnDevice,
    },
  },
  fsai: {
    rules: { entries: integer(1, 64) },
    symmetric: 'if-definite',
    price: { setup: 2e-3, products: 2.2, dispatches: 9 },
    setUp: fromEntries(async () => (await import('./fsai.js')).fsai),
    device: { atAnySize: true, load: async () => (await import('./device/fsai.js')).fsaiOnDevice },
  },
  sgs: {
    rules: { ordering: oneOf(['colours', 'natural']) },
    symmetric: 'if-definite',
    setUp: incomplete,
  },
  ilu0: { ...noFill, rules: TRIANGULAR },
  'block-ilu0': {
    ...noFill,
    rules: {
      ...TRIANGULAR,
      blockSize: either(BLOCK_SIZE, {
        expected: 'an array of such',
        accepts: (value) =>
          Array.isArray(value) && [...value].every((size) => BLOCK_SIZE.accepts(size)),
      }),
    },
    copy: (given) => ({
      ...given,
      blockSize: typeof given.blockSize === 'object' ? [...given.blockSize] : given.blockSize,
    }),
  },
  ic0: { ...noFill, rules: TRIANGULAR },
  ilut: { rules: THRESHOLD, strong: true, needsRegular: 'always', setUp: incomplete },
  ict: { rules: THRESHOLD, symmetric: 'if-definite', needsRegular: 'always', setUp: incomplete },
  lu: { rules: {}, strong: true, needsRegular: 'always', setUp: complete },
  cholesky: {
    rules: {},
    symmetric: 'if-definite',
    strong: true,
    needsRegular: 'always',
    setUp: complete,
    device: {
      onRequest: true,
      failsWithF32: true,
      load: async () => (await import('./device/cholesky.js')).choleskyOnDevice,
    },
  },
  amg: {
    rules: {
      blockSize: integer(1, 64),
      nearNullSpace: {
        expected: 'an array of 1 to 64 real vectors',
        accepts: (value) =>
          Array.isArray(value) &&
          value.length > 0 &&
          value.length <= 64 &&
          value.every(isArrayLike),
      },
      threshold: FRACTION,
      degree: integer(1, 8),
    },
    copy: (given) => ({
      ...given,
      nearNullSpace: given.nearNullSpace?.map(
        (vector, j) => parseValues(vector, `nearNullSpace[${j}]`, 'invalid-vector').re,
      ),
    }),
    symmetric: 'if-definite',
    strong: true,
    scaleFree: true,
    needsRegular: 'if-inexact',
    price: { setup: 2.5e-4, products: 8, dispatches: 35 },
    setUp: fromEntries(async () => (await import('./multigrid/index.js')).multigrid),
    device: {
      renewable: true,
      failsWithF32: true,
      load: async () => (await import('./device/multigrid.js')).multigridOnDevice,
    },
  },
  gmg: {
    rules: {},
    reads: () => 'stencil',
    symmetric: 'always',
    strong: true,
    price: { setup: 1.5e-5, products: 2, dispatches: 45 },
    setUp: async (_, A) => (await import('./geometric/index.js')).geometricMultigrid(A),
  },
  schur: {
    rules: {
      split: integer(1),
      form: oneOf(['triangular', 'diagonal']),
      sign: number('1 or -1', (value) => Math.abs(value) === 1),
      complement: either(oneOf(['exact', 'diagonal']), MATRIX),
      first: CHECKED_LATER,
      second: CHECKED_LATER,
    },
    copy(given, parse) {
      const { split, complement, first, second } = given;
      if (split === undefined)
        throw optionError("Preconditioner 'schur' needs split, the order of the first block.");
      const own = typeof complement === 'object' ? csr(complement) : complement;
      return { ...given, complement: own, first: parse(first), second: parse(second) };
    },
    nested: ({ first, second }) => [first, second],
    supplied: ({ complement }) => (typeof complement === 'object' ? complement : undefined),
    setUp: fromEntries(async () => (await import('./schur.js')).schur),
  },
  solver: {
    rules: {
      method: oneOf(['cg', 'minres', 'bicgstab', 'gmres']),
      preconditioner: CHECKED_LATER,
      maxIterations: integer(1, MAX_INNER_STEPS),
      rtol: NON_NEGATIVE,
      stop: oneOf(['residual', 'error']),
      matrix: MATRIX,
    },
    copy(given, parse) {
      const { stop, method, matrix, preconditioner } = given;
      if (stop === 'error' && method !== 'cg')
        throw optionError("An inner solver with stop 'error' needs method 'cg'.");
      return { ...given, matrix: matrix && csr(matrix), preconditioner: parse(preconditioner) };
    },
    nested: ({ preconditioner }) => [preconditioner],
    supplied: ({ matrix }) => matrix,
    reads: ({ matrix }) => (matrix ? 'order' : 'entries'),
    variable: true,
    oneVector: true,
    setUp: async (spec, A, context, inner) =>
      (await import('./inner-solver.js')).innerSolver(A, spec, context, inner),
  },
  factors: {
    supplied: ({ matrix }) => matrix,
    reads: () => 'order',
    symmetric: 'if-definite',
    strong: true,
    setUp: async ({ source }, A, context) =>
      (await import('./factors/callers.js')).callersFactors(source, A.rows, context),
  },
  matrix: {
    supplied: ({ matrix }) => matrix,
    reads: () => 'order',
    setUp: async (spec, A, context) =>
      (await import('./supplied.js')).supplied(spec, A.rows, context),
  },
  operator: {
    supplied: ({ operator }) => operator,
    reads: () => 'order',
    oneVector: true,
    setUp: async (spec, A, context) =>
      (await import('./supplied.js')).supplied(spec, A.rows, context),
  },
};

export function descriptorOf({ type }: Pick<Spec, 'type'>): Descriptor<Spec, PreconditionerConfig> {
  return PRECONDITIONERS[type];
}

export const setUp: SetUp = (spec, A, context) => descriptorOf(spec).setUp(spec, A, context, setUp);

/** A preconditioner and all that are nested in it. */
export function partsOf(spec: Spec | undefined): Spec[] {
  return spec ? [spec, ...(descriptorOf(spec).nested?.(spec) ?? []).flatMap(partsOf)] : [];
}

/** Whether the preconditioner, or one that is nested in it, has a trait. */
export function anyPartIs(
  spec: Spec | undefined,
  trait: 'variable' | 'oneVector' | 'keepsPattern',
): boolean {
  return partsOf(spec).some((part) => descriptorOf(part)[trait]);
}

export function partOfMatrixRead(spec: Spec): ReturnType<NonNullable<Descriptor['reads']>> {
  return descriptorOf(spec).reads?.(spec) ?? 'entries';
}

export function readsEntries(spec: Spec): boolean {
  return !['order', 'stencil'].includes(partOfMatrixRead(spec));
}
