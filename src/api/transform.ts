// Equilibration and reordering of a whole system, which only 'auto' asks for.
import { type Csr, scaledMatrix, transpose } from '../matrix/csr.js';
import { equilibrate } from '../matrix/equilibrate.js';
import { entrywise, gather, type Numbers } from '../matrix/numbers.js';
import { indexRange, pick, positionsIn, selection } from '../matrix/rearrange.js';
import type { Plan, Transformed } from './plan.js';

export function transform(A: Csr, plan: Plan): Transformed {
  const { order } = plan;
  const positions = order && positionsIn(order);
  const ordered = order ? pick(A, order, order) : A;
  const scales = plan.equilibrate ? equilibrate(ordered, plan.hermitian ?? false) : undefined;
  const moved = (values: Numbers, indices?: Int32Array): Numbers =>
    indices ? gather(values, indices) : values;
  const weighted = (values: Numbers, re?: Float64Array): Numbers =>
    re ? entrywise(values, { re }) : values;
  return {
    matrix: scales?.matrix ?? ordered,
    maps(factor) {
      const select = (re?: Float64Array): Csr =>
        selection(order ?? indexRange(0, A.rows), A.rows, re && { re });
      return {
        before: select(scales?.rowScales),
        after: scaledMatrix(transpose(select(scales?.colScales)), factor),
      };
    },
    constant: scales?.colScales.map((scale) => 1 / scale),
    toInner: (residual) => weighted(moved(residual, order), scales?.rowScales),
    toOuter: (correction) => moved(weighted(correction, scales?.colScales), positions),
  };
}
