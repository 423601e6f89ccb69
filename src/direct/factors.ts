// Complete factors L·D·Vᵀ of a scaled and permuted matrix, and solves with them.
import type { FactorBlocks } from '../backends/factor-blocks.js';
import { destroyedError } from '../errors.js';
import { asComplex, copyInto, gather, planes, zeros, type Numbers } from '../matrix/numbers.js';
import type { Portable } from '../portable/load.js';
import type { Pause } from '../yield.js';
import { factorBlocks, factorBlocksNow } from './blocks/index.js';
import { LARGEST_BLOCK } from './blocks/merging.js';
import type * as Numeric from './numeric/index.js';
import type { Multifrontal } from './numeric/multifrontal.js';
import type { Substitution } from './numeric/substitution.js';
import type { StoredFactors } from './stored-factors.js';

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
  readonly complex: boolean;
  private readonly ownBytes: number;
  private contents: Contents | undefined;
  private madeBlocks: FactorBlocks | undefined;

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
    this.ownBytes = 8 * numbers;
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

  get bytes(): number {
    const triangles = this.madeBlocks ? [this.madeBlocks.lower, this.madeBlocks.upper] : [];
    return [...new Set(triangles)].reduce(
      (sum, one) => sum + 2 * one.high.byteLength,
      this.ownBytes,
    );
  }

  /** Gives the form that a GPU applies. It is made now, unless `makeBlocks` has made one that fits. */
  blocks(bindingBytes: number = Infinity): FactorBlocks {
    const largest = bindingBytes / 16;
    if (largest < LARGEST_BLOCK) return factorBlocksNow(this.stored, largest);
    return (this.madeBlocks ??= factorBlocksNow(this.stored, LARGEST_BLOCK));
  }

  async makeBlocks(pause: Pause, memoryLimit: number): Promise<void> {
    this.madeBlocks ??= await factorBlocks(this.stored, memoryLimit - this.bytes, pause);
  }

  get stored(): StoredFactors {
    const { module, factors } = this.held;
    const { kind, sign, complex, preparation } = this;
    const { triangleOf, valuesOf, shapesOf, rowsOf, pivotsOf, inverseOf } = module.exports;
    const triangles = (kind === 'lu' ? [false, true] : [false]).map((upper) => {
      const triangle = triangleOf(factors, upper);
      const [re, im] = [false, true].map((part) => module.reals(valuesOf(triangle, part)));
      const unknowns = module.integers(pivotsOf(triangle)).slice();
      const scales = upper ? preparation.colScales : preparation.rowScales;
      return {
        shapes: module.integers(shapesOf(triangle)),
        rows: module.integers(rowsOf(triangle)),
        values: { re, im: complex ? im : undefined },
        unknowns,
        scales: scales && gather({ re: scales }, unknowns).re,
      };
    });
    const [inverse, below] = [false, true].map((part) =>
      this.inPlanes(module.reals(inverseOf(factors, part))),
    );
    const hermitian = kind === 'cholesky' || kind === 'hermitian';
    return { triangles, hermitian, sign, inverse, below };
  }

  private inPlanes(both: Float64Array): Numbers {
    const { rows } = this;
    return { re: both.subarray(0, rows), im: both.length > rows ? both.subarray(rows) : undefined };
  }
}
