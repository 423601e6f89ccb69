// The matrix as the caller stores it, from which new values get to the matrix that is solved with.
import { KrylovError } from '../errors.js';
import { reordered, type Reorder } from '../matrix/assemble.js';
import type { Matrix } from '../matrix/linear-operator.js';
import type { Numbers } from '../matrix/numbers.js';
import { requireFiniteSums, requireSquare } from '../matrix/sparse-matrix.js';
import { parseValues, type Values } from '../matrix/values.js';
import { partsOf } from '../preconditioners/parse.js';
import type { Spec } from '../preconditioners/spec.js';
import { compacted, parseStored, type SystemMatrix } from '../problem/system-matrix.js';

/** Their factors have the pattern of the matrix, stored zeros included. */
const ON_THE_PATTERN: readonly Spec['type'][] = ['ilu0', 'ic0', 'block-ilu0'];

export class GivenMatrix {
  private matrix: SystemMatrix;
  readonly reorder: Reorder | undefined;

  constructor(input: Matrix) {
    ({ matrix: this.matrix, reorder: this.reorder } = parseStored(input));
    requireSquare(this.matrix);
  }

  get rows(): number {
    return this.matrix.rows;
  }

  /** How many values the caller gave. */
  get length(): number {
    return this.reorder?.targets.length ?? this.matrix.colIdx.length;
  }

  /** `fromBuffers` says that new values may come to the device unseen, in any of the places. */
  system(preconditioner: Spec | undefined, fromBuffers: boolean): SystemMatrix {
    const patterned = partsOf(preconditioner).some(({ type }) => ON_THE_PATTERN.includes(type));
    return patterned || fromBuffers ? this.matrix : compacted(this.matrix);
  }

  /** A checked copy, in the matrix's own order. */
  parseValues(input: Values): Numbers {
    const values = parseValues(input, 'values', 'invalid-matrix');
    const { reorder, matrix, length } = this;
    if (reorder && values.re.length === length)
      return requireFiniteSums({ ...matrix, values: reordered(reorder, values) }).values;
    // With duplicates summed, the only order is the sorted one.
    if (values.re.length === matrix.colIdx.length) return values;
    throw new KrylovError(
      'invalid-matrix',
      `values has length ${values.re.length}, but the matrix stores ${length} entries. ` +
        "Give them in the order of the matrix's own values, where duplicates are summed.",
    );
  }

  replaceValues(values: Numbers): void {
    this.matrix = { ...this.matrix, values };
  }
}
