import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import type { Grid } from '../matrix/grid/stencil.js';
import type { MathjsMatrix } from '../matrix/mathjs.js';
import { largestPart, type Numbers } from '../matrix/numbers.js';
import { type BuiltMatrix, type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';

export type Stored = SparseMatrix | MathjsMatrix | Grid;

export const shapeOf = ({ rows, cols }: Csr): string => `${rows} × ${cols}`;

export function mismatch(message: string): KrylovError {
  return new KrylovError('invalid-matrix', message);
}

export function requireFinite(values: Numbers): Numbers {
  if (Number.isFinite(largestPart(values))) return values;
  throw new KrylovError('out-of-range', 'The result overflows f64. Scale the operands down.');
}

/** Its arrays fill their buffers, so that they can be posted or uploaded as they are. */
export function result(A: Csr): BuiltMatrix {
  const { re, im } = requireFinite(A.values);
  const whole =
    re.byteLength === re.buffer.byteLength && A.colIdx.byteLength === A.colIdx.buffer.byteLength;
  return toSparseMatrix(
    whole ? A : { ...A, colIdx: A.colIdx.slice(), values: { re: re.slice(), im: im?.slice() } },
  );
}
