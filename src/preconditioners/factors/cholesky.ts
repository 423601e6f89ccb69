// Incomplete Cholesky factors.
import { adjoint, type Csr, diagonal, diagonalPositions } from '../../matrix/csr.js';
import { copyOf } from '../../matrix/numbers.js';
import { filterEntries, pick, scaleLines } from '../../matrix/rearrange.js';
import { requireHermitian } from '../../matrix/survey.js';
import { type SetupContext, TRY_PIVOTING, unsuitable } from '../preconditioner.js';
import type { ThresholdOptions } from '../spec.js';
import { eliminate, mapsOf, orderOf } from './elimination.js';
import type { TriangularFactors } from '../../direct/triangular-factors.js';
import { factorWithoutFill } from './no-fill.js';

/** Shifts of the diagonal, as shares of it, tried until all pivots are positive (Manteuffel 1980). */
const SHIFTS = [0, ...Array.from({ length: 24 }, (_, i) => 1e-3 * 2 ** i)];

export function choleskyWithoutFill(A: Csr): Promise<TriangularFactors> {
  requireDefiniteDiagonal(A, 'ic0');
  return shiftedCholesky(A, 'ic0', (shifted) => {
    const both = factorWithoutFill(shifted, true);
    return Promise.resolve(
      'failedRow' in both ? undefined : filterEntries(both, (row, col) => col >= row),
    );
  });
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
function choleskyFrom(upper: Csr): TriangularFactors {
  const roots = diagonal(upper).re.map((pivot) => 1 / Math.sqrt(pivot));
  const U = scaleLines(upper, roots, new Float64Array(upper.rows).fill(1));
  return { L: adjoint(U), U };
}

async function shiftedCholesky(
  A: Csr,
  name: string,
  upperFactor: (A: Csr) => Promise<Csr | undefined>,
): Promise<TriangularFactors> {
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

export async function thresholdCholesky(
  A: Csr,
  options: ThresholdOptions,
  context: SetupContext,
): Promise<TriangularFactors> {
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
): Promise<{ ordered: Csr; maps: TriangularFactors['maps'] }> {
  const scales = diagonal(A).re.map((value) => 1 / Math.sqrt(value));
  const order = await orderOf(A, options, context);
  return {
    ordered: pick(scaleLines(A, scales, scales), order, order),
    maps: mapsOf(order, order, { rowScales: scales, colScales: scales }),
  };
}
