// Keeps the corrections of a singular system orthogonal, in H, to its null space.
import { KrylovError } from '../../errors.js';
import { multiply } from '../../matrix/csr.js';
import { addScaled, copyOf, type Numbers, realDot, scaled } from '../../matrix/numbers.js';
import { isArrayLike, parseVector } from '../../matrix/values.js';
import type { Rule } from '../../option-checks.js';
import { RANK_TOLERANCES } from '../../rank/tolerances.js';
import type { Operator } from '../../scheduler/operator.js';
import type { InverseNorm } from '../../stopping/norms.js';
import type { NormMatrix } from './norm-matrix.js';

export const NULL_SPACE: Rule = {
  expected: 'an array of up to 64 real vectors',
  accepts: (value) => Array.isArray(value) && value.length <= 64 && [...value].every(isArrayLike),
};

export function parseNullSpace(
  vectors: readonly ArrayLike<number>[] | undefined,
  rows: number,
): Numbers[] {
  return vectors?.map((vector, j) => parseVector(vector, `nullSpace[${j}]`, rows)) ?? [];
}

/** H⁻¹ − N·Nᴴ on the device, for an N that is orthonormal in H. The host's norm stays whole. */
export async function withoutNullSpace(
  inverse: InverseNorm,
  H: NormMatrix,
  vectors: readonly Numbers[],
): Promise<InverseNorm> {
  if (vectors.length === 0) return inverse;
  const basis: Numbers[] = [];
  for (const [j, vector] of vectors.entries()) {
    const rest = copyOf(vector);
    for (const other of basis) addScaled(rest, -realDot(rest, multiply(H.matrix, other)), other);
    const length = await H.norm(rest);
    if (!(length > RANK_TOLERANCES.dependent * (await H.norm(vector))))
      throw new KrylovError(
        'invalid-vector',
        `nullSpace[${j}] is zero, or depends on the vectors before it.`,
      );
    basis.push(scaled(rest, 1 / length));
  }
  return {
    norm: (r) => inverse.norm(r),
    attach(space) {
      const whole = inverse.attach(space);
      const columns = basis.map((vector) => space.constant('null vector', vector));
      const operator: Operator = {
        record(step, y, x) {
          step.apply(y, whole, x);
          for (const column of columns) step.axpy(y, step.dot(column, x).neg(), column);
        },
        adjoint: () => operator,
      };
      return operator;
    },
  };
}
