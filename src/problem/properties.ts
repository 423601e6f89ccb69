// What 'auto' looks at in a matrix.
import { type Csr, findAsymmetry, lineMaxima } from '../matrix/csr.js';
import { magnitude } from '../matrix/numbers.js';

export interface Properties {
  readonly rows: number;
  readonly entries: number;
  readonly hermitian: boolean;
  /** No row that has entries lacks a diagonal one. */
  readonly fullDiagonal: boolean;
  /** The diagonal is full and of one sign, as it is in a definite matrix. */
  readonly signedDiagonal: boolean;
  /** Some rows are far longer than the rest, as in a power-law graph. */
  readonly hubs: boolean;
  readonly emptyRows: boolean;
  /** The largest sum of a row's other entries, over its diagonal. Below 1 is diagonal dominance. */
  readonly offDiagonalWeight: number;
  /** The mean of that sum over the rows. */
  readonly meanOffDiagonalWeight: number;
  /** The share of off-diagonal weight with the sign opposite to the diagonal; 1 for diffusion. */
  readonly diffusiveShare: number;
  /** The ratio between the largest entries of the largest and the smallest row or column. */
  readonly spread: number;
}

export function propertiesOf(A: Csr): Properties {
  const { rows, rowPtr, colIdx, values } = A;
  let [positive, negative, missing, empty] = [0, 0, 0, 0];
  let [longest, heaviest, weight, diffusive] = [0, 0, 0, 0];
  for (let row = 0; row < rows; row++) {
    longest = Math.max(longest, rowPtr[row + 1] - rowPtr[row]);
    let own = -1;
    let sizes = 0;
    let sum = 0;
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      if (colIdx[k] === row) own = k;
      else {
        sizes += magnitude(values, k);
        sum += values.re[k];
      }
    }
    const size = own < 0 ? 0 : magnitude(values, own);
    if (size === 0) {
      if (sizes === 0) empty++;
      else missing++;
      continue;
    }
    if (values.re[own] > 0) positive++;
    else negative++;
    heaviest = Math.max(heaviest, sizes / size);
    weight += sizes / size;
    diffusive += (sizes - Math.sign(values.re[own]) * sum) / (2 * size);
  }
  return {
    rows,
    entries: colIdx.length,
    hermitian: !findAsymmetry(A),
    fullDiagonal: missing === 0,
    signedDiagonal: missing === 0 && (positive === 0 || negative === 0),
    hubs: longest * rows > 20 * colIdx.length,
    emptyRows: empty > 0,
    offDiagonalWeight: missing + empty > 0 ? Infinity : heaviest,
    meanOffDiagonalWeight: weight / Math.max(1, rows),
    diffusiveShare: weight > 0 ? diffusive / weight : 1,
    spread: spreadOf(...Object.values(lineMaxima(A))),
  };
}

/** The ratio of the largest size to the smallest that is not zero. */
export function spreadOf(...lists: Float64Array[]): number {
  let [smallest, largest] = [Infinity, 0];
  for (const sizes of lists) {
    for (let i = 0; i < sizes.length; i++) {
      if (sizes[i] > 0 && sizes[i] < smallest) smallest = sizes[i];
      if (sizes[i] > largest) largest = sizes[i];
    }
  }
  return Math.max(1, largest / smallest);
}
