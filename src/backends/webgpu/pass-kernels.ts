// The dispatches of a pass: one, unless its matrix or its blocks are split.
import functions from '../../../shaders/arithmetic/functions.wgsl?raw';
import quad from '../../../shaders/arithmetic/quad.wgsl?raw';
import csrRows from '../../../shaders/csr-rows.wgsl?raw';
import dotsSource from '../../../shaders/dots.wgsl?raw';
import reduce from '../../../shaders/reduce.wgsl?raw';
import spmvBlocks from '../../../shaders/spmv-blocks.wgsl?raw';
import spmvCsr from '../../../shaders/spmv-csr.wgsl?raw';
import spmvSliced from '../../../shaders/spmv-sliced.wgsl?raw';
import update from '../../../shaders/update.wgsl?raw';
import { isGrid } from '../../matrix/grid/stencil.js';
import { TILE_WIDTH } from '../backend.js';
import { isPrecise, type Pass, type StoredMatrix, vectorsOf, workOf } from '../program.js';
import { addFold, type Fold } from './folding.js';
import { SLOT_BYTES } from './format.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout, PartialDots } from './layout.js';
import { bindEntries } from './matrix-bindings.js';
import type { MatrixChunk } from './matrix-layout.js';
import { generateUpdate, spansLanes } from './update-code.js';
import { gridCode } from './whole-stages.js';

/** `bank` holds the scalars at the start of the pass. */
export function passKernels(
  pass: Pass,
  layout: Layout,
  bank: number = 0,
  fold?: Fold,
): PartialDots & { dispatches: Dispatch[] } {
  const { product } = pass;
  const vectors = vectorsOf(workOf(pass));
  const [shape] = vectors;
  const format = { ...layout.format, pair: isPrecise(workOf(pass)) };
  const dots = pass.updates.filter(({ kind }) => kind === 'dot').length;
  const grid = isGrid(product?.matrix.csr) ? product.matrix.csr : undefined;
  const matrix = product && !grid ? layout.matrix(product.matrix) : undefined;
  const fullWidth = vectors.filter(({ count }) => count === shape.count);
  const dispatches: Dispatch[] = [];
  let shares = 0;
  // A fold still reads the sums of the pass before.
  const first = fold ? fold.before.first + fold.before.shares * fold.before.dots : 0;
  for (const piece of layout.pieces(fullWidth, TILE_WIDTH)) {
    for (const chunk of matrix?.chunks ?? [undefined]) {
      const kernel = new Kernel(product ? 'product' : 'update', layout.target, format);
      kernel.gate(layout.bank(bank), pass.gate);
      kernel.define({ FOLDED: Boolean(fold) });
      if (fold) addFold(kernel, layout, fold, pass.gate, bank);
      kernel.include(quad, reduce, dotsSource);
      if (pass.updates.some(({ kind }) => kind === 'map')) kernel.include(functions);
      const rows = chunk?.rows ?? shape.storage.rows;
      let bytes =
        rows *
        generateUpdate(
          kernel,
          layout,
          pass,
          piece,
          !grid && matrix?.format !== 'csr' && matrix?.format !== 'sorted',
        );
      const threadLanes = spansLanes(kernel, pass) ? layout.lanes : 1;
      if (product) {
        kernel.define({ WIDTH: piece.count * threadLanes, THREAD_LANES: threadLanes });
        bytes += grid
          ? gridCode.loaded.addGridProduct(kernel, layout, grid, product.matrix.precise)
          : addProduct(kernel, layout, product.matrix, chunk!);
      } else {
        kernel.include(update);
        kernel.burst(rows / 4);
        kernel.spread(Math.ceil(rows / 4));
        kernel.parameters({ groups: kernel.workgroups });
      }
      const workgroupsY = product ? 1 : piece.count;
      if (dots > 0 || fold) {
        kernel.parameters({ first_share: shares, first_partial: first });
        shares += kernel.workgroups * workgroupsY * kernel.writers;
        const bytesNeeded = (first + layout.lanes * shares * dots) * SLOT_BYTES;
        kernel.bind('partials', 'vec4f', layout.partialSums(bytesNeeded), 'write');
      }
      dispatches.push(kernel.finish(bytes, (workgroupsY * layout.lanes) / threadLanes));
    }
  }
  return { dispatches, dots, shares, first };
}

/** Gives the bytes of the matrix that the kernel reads. */
function addProduct(
  kernel: Kernel,
  layout: Layout,
  matrix: StoredMatrix,
  chunk: MatrixChunk,
): number {
  const { format } = layout.matrix(matrix);
  const sliced = format !== 'csr';
  const { sliceThreads, shareRows } = layout.target.profile;
  const bytes = bindEntries(kernel, matrix, chunk, format);
  kernel.include(
    ...(sliced ? [format === 'blocks' ? spmvBlocks : spmvSliced] : [csrRows, spmvCsr]),
  );
  kernel.define({
    SLICE: sliceThreads,
    SORTED: format === 'sorted',
    THREE: 3,
    FOUR: 4,
    DIAGONALS: format === 'diagonals',
    SHARED_ROWS: shareRows,
  });
  kernel.parameters({
    first_item: chunk.firstRow / (sliced ? 4 : 1),
    first_task: chunk.rows + 1,
    rows: chunk.rows,
    schedule: Math.ceil(chunk.items / sliceThreads) + 1,
    last_column: Math.max(0, matrix.csr.cols - 1),
  });
  kernel.spread(chunk.items, !sliced && shareRows ? { turn: 1 } : {});
  return bytes;
}
