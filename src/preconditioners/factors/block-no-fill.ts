// Incomplete LU by blocks, with no fill outside the blocks in which A has an entry. The diagonal
// blocks are inverted with pivoting, so zeros on the diagonal do no harm.
import { invert } from '../../dense/inverse.js';
import { Dense } from '../../dense/matrix.js';
import { appendBlock, diagonalBlock } from '../../dense/sparse.js';
import { RowBuilder } from '../../matrix/builder.js';
import type { Csr } from '../../matrix/csr.js';
import { largestPart } from '../../matrix/numbers.js';
import { matrixProduct, matrixSum } from '../../matrix/products.js';
import { filterEntries, indexRange, selection } from '../../matrix/rearrange.js';
import { optionError } from '../../option-checks.js';
import { type SetupContext, TRY_PIVOTING, unsuitable } from '../preconditioner.js';
import type { BlockIluOptions } from '../spec.js';
import type { TriangularFactors } from '../../direct/triangular-factors.js';

/** The rows of the block that each row belongs to. */
type Blocks = readonly { readonly start: number; readonly end: number }[];

/** M = D·L·U, where D is block diagonal and the diagonal blocks of L and U are identities. */
export async function blockLuWithoutFill(
  A: Csr,
  { blockSize = 4 }: BlockIluOptions,
  context: SetupContext,
): Promise<TriangularFactors> {
  const blocks = blocksOf(A.rows, blockSize);
  const work = withFullBlocks(A, blocks);
  const inverses = new RowBuilder(A.rows, Boolean(A.values.im));
  const places = new Int32Array(A.rows).fill(-1);
  for (let start = 0; start < A.rows; start = blocks[start].end) {
    const { end } = blocks[start];
    for (let row = start; row < end; row++) eliminate(work, blocks, row, places);
    const pivot = diagonalBlock(work, start, end);
    const { inverse, deficiency } = invert(pivot, 1e-30 * largestPart(pivot));
    if (deficiency > 0) {
      const cause = `meets a singular block from row ${start} to row ${end - 1}`;
      throw unsuitable('block-ilu0', cause, TRY_PIVOTING);
    }
    appendBlock(inverses, inverse, start);
    divideUpperPart(work, inverse, start, end);
    await context.pause();
  }
  const identity = selection(indexRange(0, A.rows), A.rows);
  const before = inverses.finish(A.cols);
  const lower = filterEntries(work, (row, col) => col < blocks[row].start);
  const upper = filterEntries(work, (row, col) => col >= blocks[row].end);
  return {
    L: matrixSum(identity, 1, matrixProduct(before, lower)),
    U: matrixSum(identity, 1, upper),
    maps: { before, after: identity },
  };
}

function blocksOf(rows: number, blockSize: number | readonly number[]): Blocks {
  const total = typeof blockSize === 'number' ? rows : blockSize.reduce((a, b) => a + b, 0);
  if (total !== rows)
    throw optionError(`The block sizes add up to ${total}, but the matrix has ${rows} rows.`);
  const blocks: Blocks[number][] = [];
  for (let index = 0; blocks.length < rows; index++) {
    const size = typeof blockSize === 'number' ? blockSize : blockSize[index];
    const block = { start: blocks.length, end: Math.min(rows, blocks.length + size) };
    while (blocks.length < block.end) blocks.push(block);
  }
  return blocks;
}

/** A, with zeros stored to fill the diagonal blocks and every block that has an entry. */
function withFullBlocks(A: Csr, blocks: Blocks): Csr {
  const zeros = new RowBuilder(A.rows, false, A.colIdx.length);
  for (let start = 0; start < A.rows; start = blocks[start].end) {
    const { end } = blocks[start];
    const touched = A.colIdx.slice(A.rowPtr[start], A.rowPtr[end]).map((col) => blocks[col].start);
    const firsts = new Set(touched).add(start);
    for (let row = start; row < end; row++) {
      for (const first of firsts)
        for (let col = first; col < blocks[first].end; col++) zeros.add(col, 0);
      zeros.endRow();
    }
  }
  return matrixSum(A, 1, zeros.finish(A.cols));
}

/** Subtracts the finished rows of U from one row. `places` is scratch. */
function eliminate(work: Csr, blocks: Blocks, row: number, places: Int32Array): void {
  const { rowPtr, colIdx } = work;
  const { re, im } = work.values;
  for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) places[colIdx[k]] = k;
  for (let k = rowPtr[row]; colIdx[k] < blocks[row].start; k++) {
    const { end } = blocks[colIdx[k]];
    for (let l = rowPtr[colIdx[k] + 1] - 1; colIdx[l] >= end; l--) {
      const place = places[colIdx[l]];
      if (place < rowPtr[row]) continue;
      re[place] -= re[k] * re[l] - (im ? im[k] * im[l] : 0);
      if (im) im[place] -= re[k] * im[l] + im[k] * re[l];
    }
  }
}

/** Multiplies what lies right of a diagonal block by `inverse`. Its rows share one pattern. */
function divideUpperPart(work: Csr, inverse: Dense, start: number, end: number): void {
  const { rowPtr, colIdx, values } = work;
  const width = colIdx
    .subarray(rowPtr[start], rowPtr[start + 1])
    .filter((col) => col >= end).length;
  const part = new Dense(end - start, width);
  const visit = (use: (i: number, j: number, k: number) => void): void => {
    for (let i = 0; i < part.rows; i++)
      for (let j = 0; j < width; j++) use(i, j, rowPtr[start + i + 1] - width + j);
  };
  visit((i, j, k) => part.set(i, j, [values.re[k], values.im?.[k] ?? 0]));
  const quotient = inverse.times(part);
  visit((i, j, k) => {
    const [re, im] = quotient.at(i, j);
    values.re[k] = re;
    if (values.im) values.im[k] = im;
  });
}
