// Factors a Hermitian matrix only for the signs of its pivots, and gives the memory back at once.
import { factorize, type FactorOptions } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import type { Csr } from '../matrix/csr.js';

export type Pivots = Pick<CompleteFactors, 'kind' | 'sign' | 'negatives' | 'nullity'>;

/** Gives undefined where `factorize` does. */
export async function pivotsOf(A: Csr, options: FactorOptions): Promise<Pivots | undefined> {
  const factors = await factorize(A, options);
  factors?.release();
  return factors;
}

/** The pivots of LU say nothing about the eigenvalues, so they give NaN, which equals no count. */
export function notPositive({ kind, negatives, nullity }: Pivots): number {
  return kind === 'lu' ? NaN : negatives + nullity;
}
