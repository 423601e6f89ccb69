// Lanczos on (K − σM)⁻¹M over complete factors (Ericsson and Ruhe 1980). The signs of the pivots at
// the ends of the range then show that no eigenvalue was skipped (Grimes, Lewis and Simon 1994).
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { factorize, type FactorOptions } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import { inverseBy } from '../direct/inverse.js';
import type { PatternAnalysis } from '../direct/pattern-analysis.js';
import { KrylovError } from '../errors.js';
import { type Csr, residual, scaledMatrix } from '../matrix/csr.js';
import { addScaled, type Numbers, norm, scaleInto, unitScale } from '../matrix/numbers.js';
import { blockLanczos } from '../methods/spectral/block-lanczos.js';
import type { Place } from '../problem/types.js';
import type { Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Pause } from '../yield.js';
import type { GivenSize, SearchSize } from './options.js';
import type { Pencil } from './pencil.js';
import type { Pair, Reason, Search } from './search.js';

/** A shift at which the matrix has no suitable factors is moved by so many typical eigenvalues. */
const OFFSETS = [1e-10, 1e-7, 1e-4, 1e-2, ...Array.from({ length: 20 }, (_, i) => 8 ** i / 4)];
const MOST_SHIFTS = 12;
const CYCLES_PER_SHIFT = 6;
/** A shift, and the end of a range that is counted, keep this share of the range of the values away from each. */
const CLEARANCE = { shift: 1e-3, count: 1e-7 };

interface Shift {
  readonly value: number;
  readonly factors: CompleteFactors;
  /** The factored matrix is kept for refinement if its pivots may have let rounding grow. */
  readonly pivoted: Csr | undefined;
}

/** The eigenvalues nearest to `sigma` are wanted, or the lowest if there is none. */
export interface Aim {
  readonly sigma?: number | undefined;
  /** If this is given, the highest eigenvalues are wanted, and lie near it. */
  readonly top?: number | undefined;
  /** A factorization is worth at most so many multiplications. */
  readonly maxWork?: number | undefined;
}

/** For the highest eigenvalues, its shifts and values are those of −K. */
export class ShiftInvert {
  private analysis: PatternAnalysis | undefined;
  /** A GPU's triangular solves take no pivots in pairs. */
  private pivots: 'single' | undefined;
  private readonly sigma: number | undefined;
  private readonly side: 1 | -1;

  constructor(
    private readonly search: Search<Pair>,
    private readonly pencil: Pencil,
    private readonly given: GivenSize,
    private readonly aim: Aim,
    private readonly pause: Pause,
  ) {
    [this.sigma, this.side] = [aim.sigma, aim.top === undefined ? 1 : -1];
  }

  private get found(): Pair[] {
    return this.search.found.map((pair) => ({ ...pair, value: this.side * pair.value }));
  }

  async run(place: Place): Promise<Reason | 'rounding'> {
    const { search, pencil, given, sigma } = this;
    const { k } = given;
    this.pivots = place.backend === 'webgpu' ? 'single' : undefined;
    let size = this.sizeFor(k, given.blockSize ?? (k < 24 ? Math.min(k, 2) : k < 96 ? 4 : 8));
    let shift = await this.firstShift();
    for (let tries = 0; tries < MOST_SHIFTS; tries++) {
      const { factors, pivoted } = shift;
      const outcome = await search.restart(
        size,
        {
          productsPerVector: 1,
          inverted: true,
          patience: (CYCLES_PER_SHIFT << tries) * Math.ceil(size.basisSize / size.blockSize),
          process(space, _, shape) {
            const M = pencil.massIn(space);
            return blockLanczos(
              space,
              inverseTimes(space, factors, M, shape.width),
              shape,
              'magnitude',
              M,
            );
          },
          confirm: async (vectors) =>
            pencil.pairs(await this.purified(vectors, factors, pivoted), (value) =>
              sigma === undefined ? -this.side * value : -Math.abs(value - sigma),
            ),
        },
        place,
      );
      if (outcome !== 'max-iterations' && search.accepts(k)) {
        const missing = await this.countMissing();
        if (missing === 0) return 'converged';
        const more = Math.min(size.k + Math.max(missing, 0), 2 * size.k, pencil.problem.rows);
        size = this.sizeFor(more, Math.min(2 * size.blockSize, MAX_BLOCK_WIDTH));
        // The vectors found would lead to themselves again.
        if (search.stepsLeft > 0 && tries + 1 < MOST_SHIFTS) search.found = [];
      } else if (search.stepsLeft > 0) {
        const better = await this.betterShift(shift.value);
        if (!better && outcome === 'rounding') break;
        shift = better ?? shift;
      }
      if (search.stepsLeft === 0) return 'max-iterations';
    }
    return 'rounding';
  }

  private sizeFor(k: number, blockSize: number): SearchSize {
    const { basisSize = k + Math.max(k, 12 * blockSize) + 2 * blockSize } = this.given;
    return { k, blockSize, basisSize: Math.max(basisSize, k + 2 * blockSize) };
  }

