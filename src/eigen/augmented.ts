// The pencil [−αI A; Aᴴ 0] − λ·[0 0; 0 I] of a tall A (Björck 1967). Its eigenvalues are σ²/α and its
// vectors [σu/α; v]. Its factors avoid the condition of AᴴA as long as α is not far above the wanted σ.
import { factorize, type FactorOptions } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import { blockMatrix } from '../matrix/blocks.js';
import { adjoint, type Csr, multiply } from '../matrix/csr.js';
import { equilibrating } from '../matrix/equilibrate.js';
import {
  addScaled,
  copyInto,
  copyOf,
  entrywise,
  magnitude,
  norm,
  type Numbers,
  planes,
  randomNumbers,
  scaled,
  scaleInto,
  unitScale,
  view,
  zeros,
} from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix, scaleLines } from '../matrix/rearrange.js';
import { paced } from '../yield.js';

/** α is small beside an entry of size 1, but large enough to be taken as a pivot. */
export const ALPHA = 2 ** -9;
/** With this share of M added, the factors tell the singular values below about 1e-8 from the others. */
const REGULARIZATION = 1e-13;

/** Both matrices are scaled on both sides, which leaves the eigenvalues as they are. */
export class AugmentedPencil {
  readonly M: Csr;
  private nearlySingular: CompleteFactors | undefined;

  private constructor(
    readonly B: Csr,
    /** An eigenvector times these is one of the pencil as it was before its scaling. */
    private readonly scales: Float64Array,
    /** The number of rows of A, and so the length of an eigenvector's top. */
    private readonly rows: number,
    private readonly options: FactorOptions,
  ) {
    this.M = diagonalMatrix({ re: scales.map((scale, i) => (i < rows ? 0 : scale ** 2)) });
  }

  /** The entries of A that matter to the wanted values have about size 1. */
  static async of(A: Csr, options: FactorOptions): Promise<AugmentedPencil> {
    const [sizes, backward] = [[A.rows, A.cols], adjoint(A)];
    const corner = diagonalMatrix({ re: new Float64Array(A.rows).fill(-ALPHA) });
    const B = blockMatrix(
      [
        [corner, A],
        [backward, undefined],
      ],
      sizes,
      sizes,
    );
    // Equilibration would share the weight of a heavy line with the lines that cross it, and drown them.
    const weights = new Float64Array(B.rows);
    weights.set(inverseWeights(A));
    weights.set(inverseWeights(backward), A.rows);
    const { rowScales } = await paced(
      equilibrating(scaleLines(B, weights, weights), true),
      options.pause,
    );
    // Light lines stay light, or their masses would dwarf all others.
    const scales = rowScales.map((scale, i) => Math.min(1, scale * weights[i]));
    return new AugmentedPencil(scaleLines(B, scales, scales), scales, A.rows, options);
  }

  release(): void {
    this.nearlySingular?.release();
  }

  /** Gives the singular value that an eigenvector with vᴴMv = 1 stands for. */
  singularValueOf(vector: Numbers): number {
    return ALPHA * norm(view(entrywise(vector, { re: this.scales }), 0, this.rows));
  }

  /** Gives the left and the right singular vector in an eigenvector. */
  sidesOf(vector: Numbers): Numbers[] {
    const own = entrywise(vector, { re: this.scales });
    return [view(own, 0, this.rows), view(own, this.rows, this.B.rows)].map((side) =>
      scaled(side, 1 / (norm(side) || 1)),
    );
  }

  /** Gives the eigenvector with a random top, for a value so small that its own top is rounding noise. */
  withRandomTop(vector: Numbers, seed: number): Numbers {
    const result = copyOf(vector);
    copyInto(view(result, 0, this.rows), randomNumbers(this.rows, Boolean(vector.im), seed));
    return result;
  }

  /** Gives the part of a vector's top that Aᴴ takes to nearly zero, and the part of its rest that A does. */
  async nearlyNullPart(vector: Numbers): Promise<Numbers> {
    const { B, rows } = this;
    const factors = (this.nearlySingular ??= (await factorize(
      matrixSum(B, REGULARIZATION, this.M),
      this.options,
    ))!);
    const result = copyOf(vector);
    for (const [first, end] of [
      [0, rows],
      [rows, B.rows],
    ]) {
      const x = zeros(B.rows, Boolean(vector.im));
      const part = view(x, first, end);
      copyInto(part, view(result, first, end));
      for (let pass = 0; pass < 3; pass++) {
        const image = multiply(B, x);
        for (const plane of planes(image)) plane.fill(0, first, end);
        addScaled(part, -1, view(factors.solve(image), first, end));
        scaleInto(part, part, 1 / (norm(part) || 1));
      }
      copyInto(view(result, first, end), part);
    }
    return result;
  }
}

/** Gives the factor that brings each row's least entry down to 1, or 1 if that entry is no larger. */
function inverseWeights({ rows, rowPtr, values }: Csr): Float64Array {
  return Float64Array.from({ length: rows }, (_, row) => {
    // A lone entry weighs on its column as much as on its row, and equilibration shares it rightly.
    if (rowPtr[row + 1] - rowPtr[row] < 2) return 1;
    let least = Infinity;
    for (let at = rowPtr[row]; at < rowPtr[row + 1]; at++)
      least = Math.min(least, magnitude(values, at) || Infinity);
    return least > 1 && least < Infinity ? unitScale(least) : 1;
  });
}
