// The textbook ways to orthogonalize one vector against a basis. The default, two classical passes
// in scheduler/orthonormalize.ts, is more accurate in f32 than the first two and cheaper than the
// last two, whose dispatches grow with the basis.
import type { TableMatrix } from '../../backends/program.js';
import { indexRange, selection } from '../../matrix/rearrange.js';
import type { Block } from '../../scheduler/block.js';
import { matrixOperator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { Orthogonalization } from '../options.js';
import type { ArnoldiShape, GramSchmidt } from './arnoldi.js';

/** In roundoffs of the vector's length: what is left below this is noise, and the space closed. */
const NOISE = 8;
/** Projections that share the temporaries of one routine. */
const RUN = 32;

export function gramSchmidt(name: Orthogonalization | undefined): ArnoldiShape['gramSchmidt'] {
  return name && { 'classical-twice': undefined, classical, modified, householder }[name];
}

function split(basis: Block): [known: Block, w: Block] {
  return [basis.columns(0, basis.count - 1), basis.column(basis.count - 1)];
}

/** Writes the last entry of the column, and gives its inverse. */
function closeColumn(
  step: Step,
  { roundoff }: Workspace,
  H: TableMatrix,
  row: number,
  [before, after]: [Scalar, Scalar],
): Scalar {
  const length = after.above(before.mul(NOISE * roundoff)).select(after, 0);
  step.store(H.table, H.offset + row, length);
  return length.inverseOrZero();
}

function inRuns(step: Step, count: number, record: (index: number) => void): void {
  for (let first = 0; first < count; first += RUN) {
    step.routine({}, () => {
      for (let index = first; index < Math.min(count, first + RUN); index++) record(index);
    });
  }
}

function classical(space: Workspace): GramSchmidt {
  return {
    record(step, basis, H) {
      const [V, w] = split(basis);
      const before = step.norm(w);
      if (V.count > 0) {
        step.gram(H, V, w);
        step.accumulate(w, -1, V, H);
      }
      step.sum(w, [closeColumn(step, space, H, V.count, [before, step.norm(w)]), w]);
    },
  };
}

/** It needs no Gram product, so it also serves the stacked columns of global methods. */
function modified(space: Workspace, { stack = 1 }: ArnoldiShape): GramSchmidt {
  return {
    record(step, basis, H) {
      const vector = (i: number): Block => basis.columns(i * stack, (i + 1) * stack);
      const known = basis.count / stack - 1;
      const w = vector(known);
      const before = step.norm(w);
      inRuns(step, known, (i) => {
        const entry = step.dot(vector(i), w);
        step.store(H.table, H.offset + i, entry);
        step.axpy(w, entry.neg(), vector(i));
      });
      step.sum(w, [closeColumn(step, space, H, known, [before, step.norm(w)]), w]);
    },
  };
}

/** Walker (1988). The basis is kept beside the reflectors, which doubles the storage. */
function householder(space: Workspace, { rows, length }: ArnoldiShape): GramSchmidt {
  const reflectors = space.block('reflectors', rows, length + 1, { width: 1 });
  // Kernels cannot address one entry, so e_k and the mask of rows k and up are vectors.
  const [unit, mask, next] = ['unit vector', 'row mask', 'next unit vector'].map((label) =>
    space.block(label, rows),
  );
  const ones = new Float64Array(rows).fill(1);
  const allRows = space.constant('all rows', { re: ones });
  const firstRow = space.constant('first row', { re: ones.map((_, i) => Number(i === 0)) });
  const previousRows = indexRange(0, rows).map((row) => Math.max(0, row - 1));
  const weights = { re: ones.map((_, i) => Number(i > 0)) };
  const shift = matrixOperator(space, 'shift', selection(previousRows, rows, weights));
  const reflect = (step: Step, z: Block, index: number): void => {
    const y = reflectors.column(index);
    step.axpy(z, step.dot(y, z).mul(-2), y);
  };

  return {
    record(step, basis, H) {
      const [V, w] = split(basis);
      const k = V.count;
      if (k === 0) {
        step.copy(unit, firstRow);
        step.copy(mask, allRows);
      } else step.gram(H, V, w);
      const before = step.norm(w);
      inRuns(step, k, (i) => reflect(step, w, i));
      step.multiply(w, mask, w);
      const [lead, size] = [step.dot(unit, w), step.norm(w)];
      const open = closeColumn(step, space, H, k, [before, size]).above(0);
      // Adding along the leading entry's own phase avoids cancellation.
      const phase = lead.abs().select(lead.divOrZero(lead.abs()), 1);
      const scale = size.mul(size.add(lead.abs())).mul(2).sqrt().inverseOrZero().mul(open);
      step.sum(reflectors.column(k), [scale, w], [scale.mul(phase).mul(size), unit]);
      step.sum(w, [phase.neg().mul(open), unit]);
      inRuns(step, k + 1, (i) => reflect(step, w, k - i));
      step.axpy(mask, -1, unit);
      step.apply(next, shift, unit);
      step.copy(unit, next);
    },
  };
}
