// What `factorize` returns. Its members check their input without allocating, and leave the naming
// of a fault to the checks that every entry point has.
import { determinantOf } from '../direct/determinant.js';
import type { CompleteFactors } from '../direct/factors.js';
import { INACCURATE, OUTSIDE_RANGE, SOLVED } from '../direct/numeric/kinds.js';
import { isRecord, KrylovError, show } from '../errors.js';
import { reorderInto } from '../matrix/assemble.js';
import { withValues } from '../matrix/new-values.js';
import { asComplex, copyInto, copyOf, type Numbers, planes, zeros } from '../matrix/numbers.js';
import { type ParsedMatrix, requireFiniteSums, toSparseMatrix } from '../matrix/sparse-matrix.js';
import {
  isArrayLike,
  isTyped,
  parseColumns,
  parseVector,
  readInto,
  toVector,
  type Values,
  type Vector,
} from '../matrix/values.js';
import { BOOLEAN, CHECKED_LATER, checkOptions, optionError, type Rules } from '../option-checks.js';
import { solverSpecs } from '../preconditioners/parse.js';
import { nullSpaceBySprings } from '../rank/springs.js';
import { paced, pauseFor } from '../yield.js';
import { isHermitian, isPositiveDefinite, KeptFactors } from './kept-factors.js';
import type {
  Determinant,
  Factorization,
  FactorizeOptions,
  FactorSolveOptions,
  Inertia,
} from './types.js';

type SolveOptions = FactorSolveOptions<Vector>;

const SOLVE_RULES: Rules<SolveOptions> = { x: CHECKED_LATER, adjoint: BOOLEAN };

export async function factorizationOf(
  given: ParsedMatrix,
  options: FactorizeOptions,
  /** If the matrix is a grid's, these are its cell codes. Solutions are zero in held cells and walls. */
  cells?: Uint8Array,
): Promise<Record<keyof Factorization, unknown>> {
  const kept = new KeptFactors(given.matrix, options);
  try {
    await paced(kept.starting(), pauseFor(options.signal, options.onSetup));
  } catch (error) {
    kept.destroy();
    throw error;
  }
  const { matrix, reorder } = given;
  const unsorted = reorder && zeros(reorder.targets.length, Boolean(matrix.values.im));
  const factorization = {
    get kind(): Factorization['kind'] {
      const factors = kept.current;
      if (factors.kind === 'lu') return 'lu';
      return options.kind !== 'ldl' && isPositiveDefinite(factors) ? 'cholesky' : 'ldl';
    },
    get rank(): number {
      return matrix.rows - kept.current.nullity;
    },
    get inertia(): Inertia | undefined {
      if (!isHermitian(kept.current)) return undefined;
      const { negatives: negative, nullity: zero } = kept.current;
      return { positive: matrix.rows - negative - zero, negative, zero };
    },
    get determinant(): Determinant {
      const { nullity, complex, stored } = kept.current;
      const { log, phase } =
        nullity > 0 ? { log: -Infinity, phase: [0, 0] } : determinantOf(stored);
      return { log, sign: complex ? { re: phase[0], im: phase[1] } : phase[0] };
    },
    solve: (b: Values, run?: SolveOptions): Vector => confined(solveOne(kept, b, run), cells),
    solveMany: (B: readonly Values[]): Vector[] =>
      solveMany(kept, B).map((x) => confined(x, cells)),
    update(values: Values): void {
      kept.requireAlive();
      const { next } = kept;
      if (!readInto(unsorted ?? next, values)) copyInto(next, valuesInField(given, values));
      else if (reorder && !reorderInto(next, reorder, unsorted!))
        requireFiniteSums({ ...matrix, values: next });
      kept.takeNext();
    },
    nullSpace(): Vector[] {
      const space = nullSpaceBySprings({ ...matrix, values: kept.values }, kept.current);
      return Array.from({ length: space.dimension }, (_, j) => toVector(space.vector(j)));
    },
    destroy: (): void => kept.destroy(),
  };
  solverSpecs.set(factorization, () => {
    kept.requireAlive();
    return { type: 'factors', source: kept, matrix: toSparseMatrix(matrix) };
  });
  return factorization;
}

function confined(x: Vector, cells: Uint8Array | undefined): Vector {
  for (let p = 0; cells && p < cells.length; p++) {
    if (cells[p] === 0) continue;
    if ('re' in x) x.re[p] = x.im[p] = 0;
    else x[p] = 0;
  }
  return x;
}

