// The workbench's pictures of a matrix and of its answer.
import type { SparseMatrix, Vector } from 'webkrylov';
import { drawField } from './shared/field.js';

const LARGEST_SIDE = 200;

export function drawPattern(canvas: HTMLCanvasElement, A: SparseMatrix): void {
  const order = Math.max(A.rows, A.cols, 1);
  const side = Math.min(order, LARGEST_SIDE);
  const cells = new Float32Array(side * side).fill(NaN);
  const cell = (index: number): number => Math.floor((index * side) / order);
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++)
      cells[cell(row) * side + cell(A.colIdx[k])] = -1;
  }
  drawField(canvas, side, cells);
}

/** On a square grid of unknowns, this is the field itself. */
export function drawSolution(canvas: HTMLCanvasElement, x: Vector): void {
  const values = 're' in x ? x.re : x;
  drawField(canvas, Math.ceil(Math.sqrt(values.length)), values);
}
