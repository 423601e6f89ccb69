// The preconditioners that are a product of two triangular factors.
import { KrylovError } from '../../errors.js';
import {
  adjoint,
  type Csr,
  diagonal,
  diagonalPositions,
  requireHermitian,
  scaledMatrix,
  transpose,
} from '../../matrix/csr.js';
import { equilibrate } from '../../matrix/equilibrate.js';
import { colourOrder, reverseCuthillMcKee } from '../../matrix/graph.js';
import { matchRowsToColumns } from '../../matrix/matching.js';
import { minimumDegree } from '../../matrix/minimum-degree.js';
import { copyOf, gather, magnitude } from '../../matrix/numbers.js';
import { matrixProduct } from '../../matrix/products.js';
import {
  diagonalMatrix,
  filterEntries,
  indexRange,
  pick,
  scaleLines,
  selection,
} from '../../matrix/rearrange.js';
import { inverseDiagonal } from '../jacobi.js';
import {
  negated,
  type Preconditioner,
  type SetupContext,
  TRY_PIVOTING,
  unsuitable,
} from '../preconditioner.js';
import type { Spec, ThresholdOptions } from '../spec.js';
import { type Factorization, factorPreconditioner } from './factorization.js';
import { factorWithoutFill } from './no-fill.js';
import { ThresholdFactorizer, type ThresholdRule } from './threshold.js';

type FactorSpec = Extract<
  Spec,
  { type: 'sgs' | 'ilu0' | 'block-ilu0' | 'ic0' | 'ilut' | 'ict' | 'lu' }
>;

/** In both factors together. */
const MAX_ENTRIES = 2 ** 26;
/** Shifts of the diagonal, as shares of it, tried until all pivots are positive (Manteuffel 1980). */
const SHIFTS = [0, ...Array.from({ length: 24 }, (_, i) => 1e-3 * 2 ** i)];
const EXACT: ThresholdOptions = {
  dropTolerance: 0,
  fill: Infinity,
  ordering: 'minimum-degree',
  sweeps: 'exact',
};

export async function factored(
  A: Csr,
  spec: FactorSpec,
  context: SetupContext,
): Promise<Preconditioner> {
  const negative = diagonal(A).re.every((value) => value < 0);
  const cholesky = spec.type === 'ic0' || spec.type === 'ict';
  const flipped = negative && (cholesky || context.definite);
  const factors = await factorize(flipped ? scaledMatrix(A, -1) : A, spec, context);
  const preconditioner = factorPreconditioner(
    factors,
    spec.type === 'sgs' || spec.type === 'lu' ? EXACT : spec,
  );
  return flipped && !context.definite ? negated(preconditioner) : preconditioner;
}

async function factorize(A: Csr, spec: FactorSpec, context: SetupContext): Promise<Factorization> {
  switch (spec.type) {
    case 'sgs':
      return gaussSeidel(A, context);
    case 'ilu0':
      return luWithoutFill(A);
    case 'block-ilu0':
      return (await import('./block-no-fill.js')).blockLuWithoutFill(A, spec, context);
    case 'ic0':
      requireDefiniteDiagonal(A, spec.type);
      return shiftedCholesky(A, spec.type, (shifted) => {
        const both = factorWithoutFill(shifted, true);
        return Promise.resolve('failedRow' in both ? undefined : upperPart(both));
      });
    case 'ict':
      return thresholdCholesky(A, spec, context);
    default:
      return thresholdLu(A, spec.type === 'lu' ? EXACT : spec, context);
  }
}

export function exactLu(A: Csr, context: SetupContext): Promise<Factorization> {
  return thresholdLu(A, EXACT, context);
}

/** Undefined if the Hermitian matrix A is not positive definite. */
export async function exactCholesky(
  A: Csr,
  context: SetupContext,
): Promise<Factorization | undefined> {
  if (diagonal(A).re.some((value) => value <= 0)) return undefined;
  const { ordered, maps } = await withUnitDiagonal(A, EXACT, context);
  const upper = (await eliminate(ordered, EXACT, true, context))?.finish().U;
  return upper && { ...choleskyFrom(upper), maps };
}

const lowerPart = (A: Csr): Csr => filterEntries(A, (row, col) => col <= row);
const upperPart = (A: Csr): Csr => filterEntries(A, (row, col) => col >= row);

function mapsOf(
  rows: Int32Array,
  cols: Int32Array,
  scales?: { rowScales: Float64Array; colScales: Float64Array },
): Factorization['maps'] {
  const before = selection(rows, rows.length, scales && gather({ re: scales.rowScales }, rows));
  const after = selection(cols, cols.length, scales && gather({ re: scales.colScales }, cols));
  return { before, after: transpose(after) };
}

/** M = (D + L)·D⁻¹·(D + U) in an order by colours, so that each colour is one level. */
function gaussSeidel(A: Csr, context: SetupContext): Factorization {
  const order = context.reuse('colours', () => colourOrder(A));
  const inverse = gather(inverseDiagonal(A, 'sgs'), order);
  const coloured = pick(A, order, order);
  const U = matrixProduct(diagonalMatrix(inverse), upperPart(coloured));
  return { L: lowerPart(coloured), U, maps: mapsOf(order, order) };
}

