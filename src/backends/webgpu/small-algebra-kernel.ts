import functions from '../../../shaders/arithmetic/functions.wgsl?raw';
import smallAlgebra from '../../../shaders/small-algebra.wgsl?raw';
import { SMALL_RANK_TOLERANCE } from '../backend.js';
import type { SmallAlgebra, SmallOperand } from '../program.js';
import { ROUNDOFF } from './format.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';

export function smallAlgebraKernels(stage: SmallAlgebra, layout: Layout): Dispatch[] {
  const { operation, target, left, right, work } = stage;
  const kernel = new Kernel('small algebra', layout.target, layout.format);
  if (layout.target.profile.reduction === 'serial') kernel.workgroupSize = 1;
  const roundoff = layout.format.pair ? ROUNDOFF.precise : ROUNDOFF.ordinary;
  kernel.gate(layout.scalars, stage.gate, 'write');
  kernel.include(
    `const DEPENDENT = ${(SMALL_RANK_TOLERANCE * roundoff).toExponential()}f;`,
    functions,
    smallAlgebra,
  );
  kernel.define({
    PRODUCT: operation === 'product',
    PIVOTS: operation === 'pivots',
    FACTOR: kernel.operand(stage.factor),
    KEEP: kernel.operand(stage.keep),
  });
  kernel.bind('tables', 'Num', { buffer: layout.tableBuffer }, 'write');
  const describe = (name: string, operand: SmallOperand | undefined): void =>
    kernel.parameters({
      [`${name}_start`]: operand ? layout.tableStart(operand.table) + operand.offset : 0,
      [`${name}_down`]: operand?.transposed ? operand.stride : 1,
      [`${name}_across`]: operand && !operand.transposed ? operand.stride : 1,
      [`${name}_form`]: operand ? Number(operand.conjugated) : 2,
    });
  describe('left', left);
  describe('right', right);
  describe('result', target);
  const rows = left?.rows ?? target.rows;
  kernel.parameters({
    rows,
    inner: left?.cols ?? rows,
    columns: right?.cols ?? (operation === 'product' ? target.cols : rows),
    work_start: layout.tableStart(work.table) + work.offset,
    work_across: work.stride,
    substitute: Number(operation === 'solve'),
    accumulate: Number(stage.keep !== 0),
    rank_slot: stage.rank.slot,
  });
  return [kernel.finish(0)];
}
