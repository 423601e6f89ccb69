// Krylov-Schur on (A − σI)⁻¹ over complete factors. An eigenvalue at or very near the shift drowns
// the others in its rounding, so the shift moves off until they are found too.
import { add, type Complex, modulus, sub } from '../dense/complex.js';
import { factorize } from '../direct/factorize.js';
import { type Csr, scaledMatrix } from '../matrix/csr.js';
import { norm, type Numbers, randomNumbers, unitScale } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { rowSurvey } from '../matrix/survey.js';
import { krylovSchur } from '../methods/spectral/krylov-schur.js';
import { entriesOf } from '../operators/system-matrix.js';
import type { Place } from '../problem/types.js';
import type { Pause } from '../yield.js';
import type { SearchSize } from './options.js';
import { type RefinedInverse, regularInverse } from './refined-inverse.js';
import type { Reason, SchurPair, Search } from './search.js';
import { typicalSize } from './sizes.js';

const MOST_SHIFTS = 10;
/** If a solve magnifies a vector by more than this, sigma counts as an eigenvalue. */
const MOST_GROWTH = 1e12;
/** While the values are unknown, the shift moves by so many typical entries, and then by so many times more. */
const BLIND_MOVE = { first: 1e-9, growth: 1000 };
/** Once they are roughly known, it moves by each of these shares of their range in turn. */
const CLEARANCES = [1e-4, 1e-2, 1e-1];

export class SchurShifts {
  private readonly A: Csr;
  /** The size of a typical entry of A − σI. */
  private readonly unit: number;

  constructor(
    private readonly search: Search<SchurPair>,
    private readonly sigma: Complex,
    /** Gives the pairs in the span of the vectors, with the nearest to sigma first. */
    private readonly pairsOf: (vectors: readonly Numbers[]) => Promise<SchurPair[]>,
    private readonly pause: Pause,
  ) {
    this.A = scaledMatrix(entriesOf(search.problem.A, 'Option sigma'), search.problem.scale);
    this.unit = Math.max(typicalSize(rowSurvey(this.A).maxima) ?? 1, modulus(sigma));
  }

  async run(size: SearchSize, place: Place): Promise<Reason | 'rounding'> {
    const { search, sigma } = this;
    const { k } = size;
    for (let [tries, offset, spare] = [0, 0, 0]; tries < MOST_SHIFTS; tries++) {
      const shift = add(sigma, [offset, 0]);
      const inverse = await this.inverseAt(shift, place);
      const count = Math.min(k + spare, this.A.rows);
      const widened = { ...size, k: count, basisSize: size.basisSize + 2 * spare };
      const outcome = inverse
        ? await this.searchWith(inverse, widened, place).finally(() => inverse.release())
        : 'rounding';
      if (outcome === 'converged' && this.coversNearest(k, shift)) return outcome;
      if (search.stepsLeft === 0) return 'max-iterations';
      const next = outcome === 'converged' ? offset : this.nextOffset(offset, k);
      if (next === undefined) break;
      if (outcome === 'converged') spare = 2 * spare + 2;
      offset = next;
    }
    return 'rounding';
  }

  /** Gives undefined if the shift is an eigenvalue. */
  private async inverseAt(
    [re, im]: Complex,
    { backend }: Place,
  ): Promise<RefinedInverse | undefined> {
    const { rows, hardware, analysis } = this.search.problem;
    const filled = (part: number): Float64Array => new Float64Array(rows).fill(part);
    const shift = diagonalMatrix({ re: filled(re), im: im === 0 ? undefined : filled(im) });
    // A typical entry of size 1 keeps the inverse within f32.
    const shifted = scaledMatrix(matrixSum(this.A, -1, shift), unitScale(this.unit));
    const factors = await factorize(shifted, {
      pause: this.pause,
      memoryLimit: hardware.memoryLimit,
      parallel: backend === 'webgpu',
      analysis,
    });
    const inverse = regularInverse(factors, shifted);
    if (!inverse || re !== this.sigma[0]) return inverse;
    // Rounding can hide a vanishing pivot, but not the growth of a solution.
    const b = randomNumbers(rows, false, 0);
    if (norm(inverse.solveAll([b])[0]) < MOST_GROWTH * norm(b)) return inverse;
    inverse.release();
    return undefined;
  }

  private searchWith(
    inverse: RefinedInverse,
    size: SearchSize,
    place: Place,
  ): Promise<Reason | 'rounding'> {
    // The vectors of another shift are spoilt by its rounding, or would lead to themselves again.
    this.search.found = [];
    return this.search.restart(
      size,
      {
        productsPerVector: 1,
        inverted: true,
        process: (space, _, shape) =>
          krylovSchur(space, inverse.attach(space, shape.width), shape, modulus),
        confirm: (vectors) => this.pairsOf(inverse.solveAll(vectors)),
      },
      place,
    );
  }

  /** The values found fill a disc round the shift. It has to hold the disc of the k nearest to sigma. */
  private coversNearest(k: number, shift: Complex): boolean {
    const { search, sigma } = this;
    const last = search.found[k - 1];
    const needed = modulus(sub(last.eigenvalue, sigma)) - search.tolerance(last);
    const radius = Math.max(...search.found.map((pair) => modulus(sub(pair.eigenvalue, shift))));
    return (
      search.found.length === this.A.rows ||
      needed <= Math.max(0, radius - modulus(sub(shift, sigma)))
    );
  }

  /** The shift moves away from the last wanted value, so that no other takes that one's place. */
  private nextOffset(offset: number, k: number): number | undefined {
    const { search, sigma, unit } = this;
    const { diagonal } = rowSurvey(this.A);
    const last = search.found.at(k - 1);
    const range = last ? modulus(sub(last.eigenvalue, sigma)) : 0;
    if (last && range > last.residual) {
      const size = CLEARANCES.map((share) => share * range).find(
        (one) => one > 2 * Math.abs(offset),
      );
      return size && (last.eigenvalue[0] > sigma[0] ? -size : size);
    }
    const size = Math.max(BLIND_MOVE.first * unit, BLIND_MOVE.growth * Math.abs(offset));
    const mean = diagonal.reduce((sum, entry) => sum + entry, 0) / diagonal.length;
    return size > 2 * unit ? undefined : mean > sigma[0] ? -size : size;
  }
}
