// Lanczos on (K − σM)⁻¹M over complete factors (Ericsson and Ruhe 1980). The signs of the pivots at
// the ends of the range then show that no eigenvalue was skipped (Grimes, Lewis and Simon 1994).
// The operator is Hermitian in the inner products of both M and K, and buckling uses that of K.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { LANES } from '../direct/numeric/kinds.js';
import { KrylovError } from '../errors.js';
import { type Numbers, norm, scaleInto, unitScale } from '../matrix/numbers.js';
import { blockLanczos } from '../methods/spectral/block-lanczos.js';
import type { Place } from '../problem/types.js';
import type { Pause } from '../yield.js';
import { Inertia } from './inertia.js';
import { requireNoUnusedRow } from './mass.js';
import type { GivenSize, SearchSize } from './options.js';
import type { Pencil } from './pencil.js';
import type { RefinedInverse } from './refined-inverse.js';
import { FLOOR, MOST_ROUNDING, type Pair, type Reason, type Search } from './search.js';

/** A shift at which the matrix has no suitable factors is moved by so many typical eigenvalues. */
const OFFSETS = [1e-10, 1e-7, 1e-4, 1e-2, ...Array.from({ length: 20 }, (_, i) => 8 ** i / 4)];
const MOST_SHIFTS = 12;
const CYCLES_PER_SHIFT = 6;
/** A shift, and the end of a range that is counted, keep this share of the range of the values away from each. */
const CLEARANCE = { shift: 1e-3, count: 1e-7 };

/** The eigenvalues nearest to `sigma` are wanted, or the lowest if there is none. */
export interface Aim {
  readonly sigma?: number | undefined;
  /** If this is given, the highest eigenvalues are wanted, and lie near it. */
  readonly top?: number | undefined;
  /** A factorization is worth at most so many multiplications. */
  readonly maxWork?: number | undefined;
}

/** For the highest eigenvalues, and for buckling with a negative K, its shifts and values are those of −K. */
export class ShiftInvert {
  private readonly inertia: Inertia;
  private shift: { value: number; inverse: RefinedInverse } | undefined;
  private parallel = false;
  private readonly sigma: number | undefined;
  private readonly side: 1 | -1;

  constructor(
    private readonly search: Search<Pair>,
    private readonly pencil: Pencil,
    private readonly given: GivenSize,
    private readonly aim: Aim,
    private readonly pause: Pause,
  ) {
    const { sigma, top, maxWork } = aim;
    const { memoryLimit } = pencil.problem.hardware;
    this.side = pencil.mass.stiffnessSign ?? (top === undefined ? 1 : -1);
    this.sigma = sigma === undefined ? undefined : this.side * sigma;
    this.inertia = new Inertia(pencil, this.side, given.k, { pause, memoryLimit, maxWork });
  }

  private get found(): Pair[] {
    return this.search.found.map((pair) => ({ ...pair, value: this.side * pair.value }));
  }

  async run(place: Place): Promise<Reason | 'rounding'> {
    const { pencil } = this;
    if (pencil.stored?.M) requireNoUnusedRow(pencil.stored.K, pencil.stored.M);
    await this.inertia.requireFinite();
    this.parallel = place.backend === 'webgpu';
    await this.firstShift();
    return this.searchAndCount(place).finally(() => this.shift!.inverse.release());
  }

  private async searchAndCount(place: Place): Promise<Reason | 'rounding'> {
    const { search, pencil, given } = this;
    const { k } = given;
    let size = this.sizeFor(k, given.blockSize ?? (k < 24 ? Math.min(k, 2) : k < 96 ? 4 : 8));
    for (let tries = 0; tries < MOST_SHIFTS; tries++) {
      const { value, inverse } = this.shift!;
      const outcome = await search.restart(
        size,
        {
          productsPerVector: 1,
          inverted: true,
          patience: (CYCLES_PER_SHIFT << tries) * Math.ceil(size.basisSize / size.blockSize),
          process(space, _, shape) {
            const M = pencil.massIn(space);
            const { metric, mask } = pencil.metricIn(space, M);
            const operator = inverse.attach(space, shape.width, M, mask);
            return blockLanczos(space, operator, shape, 'magnitude', metric);
          },
          confirm: (vectors) => this.confirm(vectors, inverse),
        },
        place,
      );
      if (outcome !== 'max-iterations' && search.accepts(k)) {
        const missing = await this.countMissing();
        if (missing === 0) return 'converged';
        const more = Math.min(
          size.k + (missing > 0 ? missing : 0),
          2 * size.k,
          pencil.problem.rows,
        );
        size = this.sizeFor(more, Math.min(2 * size.blockSize, MAX_BLOCK_WIDTH));
        // The vectors found would lead to themselves again.
        if (search.stepsLeft > 0 && tries + 1 < MOST_SHIFTS) search.found = [];
      } else if (search.stepsLeft > 0) {
        const moved = await this.betterShift(value);
        if (!moved && outcome === 'rounding') break;
      }
      if (search.stepsLeft === 0) return 'max-iterations';
    }
    return 'rounding';
  }

