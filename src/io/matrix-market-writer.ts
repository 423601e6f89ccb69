import type { Numbers } from '../matrix/numbers.js';
import { isSparseMatrix, parseCsr, type SparseMatrix } from '../matrix/sparse-matrix.js';
import { parseValues, type Values } from '../matrix/values.js';

/**
 * Returns the text of a Matrix Market file: a matrix in coordinate form, or a vector as an array of
 * one column. Reading it back gives the same numbers to the last bit.
 */
export function writeMatrixMarket(data: SparseMatrix | Values): string {
  if (!isSparseMatrix(data)) {
    const vector = parseValues(data, 'vector', 'invalid-vector');
    const entries = Array.from(vector.re, (_, i) => entry(vector, i));
    return [banner('array', vector), `${entries.length} 1`, ...entries, ''].join('\n');
  }
  const { rows, cols, rowPtr, colIdx, values } = parseCsr(data);
  const lines = [banner('coordinate', values), `${rows} ${cols} ${colIdx.length}`];
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      lines.push(`${row + 1} ${colIdx[k] + 1} ${entry(values, k)}`);
    }
  }
  return `${lines.join('\n')}\n`;
}

function banner(format: string, { im }: Numbers): string {
  return `%%MatrixMarket matrix ${format} ${im ? 'complex' : 'real'} general`;
}

function entry({ re, im }: Numbers, index: number): string {
  return im ? `${re[index]} ${im[index]}` : `${re[index]}`;
}
