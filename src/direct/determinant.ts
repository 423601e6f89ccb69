// The determinant of a matrix, from its complete factors.
import { type Complex, conj, entryOf, mul, sub } from '../dense/complex.js';
import type { StoredFactors } from './stored-factors.js';

/** The determinant is phase·exp(log). The factors must have no springs. */
export function determinantOf({ triangles, hermitian, sign, inverse, below }: StoredFactors): {
  log: number;
  phase: Complex;
} {
  const [lower, upper = lower] = triangles;
  const order = lower.unknowns.length;
  let phase: Complex = [sign ** order * parityOf(lower.unknowns) * parityOf(upper.unknowns), 0];
  let log = 0;
  for (let pivot = 0; pivot < order; pivot++) {
    let block = entryOf(inverse, pivot);
    const across = entryOf(below, pivot);
    if (across[0] !== 0 || across[1] !== 0)
      block = sub(
        mul(block, entryOf(inverse, ++pivot)),
        mul(across, hermitian ? conj(across) : across),
      );
    const size = Math.hypot(...block);
    log -= Math.log(size);
    phase = mul(phase, [block[0] / size, -block[1] / size]);
  }
  for (const { scales = [] } of [lower, upper]) for (const scale of scales) log -= Math.log(scale);
  const length = Math.hypot(...phase);
  return {
    log,
    phase: hermitian ? [Math.sign(phase[0]), 0] : [phase[0] / length, phase[1] / length],
  };
}

function parityOf(permutation: Int32Array): number {
  const seen = new Uint8Array(permutation.length);
  let parity = 1;
  for (let start = 0; start < seen.length; start++) {
    if (seen[start]) continue;
    for (let i = permutation[start]; i !== start; i = permutation[i])
      [seen[i], parity] = [1, -parity];
  }
  return parity;
}