  private sizeFor(k: number, blockSize: number): SearchSize {
    const { basisSize = k + Math.max(k, 12 * blockSize) + 2 * blockSize } = this.given;
    return { k, blockSize, basisSize: Math.max(basisSize, k + 2 * blockSize) };
  }

  /** Tells whether it has moved. It does not if the value is an eigenvalue, or was to lie below them all and does not. */
  private async moveTo(value: number): Promise<boolean> {
    const { inertia, parallel } = this;
    const inverse = await (this.sigma === undefined
      ? inertia.belowAll(value, parallel)
      : inertia.regularAt(value, parallel));
    if (!inverse) return false;
    this.shift?.inverse.release();
    this.shift = { value, inverse };
    return true;
  }

  private async firstShift(): Promise<void> {
    const { sigma, pencil } = this;
    const { top } = this.aim;
    const origin = sigma ?? -(top ?? 0);
    const unit = Math.max(pencil.typical(), Math.abs(origin));
    const offsets =
      sigma === undefined ? OFFSETS.slice(top === undefined ? 0 : 2) : [0, ...OFFSETS.slice(0, 3)];
    for (const offset of offsets) if (await this.moveTo(origin - offset * unit)) return;
    throw new KrylovError(
      'unsuitable-matrix',
      'A − σM is singular, or has eigenvalues below σ, at every shift that was tried. Scale the unknowns alike, or give another sigma.',
    );
  }

  /** Tells whether it has moved to a shift that is neither far from the values found, nor so near to one that it drowns the others. */
  private async betterShift(present: number): Promise<boolean> {
    const { found } = this;
    const distances = found.map(({ value }) => Math.abs(value - present));
    const [near, far] = [Math.min(...distances), Math.max(...distances)];
    if (near < (CLEARANCE.shift * far) / 2) return this.moveTo(present - 4 * CLEARANCE.shift * far);
    if (this.sigma !== undefined || far > 2 * near) return false;
    for (let gap = Math.max(far - near, near / 1000); gap < near / 2; gap *= 8)
      if (await this.moveTo(present + near - gap)) return true;
    return false;
  }

  /** One more solve sets the unknowns that M does not see, and those that a penalty holds. */
  private async confirm(vectors: readonly Numbers[], inverse: RefinedInverse): Promise<Pair[]> {
    const { pencil, sigma, side } = this;
    const images: Numbers[] = [];
    for (let first = 0; first < vectors.length; first += LANES) {
      const weighed: Numbers[] = [];
      for (const vector of vectors.slice(first, first + LANES))
        weighed.push(await pencil.weigh(vector));
      for (const image of inverse.solveAll(weighed))
        images.push(scaleInto(image, image, unitScale(norm(image))));
      await this.pause();
    }
    const pairs = await pencil.pairs(images, (value) =>
      sigma === undefined ? -side * value : -Math.abs(side * value - sigma),
    );
    // That solve was in f64, so the floor of f32 must not excuse a residual as large as λ·M·v itself.
    const { floor } = this.search;
    const largest = Math.max(...pairs.map(({ value }) => Math.abs(value)));
    return pairs.map((pair) => {
      const { value, weight = 1, terms = 0 } = pair;
      const excused = Math.max(FLOOR.double * terms, MOST_ROUNDING * Math.abs(value) * weight);
      return { ...pair, terms: Math.min(terms, Math.max(excused / floor, largest * weight)) };
    });
  }

  /** Counts the eigenvalues that are clearly more wanted than the last one found, less those found. */
  private async countMissing(): Promise<number> {
    const { sigma } = this;
    const pairs = this.found.slice(0, this.given.k);
    const centre = sigma ?? pairs[0].value;
    const distances = pairs.map(({ value }) => Math.abs(value - centre));
    const doubts = pairs.map(
      ({ value, vector, residual: gap, terms = 0, rounding = 0 }) =>
        norm(vector) * (2 * gap + FLOOR.double * terms + rounding) +
        CLEARANCE.count * Math.abs(value - centre),
    );
    let reach = distances[pairs.length - 1];
    for (let j = pairs.length - 1; j >= 0; j--)
      if (distances[j] + doubts[j] >= reach) reach = Math.min(reach, distances[j] - doubts[j]);
    if (sigma !== undefined && reach <= 0) return 0;
    const lower = sigma === undefined ? undefined : centre - reach;
    const inside = await this.inertia.count(lower, centre + reach);
    return inside - distances.filter((distance) => distance < reach).length;
  }
}
