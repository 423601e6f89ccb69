// Equilibration and reordering of a whole system, which only 'auto' asks for.
import { type Csr, scaledMatrix, transpose } from '../matrix/csr.js';
import { equilibrating } from '../matrix/equilibrate.js';
import { entrywise, gather, type Numbers } from '../matrix/numbers.js';
import { indexRange, picking, positionsIn, selection } from '../matrix/rearrange.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { SolvePlan } from '../planner/plan.js';
import type { Job } from '../yield.js';

/** A scaled or reordered copy of the caller's system. */
export interface Transformed {
  readonly matrix: SystemMatrix;
  /** `toInner`, and `factor` times `toOuter`, as matrices. Absent if they change nothing. */
  maps?(factor: number): { before: Csr; after: Csr };
  /** What the caller's vector of ones has become. */
  readonly constant?: Float64Array | undefined;
  toInner(residual: Numbers): Numbers;
  toOuter(correction: Numbers): Numbers;
}

export function* transform(A: Csr, plan: SolvePlan): Job<Transformed> {
  const { order } = plan;
  const positions = order && positionsIn(order);
  const ordered = order ? yield* picking(A, order, order) : A;
  const scales = plan.equilibrate
    ? yield* equilibrating(ordered, plan.hermitian ?? false)
    : undefined;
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