  /** Factors the shifted matrix at about size 1, which keeps its inverse within f32. */
  private async factor(value: number, only?: FactorOptions['only']): Promise<Shift | undefined> {
    const { pencil, pause, side } = this;
    const { memoryLimit } = pencil.problem.hardware;
    const A = scaledMatrix(
      pencil.shifted(side * value),
      side * unitScale(Math.max(pencil.typical(), Math.abs(value))),
    );
    const factors = await factorize(A, {
      pause,
      only,
      analysis: (this.analysis ??= pencil.problem.analysis?.for(A)),
      memoryLimit,
      maxWork: this.aim.maxWork,
    });
    return factors && { value, factors, pivoted: factors.kind === 'cholesky' ? undefined : A };
  }

  /** Gives undefined if the value is an eigenvalue, or if it was to lie below them all and does not. */
  private async shiftAt(value: number): Promise<Shift | undefined> {
    const lowest = this.sigma === undefined;
    const shift = await this.factor(value, lowest ? 'cholesky' : this.pivots);
    return shift?.factors.nullity === 0 && (!lowest || shift.factors.sign > 0) ? shift : undefined;
  }

  private async firstShift(): Promise<Shift> {
    const { sigma, pencil } = this;
    const { top } = this.aim;
    const origin = sigma ?? -(top ?? 0);
    const unit = Math.max(pencil.typical(), Math.abs(origin));
    const offsets =
      sigma === undefined ? OFFSETS.slice(top === undefined ? 0 : 2) : [0, ...OFFSETS.slice(0, 3)];
    for (const offset of offsets) {
      const shift = await this.shiftAt(origin - offset * unit);
      if (shift) return shift;
    }
    throw new KrylovError(
      'unsuitable-matrix',
      'A − σM is singular or indefinite at every shift that was tried. Unknowns that have no mass need a positive stiffness; remove those that have neither.',
    );
  }

  /** Looks for a shift that is neither far from the values found, nor so near to one that it drowns the others. */
  private async betterShift(present: number): Promise<Shift | undefined> {
    const { found } = this;
    const distances = found.map(({ value }) => Math.abs(value - present));
    const [near, far] = [Math.min(...distances), Math.max(...distances)];
    if (near < (CLEARANCE.shift * far) / 2)
      return this.shiftAt(present - 4 * CLEARANCE.shift * far);
    if (this.sigma !== undefined || far > 2 * near) return undefined;
    for (let gap = Math.max(far - near, near / 1000); gap < near / 2; gap *= 8) {
      const shift = await this.shiftAt(present + near - gap);
      if (shift) return shift;
    }
    return undefined;
  }

  /** One more solve sets the unknowns that M does not see, and those that a penalty holds. */
  private async purified(
    vectors: readonly Numbers[],
    factors: CompleteFactors,
    pivoted: Csr | undefined,
  ): Promise<Numbers[]> {
    const result: Numbers[] = [];
    for (const vector of vectors) {
      const b = await this.pencil.weigh(vector);
      const image = factors.solve(b);
      if (pivoted) addScaled(image, 1, factors.solve(residual(pivoted, image, b)));
      result.push(scaleInto(image, image, unitScale(norm(image))));
      await this.pause();
    }
    return result;
  }

  /** Counts the eigenvalues that are clearly more wanted than the last one found, less those found. */
  private async countMissing(): Promise<number> {
    const { search, sigma } = this;
    const pairs = this.found.slice(0, this.given.k);
    const centre = sigma ?? pairs[0].value;
    const distances = pairs.map(({ value }) => Math.abs(value - centre));
    const doubts = pairs.map(
      ({ value, vector, residual: gap, terms = 0 }) =>
        norm(vector) * (2 * gap + search.floor * terms) +
        CLEARANCE.count * Math.abs(value - centre),
    );
    let reach = distances[pairs.length - 1];
    for (let j = pairs.length - 1; j >= 0; j--)
      if (distances[j] + doubts[j] >= reach) reach = Math.min(reach, distances[j] - doubts[j]);
    if (sigma !== undefined && reach <= 0) return 0;
    const below = async (value: number): Promise<number> =>
      (await this.factor(value))!.factors.negatives;
    const inside =
      (await below(centre + reach)) - (sigma === undefined ? 0 : await below(centre - reach));
    return inside - distances.filter((distance) => distance < reach).length;
  }
}

/** Gives the operator that multiplies by M and then solves with the factors. */
export function inverseTimes(
  space: Workspace,
  factors: CompleteFactors,
  M: Operator | undefined,
  width: number,
): Operator {
  const inverse = inverseBy(factors).attach(space, width);
  if (!M) return inverse;
  const between = space.block('right-hand sides', factors.rows, width);
  const operator: Operator = {
    record(step, y, x) {
      step.apply(between, M, x);
      step.apply(y, inverse, between);
    },
    // In the inner product that it is used with.
    adjoint: () => operator,
  };
  return operator;
}
