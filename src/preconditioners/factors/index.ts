// The preconditioners that are a product of two triangular factors.
import { type Csr, diagonal, diagonalPositions, scaledMatrix } from '../../matrix/csr.js';
import { equilibrating } from '../../matrix/equilibrate.js';
import { colourOrder } from '../../matrix/graph.js';
import { matchRowsToColumns } from '../../matrix/matching.js';
import { gather, magnitude } from '../../matrix/numbers.js';
import { matrixProduct } from '../../matrix/products.js';
import { diagonalMatrix, filterEntries, indexRange, pick } from '../../matrix/rearrange.js';
import { paced } from '../../yield.js';
import { inverseDiagonal } from '../jacobi.js';
import {
  negated,
  type Preconditioner,
  type SetupContext,
  TRY_PIVOTING,
  unsuitable,
} from '../preconditioner.js';
import type { GaussSeidelOptions, Spec, ThresholdOptions } from '../spec.js';
import { choleskyWithoutFill, thresholdCholesky } from './cholesky.js';
import { eliminate, mapsOf, orderOf } from './elimination.js';
import { type TriangularFactors, triangularInverse } from '../../direct/triangular-factors.js';
import { factorWithoutFill } from './no-fill.js';

type FactorSpec = Extract<Spec, { type: 'sgs' | 'ilu0' | 'block-ilu0' | 'ic0' | 'ilut' | 'ict' }>;

export async function factored(
  A: Csr,
  spec: FactorSpec,
  context: SetupContext,
): Promise<Preconditioner> {
  const negative = diagonal(A).re.every((value) => value < 0);
  const cholesky = spec.type === 'ic0' || spec.type === 'ict';
  const flipped = negative && (cholesky || context.definite);
  const factors = await factorize(flipped ? scaledMatrix(A, -1) : A, spec, context);
  const preconditioner = triangularInverse(factors, spec.type === 'sgs' ? 'exact' : spec.sweeps);
  return flipped && !context.definite ? negated(preconditioner) : preconditioner;
}

async function factorize(
  A: Csr,
  spec: FactorSpec,
  context: SetupContext,
): Promise<TriangularFactors> {
  switch (spec.type) {
    case 'sgs':
      return gaussSeidel(A, spec, context);
    case 'ilu0':
      return luWithoutFill(A);
    case 'block-ilu0':
      return (await import('./block-no-fill.js')).blockLuWithoutFill(A, spec, context);
    case 'ic0':
      return choleskyWithoutFill(A);
    case 'ict':
      return thresholdCholesky(A, spec, context);
    default:
      return thresholdLu(A, spec, context);
  }
}

const lowerPart = (A: Csr): Csr => filterEntries(A, (row, col) => col <= row);
const upperPart = (A: Csr): Csr => filterEntries(A, (row, col) => col >= row);

/** M = (D + L)·D⁻¹·(D + U). In an order by colours, each colour is one level. */
function gaussSeidel(
  A: Csr,
  { ordering }: GaussSeidelOptions,
  context: SetupContext,
): TriangularFactors {
  const order =
    ordering === 'natural' ? indexRange(0, A.rows) : context.reuse('colours', () => colourOrder(A));
  const inverse = gather(inverseDiagonal(A, 'sgs'), order);
  const coloured = pick(A, order, order);
  const U = matrixProduct(diagonalMatrix(inverse), upperPart(coloured));
  return { L: lowerPart(coloured), U, maps: mapsOf(order, order) };
}

function luWithoutFill(A: Csr): TriangularFactors {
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

async function thresholdLu(
  A: Csr,
  options: ThresholdOptions,
  context: SetupContext,
): Promise<TriangularFactors> {
  const scaled = await paced(equilibrating(A, context.definite), context.pause);
  const entries = diagonal(scaled.matrix);
  const all = indexRange(0, A.rows);
  const weak = !context.definite && all.some((row) => magnitude(entries, row) < 0.01);
  // Pivoting makes up for a matching that new values have outdated.
  const kept = context.reuse<{ rows?: Int32Array }>('matching', () => ({}));
  const matched = (kept.rows ??= weak
    ? await paced(matchRowsToColumns(scaled.matrix), context.pause, 'matching')
    : all);
  const order = await orderOf(pick(scaled.matrix, matched, all), options, context);
  const rows = order.map((index) => matched[index]);
  const factorizer = await eliminate(pick(scaled.matrix, rows, order), options, false, context);
  const cols = factorizer!.columnAt.map((index) => order[index]);
  return { ...factorizer!.finish(), maps: mapsOf(rows, cols, scaled) };
}