function luWithoutFill(A: Csr): Factorization {
  const both = factorWithoutFill(A, false);
  if ('failedRow' in both)
    throw unsuitable('ilu0', `meets a zero pivot in row ${both.failedRow}`, TRY_PIVOTING);
  const L = lowerPart(both);
  for (const at of diagonalPositions(L)) {
    L.values.re[at] = 1;
    if (L.values.im) L.values.im[at] = 0;
  }
  return { L, U: upperPart(both) };
}

function requireDefiniteDiagonal(A: Csr, name: string): void {
  const alternative = "Use 'ilut' with method 'gmres'";
  requireHermitian(A, `Preconditioner '${name}'`, `${alternative}.`);
  const row = diagonal(A).re.findIndex((value) => value <= 0);
  if (row >= 0)
    throw unsuitable(
      name,
      `needs a definite matrix, but the diagonal in row ${row} is not positive`,
      alternative,
    );
}

/** M = Uᴴ·D⁻¹·U from the upper factor alone, so that it is Hermitian whatever was dropped. */
function choleskyFrom(upper: Csr): Factorization {
  const roots = diagonal(upper).re.map((pivot) => 1 / Math.sqrt(pivot));
  const U = scaleLines(upper, roots, new Float64Array(upper.rows).fill(1));
  return { L: adjoint(U), U };
}

async function shiftedCholesky(
  A: Csr,
  name: string,
  upperFactor: (A: Csr) => Promise<Csr | undefined>,
): Promise<Factorization> {
  const positions = diagonalPositions(A);
  for (const shift of SHIFTS) {
    const values = copyOf(A.values);
    for (const at of positions) values.re[at] *= 1 + shift;
    const upper = await upperFactor({ ...A, values });
    if (upper) return choleskyFrom(upper);
  }
  throw unsuitable(
    name,
    'finds no positive pivots at any shift, so the matrix is far from definite',
    TRY_PIVOTING,
  );
}

async function thresholdCholesky(
  A: Csr,
  options: ThresholdOptions,
  context: SetupContext,
): Promise<Factorization> {
  requireDefiniteDiagonal(A, 'ict');
  const { ordered, maps } = await withUnitDiagonal(A, options, context);
  const factors = await shiftedCholesky(
    ordered,
    'ict',
    async (shifted) => (await eliminate(shifted, options, true, context))?.finish().U,
  );
  return { ...factors, maps };
}

async function withUnitDiagonal(
  A: Csr,
  options: ThresholdOptions,
  context: SetupContext,
): Promise<{ ordered: Csr; maps: Factorization['maps'] }> {
  const scales = diagonal(A).re.map((value) => 1 / Math.sqrt(value));
  const order = await orderOf(A, options, context);
  return {
    ordered: pick(scaleLines(A, scales, scales), order, order),
    maps: mapsOf(order, order, { rowScales: scales, colScales: scales }),
  };
}

async function thresholdLu(
  A: Csr,
  options: ThresholdOptions,
  context: SetupContext,
): Promise<Factorization> {
  const scaled = equilibrate(A, context.definite);
  const entries = diagonal(scaled.matrix);
  const all = indexRange(0, A.rows);
  const weak = !context.definite && all.some((row) => magnitude(entries, row) < 0.01);
  // Pivoting makes up for a matching that new values have outdated.
  const matched = context.reuse('matching', () => (weak ? matchRowsToColumns(scaled.matrix) : all));
  const order = await orderOf(pick(scaled.matrix, matched, all), options, context);
  const rows = order.map((index) => matched[index]);
  const factorizer = await eliminate(pick(scaled.matrix, rows, order), options, false, context);
  const cols = factorizer!.columnAt.map((index) => order[index]);
  return { ...factorizer!.finish(), maps: mapsOf(rows, cols, scaled) };
}

async function orderOf(
  A: Csr,
  { ordering = 'rcm' }: ThresholdOptions,
  context: SetupContext,
): Promise<Int32Array> {
  const kept = context.reuse<{ order?: Int32Array }>('ordering', () => ({}));
  if (ordering === 'natural') return indexRange(0, A.rows);
  kept.order ??=
    ordering === 'rcm'
      ? reverseCuthillMcKee(A)
      : await minimumDegree(A, MAX_ENTRIES / 2, () => context.pause());
  if (!kept.order) throw tooLarge();
  return kept.order;
}

/** Undefined if a pivot had to be positive and was not. */
async function eliminate(
  A: Csr,
  options: ThresholdOptions,
  positive: boolean,
  context: SetupContext,
): Promise<ThresholdFactorizer | undefined> {
  const { dropTolerance = 1e-3, fill = 10 } = options;
  const rule: ThresholdRule = { dropTolerance, fill, positive };
  const factorizer = new ThresholdFactorizer(A, rule);
  for (let row = 0; row < A.rows; row++) {
    if (!factorizer.factorRow(row)) return undefined;
    if (factorizer.entries > MAX_ENTRIES) throw tooLarge();
    if (row % 64 === 0) await context.pause();
  }
  return factorizer;
}

function tooLarge(): KrylovError {
  return new KrylovError(
    'too-large',
    `The factors would need more than ${MAX_ENTRIES} entries (${12 * MAX_ENTRIES} bytes). Use 'ilut' ` +
      "with a larger dropTolerance or a smaller fill, or 'amg'.",
  );
}
