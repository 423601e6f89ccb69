import type { Csr } from '../../matrix/csr.js';
import type { Numbers } from '../../matrix/numbers.js';
import { collected } from '../../matrix/products.js';
import { byEntry, byRow, scratch } from '../../portable/uses.js';
import type { Job } from '../../yield.js';
import { mirrored, passes, withMirrors } from './passes.js';
import { DAMPING } from './settings.js';

/**
 * Gives (I − ω·D⁻¹·A)·T, the tentative prolongator after a Jacobi step.
 *
 * In a scalar problem it keeps only the strong couplings, and of each only the part that its
 * mirror image shares, which is the diffusion. The rest moves to the diagonal in such a way that
 * the near-null vector is treated as A treats it. So where convection dominates, the transfer
 * tends to plain aggregation, whose coarse matrices stay stable.
 */
export function* smoothedProlongator(
  level: Smoothable,
  T: Csr,
  hermitian: boolean,
  scalar: Filter | undefined,
): Job<Csr> {
  const { A, inverseDiagonal: inverse, largestEigenvalue } = level;
  const { re, im } = A.values;
  const { strong, constant } = scalar ?? { strong: new Uint8Array(0), constant: inverse.re };
  const step = [
    ...withMirrors(A, hermitian),
    mirrored(re, hermitian),
    mirrored(im ?? re, hermitian),
    byRow(inverse.re),
    byRow(inverse.im ?? inverse.re),
    Boolean(im),
    hermitian,
    DAMPING / largestEigenvalue,
    Boolean(scalar),
    byEntry(strong),
    constant,
    scratch(new Int32Array(re.length)),
    scratch(new Float64Array(re.length)),
  ] as const;
  const sums = [new Int32Array(T.cols), new Float64Array(T.cols)] as const;
  const widest = Math.ceil(T.colIdx.length / T.rows);
  return yield* collected(A.rows, T.cols, widest * re.length, (listing, pace) =>
    passes.job('smoothRows', A, [...step, T.rowPtr, T.colIdx, T.values.re, ...sums, ...listing], {
      ...pace,
      weight: 2 + widest,
    }),
  );
}

interface Smoothable {
  readonly A: Csr;
  readonly inverseDiagonal: Numbers;
  readonly largestEigenvalue: number;
}

interface Filter {
  readonly strong: Uint8Array;
  readonly constant: Float64Array;
}
