// The matrix that a pattern may come to hold. A preconditioner takes its structure from this one,
// so that it still suits when walls open, water rises or pins are pulled.
import { type Csr, findEntry } from '../../matrix/csr.js';
import { surveyRows, type RowSurvey } from '../../matrix/survey.js';
import { inSlices, type Job } from '../../yield.js';

/** A diagonal entry of this many times its row's couplings owes that to a pin or to a time step. */
const HEAVY_DIAGONAL = 4;

/**
 * Fills the stored zeros between nodes of `blockSize` unknowns with couplings like those nearby, and
 * lightens heavy diagonal entries. Gives A itself if there is nothing to change, or if a coupled row
 * has no diagonal entry, as in a saddle-point system.
 */
export function* anticipated(A: Csr, blockSize: number): Job<Csr> {
  const { rows, rowPtr, colIdx } = A;
  const { re } = A.values;
  if (!re.includes(0) && !mayHaveHeavyDiagonal(A, yield* surveyRows(A))) return A;
  const [strongest, coupling] = [new Float64Array(rows), new Float64Array(rows)];
  const middles = new Int32Array(rows).fill(-1);
  const valueAt = (k: number): number => (k < 0 ? 0 : re[k]);
  yield* inSlices(rows, re.length, (start, end) => {
    for (let row = start; row < end; row++) {
      for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
        if (colIdx[k] === row) middles[row] = k;
        else {
          coupling[row] += Math.abs(re[k]);
          strongest[row] = Math.max(strongest[row], Math.abs(re[k]));
        }
      }
    }
  });
  if (coupling.some((size, row) => size > 0 && valueAt(middles[row]) === 0)) return A;
  // Rows of the identity stand for cells that take no part, and tell neither the sign nor the size.
  const coupled = strongest.findIndex((size) => size > 0);
  const example = valueAt(middles[coupled] ?? middles.find((k) => valueAt(k) !== 0) ?? -1) || 1;
  const [sign, usual] = [Math.sign(example), strongest[coupled] ?? Math.abs(example)];
  const areApart = (row: number, col: number): boolean => {
    const [top, left] = [row - (row % blockSize), col - (col % blockSize)];
    for (let i = top; i < top + blockSize; i++)
      for (let j = left; j < left + blockSize; j++)
        if (valueAt(findEntry(A, i, j)) !== 0 || valueAt(findEntry(A, j, i)) !== 0) return false;
    return true;
  };
  const values = re.slice();
  let changed = false;
  yield* inSlices(rows, re.length, (start, end) => {
    for (let row = start; row < end; row++) {
      let added = 0;
      for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
        const col = colIdx[k];
        if (re[k] !== 0 || col === row || !areApart(row, col)) continue;
        const size = Math.min(strongest[row] || Infinity, strongest[col] || Infinity);
        values[k] = -sign * (size < Infinity ? size : usual);
        added += Math.abs(values[k]);
      }
      const [middle, own] = [middles[row], valueAt(middles[row])];
      const isHeavy = coupling[row] > 0 && Math.abs(own) > HEAVY_DIAGONAL * coupling[row];
      changed ||= added > 0 || isHeavy;
      if (middle < 0 || coupling[row] + added === 0) continue;
      const kept = isHeavy || coupling[row] === 0 ? coupling[row] : Math.abs(own);
      values[middle] = (coupling[row] > 0 ? Math.sign(own) : sign) * (kept + added);
    }
  });
  return changed ? { ...A, values: { re: values } } : A;
}

/** The survey's sums are rounded, so this errs towards yes. */
function mayHaveHeavyDiagonal({ rows, rowPtr }: Csr, { sums, diagonal }: RowSurvey): boolean {
  for (let row = 0; row < rows; row++) {
    const own = Math.abs(diagonal[row]);
    const isCoupled = rowPtr[row + 1] - rowPtr[row] > 1;
    if (isCoupled && own > 0.999 * HEAVY_DIAGONAL * (sums[row] - own)) return true;
  }
  return false;
}
