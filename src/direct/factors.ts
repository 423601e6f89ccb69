// Complete factors L·D·Vᵀ of a scaled and permuted matrix, and solves with them.
import { destroyedError } from '../errors.js';
import { sortRows } from '../matrix/assemble.js';
import { RowBuilder } from '../matrix/builder.js';
import type { Csr } from '../matrix/csr.js';
import { asComplex, copyInto, gather, planes, zeros, type Numbers } from '../matrix/numbers.js';
import type { Portable } from '../portable/load.js';
import type * as Numeric from './numeric/index.js';
import type { Multifrontal } from './numeric/multifrontal.js';
import type { Substitution } from './numeric/substitution.js';

/** These are in the order of their numbers in numeric/kinds.ts. */
export const FACTOR_KINDS = ['cholesky', 'hermitian', 'symmetric', 'lu'] as const;
export type FactorKind = (typeof FACTOR_KINDS)[number];

/** This says what was done to the caller's matrix before its factorization. */
export interface Preparation {
  /** The factors are of this times the matrix. */
  readonly sign?: number;
  /** Place i holds the caller's row `rows[i]`. */
  readonly rows?: Int32Array;
  readonly rowScales?: Float64Array;
  readonly colScales?: Float64Array;
}

/** A side lists the caller's unknown at each pivot, and the factor that it was scaled by. */
export interface Side {
  readonly unknowns: Int32Array;
  readonly scales: Float64Array | undefined;
}

/** These lie in the module's memory, which has another user once they are released. */
interface Contents {
  readonly module: Portable<typeof Numeric>;
  readonly factors: Multifrontal;
  readonly substitution: Substitution;
  readonly vector: Numbers;
}

export class CompleteFactors {
  readonly rows: number;
  readonly sign: number;
  /** A Hermitian matrix has so many negative eigenvalues. */
  readonly negatives: number;
  /** So many pivots vanished. The factors are of a matrix with springs in their places. */
  readonly nullity: number;
  /** The smallest of the other pivots, as a share of the entries that it came from. */
  readonly leastShare: number;
  readonly bytes: number;
  readonly complex: boolean;
  private contents: Contents | undefined;

  constructor(
    readonly kind: FactorKind,
    module: Portable<typeof Numeric>,
    factors: Multifrontal,
    order: Int32Array,
    private readonly preparation: Preparation,
  ) {
    const { sign = 1, rows, rowScales, colScales } = preparation;
    const { exports } = module;
    const [negatives, nullity, leastShare, numbers] = module.reals(exports.countsOf(factors));
    [this.rows, this.sign, this.nullity, this.leastShare] = [
      order.length,
      sign,
      nullity,
      leastShare,
    ];
    this.negatives = sign > 0 ? negatives : this.rows - nullity;
    this.bytes = 8 * numbers;
    const substitution = exports.substitution(
      factors,
      FACTOR_KINDS.indexOf(kind),
      sign,
      module.lendIntegers(order),
      module.lendIntegers(rows),
      module.lendReals(rowScales),
      module.lendReals(colScales),
    );
    const vector = this.inPlanes(module.reals(exports.vectorOf(substitution)));
    this.complex = Boolean(vector.im);
    this.contents = { module, factors, substitution, vector };
    module.keep();
  }

  /** Gives the memory back. Factors that are only dropped keep it until the next garbage collection. */
  release(): void {
    this.contents?.module.release();
    this.contents = undefined;
  }

  private get held(): Contents {
    if (!this.contents) throw destroyedError();
    return this.contents;
  }

  /** Sets y = A⁻¹b or A⁻ᴴb. Both are complex if the factors are, and they may be the same. */
  solveInto(y: Numbers, b: Numbers, adjoint: boolean = false): void {
    if (b.im && !this.complex) {
      planes(b).forEach((re, part) => this.solveInto({ re: planes(y)[part] }, { re }, adjoint));
      return;
    }
    const { module, substitution, vector } = this.held;
    copyInto(vector, b);
    module.exports.solve(substitution, adjoint);
    copyInto(y, vector);
  }

  solve(b: Numbers): Numbers {
    const given = this.complex ? asComplex(b) : b;
    const y = zeros(this.rows, Boolean(given.im));
    this.solveInto(y, given);
    return y;
  }

  /** The rows' side comes first. */
  get sides(): Side[] {
    const { module, factors } = this.held;
    const { rowScales, colScales } = this.preparation;
    const { pivotsOf, triangleOf } = module.exports;
    return [rowScales, colScales].map((re, side) => {
      const unknowns = module.integers(pivotsOf(triangleOf(factors, side > 0))).slice();
      return { unknowns, scales: re && gather({ re }, unknowns).re };
    });
  }

  /** Gives D⁻¹ where no pivots are in pairs, and Lᵀ and Vᵀ with their unit diagonals. */
  triangles(): { inverse: Numbers; transposedL: Csr; transposedV: Csr } {
    const { module, factors } = this.held;
    const inverse = this.inPlanes(module.reals(module.exports.inverseOf(factors)).slice());
    return { inverse, transposedL: this.transposed(false), transposedV: this.transposed(true) };
  }

  private transposed(upper: boolean): Csr {
    const { module, factors } = this.held;
    const { rows, kind } = this;
    const { triangleOf, valuesOf, shapesOf, rowsOf } = module.exports;
    const triangle = triangleOf(factors, upper);
    const [re, im] = [false, true].map((imaginary) => module.reals(valuesOf(triangle, imaginary)));
    const [shapes, below] = [shapesOf(triangle), rowsOf(triangle)].map((list) =>
      module.integers(list),
    );
    const conjugation = upper && (kind === 'cholesky' || kind === 'hermitian') ? -1 : 1;
    const builder = new RowBuilder(rows, this.complex, re.length + rows);
    for (let shape = 0, first = 0, at = 0, listed = 0; shape < shapes.length; shape += 2) {
      const [pivots, others] = [shapes[shape], shapes[shape + 1]];
      for (let j = 0; j < pivots; j++) {
        builder.add(first + j, 1);
        for (let i = j + 1; i < pivots + others; i++, at++) {
          const imaginary = im.length && conjugation * im[at];
          if (re[at] || imaginary)
            builder.add(i < pivots ? first + i : below[listed + i - pivots], re[at], imaginary);
        }
        builder.endRow();
      }
      [first, listed] = [first + pivots, listed + others];
    }
    return sortRows(builder.finish(rows));
  }

  private inPlanes(both: Float64Array): Numbers {
    const { rows } = this;
    return { re: both.subarray(0, rows), im: both.length > rows ? both.subarray(rows) : undefined };
  }
}
