// Sparse matrices of dense blocks, with a block for each pair of coupled nodes. Patterns are found
// for the nodes, which is a small share of the work that the unknowns would take.
import { transposing, type Csr, type Pattern } from '../../../matrix/csr.js';
import { collected, multiplying } from '../../../matrix/products.js';
import { Loops } from '../../../portable/loops.js';
import { byEntry, byRow, changed, toEntries, type Use } from '../../../portable/uses.js';
import type { Job } from '../../../yield.js';
import * as plain from './loops.js';
import binary from './loops.ts?wasm';

export const blockLoops = new Loops(plain, binary);

export interface BlockPattern {
  /** It has an entry for each block. */
  readonly nodes: Pattern;
  readonly height: number;
  readonly width: number;
  /** This is what a loop runs over: the rows of nodes, and where the values of each start. */
  readonly extent: Pick<Pattern, 'rows' | 'rowPtr'>;
  /** The pattern of the unknowns is listed once it is needed, and then stays. */
  readonly listed: { pattern?: Pattern };
}

/** The values lie in the order of the unknowns' rows, so the matrix is in CSR as well. */
export interface BlockMatrix extends BlockPattern {
  readonly values: Float64Array;
}

export function blockPattern(
  { rows, cols, rowPtr, colIdx }: Pattern,
  height: number,
  width: number,
): BlockPattern {
  const extent = { rows, rowPtr: rowPtr.map((start) => start * height * width) };
  return { nodes: { rows, cols, rowPtr, colIdx }, height, width, extent, listed: {} };
}

export function zeroBlocks(pattern: BlockPattern): BlockMatrix {
  return { ...pattern, values: new Float64Array(pattern.extent.rowPtr[pattern.extent.rows]) };
}

/** Gives the first two arguments of a loop over this pattern. */
export function ownNodes({ nodes }: BlockPattern): [Use<Int32Array>, Use<Int32Array>] {
  return [byRow(nodes.rowPtr), byEntry(nodes.colIdx, nodes.rowPtr)];
}

function entryStarts({ rows, rowPtr }: Pattern, size: number): Int32Array {
  return new Int32Array(rows / size + 1).map((_, node) => rowPtr[node * size]);
}

/** Every node gets a block on the diagonal. */
export function* patternInBlocks(A: Pattern, size: number): Job<BlockPattern> {
  const [rows, rowPtr] = [A.rows / size, entryStarts(A, size)];
  const nodeOf = new Int32Array(A.rows).map((_, row) => row / size);
  const given = [byRow(rowPtr), byEntry(A.colIdx), nodeOf, new Int32Array(rows)] as const;
  const nodes = yield* collected(rows, rows, A.colIdx.length + rows, (listing, pace) =>
    blockLoops.job('listNodes', { rows, rowPtr }, [...given, ...listing], pace),
  );
  return blockPattern(nodes, size, size);
}

export function* inBlocks(A: Csr, pattern: BlockPattern): Job<BlockMatrix> {
  const { extent, height } = pattern;
  if (extent.rowPtr[extent.rows] === A.colIdx.length) {
    pattern.listed.pattern = { rows: A.rows, cols: A.cols, rowPtr: A.rowPtr, colIdx: A.colIdx };
    return { ...pattern, values: A.values.re };
  }
  const [result, starts] = [zeroBlocks(pattern), entryStarts(A, height)];
  yield* blockLoops.job('fillBlocks', extent, [
    ...ownNodes(pattern),
    height,
    changed(result.values, 'entries'),
    A.rowPtr,
    byEntry(A.colIdx, starts),
    byEntry(A.values.re, starts),
    new Int32Array(A.cols),
  ]);
  return result;
}

export function* asCsr(A: BlockMatrix): Job<Csr> {
  const { nodes, height, width, extent, listed } = A;
  if (!listed.pattern) {
    const [rows, colIdx] = [nodes.rows * height, new Int32Array(A.values.length)];
    const rowPtr = new Int32Array(rows + 1);
    for (let node = 0, row = 0; node < nodes.rows; node++) {
      const length = (nodes.rowPtr[node + 1] - nodes.rowPtr[node]) * width;
      for (let i = 0; i < height; i++, row++) rowPtr[row + 1] = rowPtr[row] + length;
    }
    yield* blockLoops.job('listColumns', extent, [
      ...ownNodes(A),
      height,
      width,
      toEntries(colIdx),
    ]);
    listed.pattern = { rows, cols: nodes.cols * width, rowPtr, colIdx };
  }
  return { ...listed.pattern, values: { re: A.values } };
}

function asMatrix(pattern: Pattern): Csr {
  return { ...pattern, values: { re: new Float64Array(pattern.colIdx.length) } };
}

export function* transposedBlocks(A: BlockMatrix): Job<BlockMatrix> {
  const pattern = blockPattern(yield* transposing(asMatrix(A.nodes)), A.width, A.height);
  return yield* inBlocks(yield* transposing(yield* asCsr(A)), pattern);
}

export function* productPattern(A: BlockPattern, B: BlockPattern): Job<BlockPattern> {
  const nodes = yield* multiplying(asMatrix(A.nodes), asMatrix(B.nodes), true);
  return blockPattern(nodes, A.height, B.width);
}

type OwnBlocks = [Use<Int32Array>, Use<Int32Array>, Use<Float64Array>];

/** Gives the arguments by which a loop changes C and reads the same rows of A. */
function alongside(C: BlockMatrix, A: BlockMatrix): [...OwnBlocks, ...OwnBlocks] {
  return [
    ...ownNodes(C),
    changed(C.values, 'entries'),
    ...ownNodes(A),
    byEntry(A.values, A.extent.rowPtr),
  ];
}

/** Gives factor·A·B, which has this pattern. */
export function* blockProduct(
  pattern: BlockPattern,
  factor: number,
  A: BlockMatrix,
  B: BlockMatrix,
): Job<BlockMatrix> {
  const C = zeroBlocks(pattern);
  const weight =
    (A.values.length * B.values.length) / (B.nodes.rows * B.height * C.values.length + 1);
  yield* blockLoops.job(
    'multiplyBlocks',
    C.extent,
    [
      ...alongside(C, A),
      B.nodes.rowPtr,
      B.nodes.colIdx,
      B.values,
      A.height,
      A.width,
      B.width,
      factor,
      new Int32Array(B.nodes.cols),
    ],
    { weight: 1 + weight },
  );
  return C;
}

/** Adds factor·A to C, where both have a block. */
export function addBlocks(C: BlockMatrix, factor: number, A: BlockMatrix): Job<void> {
  return blockLoops.job('addBlocks', C.extent, [...alongside(C, A), C.height, C.width, factor]);
}
