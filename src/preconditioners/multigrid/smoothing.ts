import { RowBuilder } from '../../matrix/builder.js';
import { type Csr, findEntry } from '../../matrix/csr.js';
import type { Numbers } from '../../matrix/numbers.js';

/** Over an estimate from above of the largest eigenvalue, so a little more than the usual 4/3. */
const DAMPING = 1.5;

/**
 * I − ω·D⁻¹·A, the Jacobi step that smooths the prolongator.
 *
 * In a scalar problem it keeps only the strong couplings, and of each only the part that its
 * mirror image shares, which is the diffusion. The rest moves to the diagonal in such a way that
 * the near-null vector is treated as A treats it. So where convection dominates, the transfer
 * tends to plain aggregation, whose coarse matrices stay stable.
 */
export function prolongatorSmoother(
  level: { A: Csr; inverseDiagonal: Numbers; largestEigenvalue: number },
  hermitian: boolean,
  scalar: { strong: Uint8Array; constant: Float64Array } | undefined,
): Csr {
  const { rows, rowPtr, colIdx, values } = level.A;
  const inverse = level.inverseDiagonal;
  const omega = DAMPING / level.largestEigenvalue;
  const scaled = (row: number, k: number): number =>
    inverse.re[row] * values.re[k] - (inverse.im && values.im ? inverse.im[row] * values.im[k] : 0);
  const builder = new RowBuilder(rows, false, colIdx.length + rows);
  for (let row = 0; row < rows; row++) {
    let own = 1;
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      const col = colIdx[k];
      const entry = -omega * scaled(row, k);
      if (col === row) {
        own += entry;
        continue;
      }
      let kept = scalar && !scalar.strong[k] ? 0 : entry;
      if (scalar && !hermitian && kept !== 0) {
        const mirror = findEntry(level.A, col, row);
        kept = sharedPart(entry, mirror < 0 ? 0 : -omega * scaled(row, mirror));
      }
      if (kept !== 0) builder.add(col, kept);
      if (scalar && kept !== entry && scalar.constant[row] !== 0) {
        own += ((entry - kept) * scalar.constant[col]) / scalar.constant[row];
      }
    }
    builder.add(row, own);
    builder.endRow();
  }
  return builder.finish(rows);
}

function sharedPart(a: number, b: number): number {
  if (a * b <= 0) return 0;
  return Math.abs(a) < Math.abs(b) ? a : b;
}