function valuesInField(given: ParsedMatrix, input: Values): Numbers {
  const { values } = withValues(given, input);
  if (!values.im || given.matrix.values.im) return values;
  throw new KrylovError(
    'invalid-matrix',
    'These are factors of a real matrix, so new values have to be real. Call factorize with a complex matrix.',
  );
}

function solveOne(kept: KeptFactors, b: Values, options: SolveOptions | undefined): Vector {
  const { rows, complex } = kept.current;
  if (options !== undefined && !areSolveOptions(options))
    checkOptions(options, SOLVE_RULES, 'solve');
  // Real factors take the two parts of a complex b as two columns.
  const inParts = !complex && !isArrayLike(b);
  let vectors: readonly Numbers[];
  do {
    ({ vectors } = kept.current);
    const read = inParts
      ? isRecord(b) && readInto(vectors[0], b.re) && readInto(vectors[1], b.im)
      : readInto(vectors[0], b);
    if (!read) parseVector(b, 'b', rows);
  } while (!solveVectors(kept, inParts ? 2 : 1, options?.adjoint ?? false));

  const { re } = vectors[0];
  const im = inParts ? vectors[1].re : vectors[0].im;
  const x = options?.x;
  if (x === undefined) return toVector({ re: re.slice(), im: im?.slice() });
  if (!im && isRoom(x, rows)) x.set(re);
  else if (im && isRecord(x) && isRoom(x.re, rows) && isRoom(x.im, rows) && x.re !== x.im) {
    x.re.set(re);
    x.im.set(im);
  } else {
    const wanted = im ? '{ re, im } of two Float64Arrays' : 'a Float64Array';
    const found = isArrayLike(x) ? `has length ${x.length}` : `is ${show(x)}`;
    throw optionError(`Option x must be ${wanted} of length ${rows}, but it ${found}.`);
  }
  return x;
}

function areSolveOptions(options: SolveOptions): boolean {
  if (!isRecord(options) || 'length' in options) return false;
  for (const key in options) if (key !== 'x' && key !== 'adjoint') return false;
  return options.adjoint === undefined || typeof options.adjoint === 'boolean';
}

function isRoom(x: unknown, rows: number): x is Float64Array {
  return isTyped(x, Float64Array) && x.length === rows;
}

function solveMany(kept: KeptFactors, B: readonly Values[]): Vector[] {
  const { rows, complex, vectors } = kept.current;
  if (!Array.isArray(B)) parseColumns(B, 'B', rows);
  const inParts = !complex && !B.every(isArrayLike);
  const columns = inParts ? parseColumns(B, 'B', rows).map(asComplex).flatMap(planes) : B;
  const X: Numbers[] = [];
  while (X.length < columns.length) {
    const count = Math.min(vectors.length, columns.length - X.length);
    const group = kept.current.vectors.slice(0, count);
    if (!group.every((vector, j) => readInto(vector, columns[X.length + j])))
      parseColumns(B, 'B', rows);
    if (solveVectors(kept, count, false)) X.push(...group.map(copyOf));
  }
  return inParts ? B.map((_, j) => ({ re: X[2 * j].re, im: X[2 * j + 1].re })) : X.map(toVector);
}

/** Solves in the factors' own vectors. False asks for them to be filled again, since there are new factors. */
function solveVectors(kept: KeptFactors, count: number, adjoint: boolean): boolean {
  const factors = kept.current;
  const outcome = factors.solveRefined(count, adjoint);
  if (outcome === SOLVED) return true;
  if (outcome === INACCURATE && kept.tighten()) return false;
  throw failure(outcome, factors);
}

function failure(outcome: number, { rows, nullity }: CompleteFactors): KrylovError {
  if (outcome === OUTSIDE_RANGE)
    return new KrylovError(
      'unsuitable-matrix',
      `The matrix is singular, with rank ${rows - nullity} of ${rows}, and b lies outside its range. ` +
        'nullSpace() shows what is free, and lstsq gives the best fit.',
    );
  if (outcome === INACCURATE)
    return new KrylovError(
      'unsuitable-matrix',
      'Rounding has spoilt the factors beyond what refinement can mend. Use solve, which has other methods.',
    );
  return new KrylovError('out-of-range', 'The solution overflows f64. Scale b down or A up.');
}
