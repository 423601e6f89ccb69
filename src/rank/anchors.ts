// Unknowns whose values fix a vector of a subspace: the pivots of an elimination on its basis.
import { divOrZero } from '../dense/complex.js';
import { addMultiple, Dense } from '../dense/matrix.js';
import { RowBuilder } from '../matrix/builder.js';
import { transpose, type Csr, findEntry } from '../matrix/csr.js';
import { magnitude, type Numbers, copyOf } from '../matrix/numbers.js';
import { matrixProduct, matrixSum } from '../matrix/products.js';
import { groupByKey } from '../matrix/rearrange.js';
import { rowSurvey } from '../matrix/survey.js';
import { connectedParts } from './constants.js';
import type { Subspace } from './subspace.js';

/** 1 at each of them, and 0 elsewhere. */
export function anchorsOf({ coordinates }: Subspace): Float64Array {
  const { rows, cols, rowPtr, colIdx, values } = coordinates;
  const [anchors, uses] = [new Float64Array(cols), new Uint8Array(cols)];
  if (rows === 1 || !colIdx.some((col) => uses[col]++)) {
    for (let j = 0; j < rows; j++) anchors[colIdx[largestIn(values, rowPtr[j], rowPtr[j + 1])]] = 1;
    return anchors;
  }
  // Vectors that share no unknown, as those of separate bodies, are eliminated apart.
  const pattern = { ...coordinates, values: { re: new Float64Array(colIdx.length).fill(1) } };
  const { partOf, count } = connectedParts(matrixProduct(pattern, transpose(pattern)));
  const { order, starts } = groupByKey(partOf, count);
  const places = new Int32Array(cols).fill(-1);
  for (let part = 0; part < count; part++)
    for (const pivot of pivotsOf(
      coordinates,
      order.subarray(starts[part], starts[part + 1]),
      places,
    ))
      anchors[pivot] = 1;
  return anchors;
}

function largestIn(entries: Numbers, start: number, end: number): number {
  let best = start;
  for (let k = start; k < end; k++) if (magnitude(entries, k) >= magnitude(entries, best)) best = k;
  return best;
}

/** For some rows, whose columns are still negative in `places`. */
function pivotsOf(
  { rowPtr, colIdx, values }: Csr,
  rows: Int32Array,
  places: Int32Array,
): Int32Array {
  const unknowns: number[] = [];
  for (const row of rows)
    for (const col of colIdx.subarray(rowPtr[row], rowPtr[row + 1]))
      if (places[col] < 0) places[col] = unknowns.push(col) - 1;
  const Z = new Dense(unknowns.length, rows.length);
  rows.forEach((row, j) => {
    const { re, im } = Z.column(j);
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      [re[places[colIdx[k]]], im[places[colIdx[k]]]] = [values.re[k], values.im?.[k] ?? 0];
  });
  return rows.map((_, j) => {
    const pivot = largestIn(Z.column(j), 0, Z.rows);
    for (let later = j + 1; later < Z.cols; later++) {
      const [re, im] = divOrZero(Z.at(pivot, later), Z.at(pivot, j));
      addMultiple(Z.column(later), -re, -im, Z.column(j));
    }
    return unknowns[pivot];
  });
}

/** Gives A with springs at the anchors. Its inverse solves every consistent system with A. */
export function anchored(A: Csr, anchors: Float64Array): Csr {
  const { maxima, diagonal } = rowSurvey(A);
  const sign = Math.sign(diagonal.find((value) => value !== 0) ?? 1);
  const springAt = (row: number): number => (Math.sign(diagonal[row]) || sign) * (maxima[row] || 1);
  const [values, springs] = [copyOf(A.values), new RowBuilder(A.rows, false, 1)];
  for (let row = 0; row < A.rows; row++) {
    const own = anchors[row] > 0 ? findEntry(A, row, row) : undefined;
    if (own === -1) springs.add(row, springAt(row));
    else if (own !== undefined) values.re[own] += springAt(row);
    springs.endRow();
  }
  return springs.count > 0
    ? matrixSum({ ...A, values }, 1, springs.finish(A.cols))
    : { ...A, values };
}
