// Complete factors L·D·Vᵀ of a scaled and permuted matrix, and solves with them.
import type { FactorBlocks } from '../backends/factor-blocks.js';
import { destroyedError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import { copyInto, copyOf, gather, planes, zeros, type Numbers } from '../matrix/numbers.js';
import { isExhaustion, type Portable } from '../portable/load.js';
import type { Job, Pause } from '../yield.js';
import { factorBlocks, factorBlocksNow } from './blocks/index.js';
import { LARGEST_BLOCK } from './blocks/merging.js';
import type * as Numeric from './numeric/index.js';
import { FINISHED, INDEFINITE, LANES, MORE } from './numeric/kinds.js';
import type { Multifrontal } from './numeric/multifrontal.js';
import type { Refactoring } from './numeric/refactoring.js';
import type { RefinedSolve } from './numeric/refined-solve.js';
import type { Substitution } from './numeric/substitution.js';
import type { StoredFactors } from './stored-factors.js';

/** These are in the order of their numbers in numeric/kinds.ts. */
export const FACTOR_KINDS = ['cholesky', 'hermitian', 'symmetric', 'lu'] as const;
export type FactorKind = (typeof FACTOR_KINDS)[number];

/** Thin fronts that pivot afresh get so many bytes to grow into, since starting again would take far longer. */
const SPARE = { least: 2 ** 16, perEntry: 128, most: 2 ** 20 };

/** These lie in the module's memory, which has another user once they are released. */
interface Contents {
  readonly module: Portable<typeof Numeric>;
  readonly factors: Multifrontal;
  readonly substitution: Substitution;
  /** Only factors that were made for these have them. */
  readonly refactoring: Refactoring | undefined;
  readonly refined: RefinedSolve | undefined;
  /** These are the matrix's values, and the vectors that one pass solves for. */
  readonly entries: Numbers;
  readonly vectors: readonly Numbers[];
  /** The module knows this by the handle. */
  readonly counts: { readonly handle: Float64Array; readonly view: Float64Array };
}

export class CompleteFactors {
  /** A Hermitian matrix has so many negative eigenvalues. */
  negatives = 0;
  /** So many pivots vanished. The factors are of a matrix with springs in their places. */
  nullity = 0;
  /** The smallest of the other pivots, as a share of the entries that it came from. */
  leastShare = 1;
  readonly rows: number;
  readonly complex: boolean;
  private ownBytes = 0;
  /** The module's entries are a copy of these. */
  private source: Numbers | undefined;
  private contents: Contents | undefined;
  private madeBlocks: FactorBlocks | undefined;

  /** The factors are of `sign` times A. With a `refactoring`, they can take new values. */
  constructor(
    readonly kind: FactorKind,
    readonly sign: number,
    A: Csr,
    module: Portable<typeof Numeric>,
    factors: Multifrontal,
    {
      refactoring,
      refines,
    }: { refactoring: Refactoring | undefined; refines: boolean | undefined },
  ) {
    [this.rows, this.complex] = [A.rows, Boolean(A.values.im)];
    this.source = A.values;
    const { exports } = module;
    const [substitution, handle] = [exports.substitution(factors), exports.reals(4)];
    const refined = refines ? exports.refinedSolve(substitution) : undefined;
    const replays = refactoring && exports.replays(refactoring);
    module.keep(replays ? Math.min(SPARE.most, SPARE.least + SPARE.perEntry * A.colIdx.length) : 0);
    const [re, im] = [false, true].map((part) => module.reals(exports.entriesOf(factors, part)));
    const all = module.reals(exports.planesOf(substitution));
    const length = (this.complex ? 2 : 1) * A.rows;
    const vectors = Array.from({ length: this.complex ? LANES / 2 : LANES }, (_, j) =>
      this.inPlanes(all.subarray(j * length, (j + 1) * length)),
    );
    const [entries, counts] = [
      { re, im: this.complex ? im : undefined },
      { handle, view: module.reals(handle) },
    ];
    this.contents = {
      module,
      factors,
      substitution,
      refactoring,
      refined,
      entries,
      vectors,
      counts,
    };
    this.count();
  }

  private count(): void {
    const { module, factors, counts } = this.held;
    module.exports.count(factors, counts.handle);
    this.nullity = counts.view[1];
    this.negatives = this.sign > 0 ? counts.view[0] : this.rows - this.nullity;
    this.leastShare = counts.view[2];
    this.ownBytes = 8 * counts.view[3];
  }

  /** Gives the memory back. Factors that are only dropped keep it until the next garbage collection. */
  release(): void {
    this.contents?.module.release();
    this.contents = this.source = undefined;
  }

  private get held(): Contents {
    if (!this.contents) throw destroyedError();
    return this.contents;
  }

  /** Whether they were made to take new values. */
  get refactors(): boolean {
    return Boolean(this.contents?.refactoring);
  }

  /**
   * Factors new values in the same memory, with the same kind and order. Tells whether that has worked.
   * If not, the factors are spoilt. Pivots vanish at the share `noise`, if that is more than usual.
   */
  refactor(values: Numbers, noise: number = 0): boolean {
    let state = this.beginAgain(values, noise);
    while (state === MORE) state = this.advanceAgain();
    return state === FINISHED;
  }

  /** The same as a job. */
  *refactoring(values: Numbers, noise: number = 0): Job<boolean> {
    let state = this.beginAgain(values, noise);
    while (state === MORE) if ((state = this.advanceAgain()) === MORE) yield;
    return state === FINISHED;
  }

  private beginAgain(values: Numbers, noise: number): number {
    const { module, refactoring, entries } = this.held;
    if (!refactoring || (values.im && !this.complex)) return INDEFINITE;
    this.madeBlocks = undefined;
    this.source = values;
    copyInto(entries, values);
    return module.exports.beginAgain(refactoring, noise) ? MORE : INDEFINITE;
  }

  private advanceAgain(): number {
    const { module, refactoring, substitution } = this.held;
    try {
      const state = module.exports.advanceAgain(refactoring!, substitution);
      if (state === FINISHED) this.count();
      return state;
    } catch (error) {
      // More pivots have had to wait than there is room for.
      if (isExhaustion(error)) return INDEFINITE;
      throw error;
    }
  }

  /** Gives the share up to which pivots are rounding noise; numeric/noise.ts explains the arguments. */
  noise(defect: number, suspect: number): number {
    const { module, substitution } = this.held;
    return module.exports.noiseOf(substitution, defect, suspect);
  }

  /** Whether the scales have followed new values, and so may differ from those that these would get. */
  get rescaled(): boolean {
    return this.held.module.exports.isRescaled(this.held.factors);
  }

  /** This lists the rows that have springs. */
  get springs(): Int32Array {
    const { module, factors } = this.held;
    const { springsOf, pivotsOf, triangleOf } = module.exports;
    const rows = module.integers(pivotsOf(triangleOf(factors, false)));
    return module
      .integers(springsOf(factors))
      .slice(0, this.nullity)
      .map((pivot) => rows[pivot]);
  }

  /** One pass over the factors solves in these, which are complex if the factors are. */
  get vectors(): readonly Numbers[] {
    return this.held.vectors;
  }

  /** Solves in the first `count` vectors, with refinement. Gives an outcome of numeric/kinds.ts. */
  solveRefined(count: number, adjoint: boolean): number {
    const { module, refined } = this.held;
    return module.exports.solveRefined(refined!, this.complex ? 2 * count : count, adjoint);
  }

  /** Sets each y = A⁻¹b or A⁻ᴴb. A y is complex if the factors or its b are, and it may be b itself. */
  solveAllInto(ys: readonly Numbers[], bs: readonly Numbers[], adjoint: boolean = false): void {
    const { module, substitution, vectors } = this.held;
    const inField = (all: readonly Numbers[]): readonly Numbers[] =>
      this.complex || !all.some(({ im }) => im) ? all : all.flatMap(planes).map((re) => ({ re }));
    const [targets, sources] = [inField(ys), inField(bs)];
    for (let first = 0; first < sources.length; first += vectors.length) {
      const count = Math.min(vectors.length, sources.length - first);
      for (let j = 0; j < count; j++) copyInto(vectors[j], sources[first + j]);
      module.exports.solve(substitution, this.complex ? 2 * count : count, adjoint);
      for (let j = 0; j < count; j++) copyInto(targets[first + j], vectors[j]);
    }
  }

  /** Gives b − Ax if these are factors of A. The module has a copy of it, so none has to be made. */
  residual({ values }: Csr, x: Numbers, b: Numbers): Numbers | undefined {
    if (values !== this.source || Boolean(b.im) !== this.complex) return undefined;
    const { module, substitution, vectors } = this.held;
    copyInto(vectors[0], x);
    copyInto(vectors[1], b);
    module.exports.subtractProduct(substitution);
    return copyOf(vectors[1]);
  }

  solveInto(y: Numbers, b: Numbers, adjoint: boolean = false): void {
    this.solveAllInto([y], [b], adjoint);
  }

  solveAll(B: readonly Numbers[]): Numbers[] {
    const X = B.map((b) => zeros(this.rows, this.complex || Boolean(b.im)));
    this.solveAllInto(X, B);
    return X;
  }

  solve(b: Numbers): Numbers {
    return this.solveAll([b])[0];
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
    const { kind, sign, complex } = this;
    const { triangleOf, valuesOf, shapesOf, rowsOf, pivotsOf, inverseOf, scalesOf } =
      module.exports;
    const triangles = (kind === 'lu' ? [false, true] : [false]).map((upper) => {
      const triangle = triangleOf(factors, upper);
      const [re, im] = [false, true].map((part) => module.reals(valuesOf(triangle, part)));
      const unknowns = module.integers(pivotsOf(triangle)).slice();
      const scales = module.reals(scalesOf(factors, upper));
      return {
        shapes: module.integers(shapesOf(triangle)),
        rows: module.integers(rowsOf(triangle)),
        values: { re, im: complex ? im : undefined },
        unknowns,
        scales: scales.length > 0 ? gather({ re: scales }, unknowns).re : undefined,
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
    return { re: both.subarray(0, rows), im: this.complex ? both.subarray(rows) : undefined };
  }
}
