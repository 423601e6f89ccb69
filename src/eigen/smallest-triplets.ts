// The smallest singular triplets, by shift and invert on an augmented pencil.
import { KrylovError } from '../errors.js';
import { adjoint, type Csr, lineMaxima, scaledMatrix } from '../matrix/csr.js';
import { type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import { planByFactors } from '../planner/eigen-plans.js';
import { withPrepared } from '../problem/prepare.js';
import { Problem } from '../problem/problem.js';
import type { Place } from '../problem/types.js';
import { type Pause, pauseFor } from '../yield.js';
import { ALPHA, AugmentedPencil } from './augmented.js';
import { Pencil } from './pencil.js';
import { type Pair, type Reason, Search } from './search.js';
import { ShiftInvert } from './shift-invert.js';
import { kthSize, typicalSize } from './sizes.js';
import type { SvdsOptions } from './types.js';

/** α follows ‖A‖, which needs the fewest pivots in pairs, unless that is so many times the light lines. */
const MOST_SPREAD = 1e3;
/** Smaller entries beside α keep the growth of the factors down. */
const HEADROOM = 16;
const MOST_ALPHAS = 4;
/** A search with another α may take so many times the steps of those before it. */
const RETRY_SHARE = 2;
/**
 * The smaller a value is, the more noise its left vector holds. Below `filtered` the noise is taken out,
 * and below `replaced` the vector starts afresh. Each of these is tried until the triplets converge.
 */
const REPAIRS = [
  { filtered: 1e-13, replaced: 1e-13 },
  { filtered: 1e-7, replaced: 1e-13 },
  { filtered: 1e-7, replaced: 1e-7 },
];

const worstOf = (pairs: readonly Pair[]): number =>
  Math.max(...pairs.map(({ residual }) => residual));

export class SmallestTriplets<Triplet extends Pair> {
  /** It is tall, and in the units of the search. */
  private readonly A: Csr;
  private readonly pause: Pause;

  constructor(
    private readonly search: Search<Triplet>,
    given: Csr,
    private readonly options: SvdsOptions & { k: number },
    private readonly confirm: (right: Numbers[], left: Numbers[]) => Promise<Triplet[]>,
  ) {
    this.A = scaledMatrix(given.rows < given.cols ? adjoint(given) : given, search.problem.scale);
    this.pause = pauseFor(options.signal, options.onSetup);
  }

  /** Tells whether another method must go on, since the factors would not fit. */
  async find(): Promise<boolean> {
    const { search } = this;
    const why = 'The smallest singular values come from factors of an augmented matrix.';
    search.matrixNorm = search.problem.norm;
    try {
      const plan = planByFactors('shift-invert', search.problem.hardware.facts, why);
      await search.try(plan, (place) => this.run(place));
      return false;
    } catch (error) {
      if (error instanceof KrylovError && error.code === 'too-large') return true;
      throw error;
    }
  }

  /** Penalties and heavy weights leave the smallest values alone, so the light lines set the first α. */
  private async run(place: Place): Promise<Reason | 'rounding'> {
    const { search, options } = this;
    const { rows, columns } = lineMaxima(this.A);
    const typical = Math.min(typicalSize(rows) ?? 1, typicalSize(columns) ?? 1);
    const kth = kthSize(columns, options.k) ?? 1;
    const [light, heavy] = [Math.min(typical, kth), Math.max(typical, kth)];
    // Under a penalty ‖A‖ is no candidate, since every wanted value would pass for zero beside it.
    const units = [light, ...(light * MOST_SPREAD < heavy ? [heavy] : [])].map((size) =>
      size * MOST_SPREAD < 1 ? HEADROOM * size : 1,
    );
    for (let i = 0; i < Math.min(units.length, MOST_ALPHAS); i++) {
      const outcome = await this.searchWith(units[i], place);
      if (outcome !== 'rounding') return outcome;
      // The factors are best conditioned where α is as large as the values.
      const better = (search.found.at(-1)?.value ?? 0) / ALPHA;
      if (better > 0 && better < Math.min(...units) / 16) units.splice(i + 1, 0, better);
    }
    return 'rounding';
  }

  /** Entries as large as `unit` have size 1 in the augmented pencil. */
  private async searchWith(unit: number, place: Place): Promise<Reason | 'rounding'> {
    const { search, options, pause } = this;
    const { problem, rule, iterations } = search;
    const stepsLeft = Math.min(search.stepsLeft, RETRY_SHARE * iterations || Infinity);
    const augmented = await AugmentedPencil.of(scaledMatrix(this.A, unitScale(unit)), {
      pause,
      memoryLimit: problem.hardware.memoryLimit,
    });
    const stops = { ...options, maxIterations: stepsLeft, rtol: rule.rtol / 4, atol: 0 };
    return withPrepared(new Problem(augmented.B, stops, {}, problem), undefined, async (inner) => {
      const own = new Search(inner, options.precision);
      const pencil = await Pencil.of(inner, augmented.M);
      const outcome = await new ShiftInvert(own, pencil, options, { sigma: 0 }, pause).run(place);
      const vectors = own.found
        .slice(0, options.k)
        .map(({ vector }) => scaled(vector, Math.sqrt(pencil.massScale)));
      await this.confirmAll(augmented, vectors).finally(() => augmented.release());
      search.iterations += own.iterations;
      problem.products += inner.products;
      // Nothing lies below zero, so zeros need no count to show that none was skipped.
      const zero = search.found.every(
        ({ value }) => value <= search.tolerance({ value, terms: unit }),
      );
      if (search.accepts(options.k) && (outcome === 'converged' || zero)) return 'converged';
      return search.stepsLeft === 0 ? 'max-iterations' : 'rounding';
    });
  }

  private async confirmAll(augmented: AugmentedPencil, vectors: readonly Numbers[]): Promise<void> {
    const { search } = this;
    const values = vectors.map((vector) => augmented.singularValueOf(vector));
    let before = -1;
    for (const { filtered, replaced } of REPAIRS) {
      const count = values.reduce(
        (sum, value) => sum + Number(value <= filtered) + Number(value <= replaced),
        0,
      );
      if (count === before) continue;
      const sides: Numbers[][] = [];
      for (const [j, vector] of vectors.entries()) {
        const start = values[j] <= replaced ? augmented.withRandomTop(vector, j) : vector;
        sides.push(
          augmented.sidesOf(values[j] <= filtered ? await augmented.nearlyNullPart(start) : start),
        );
      }
      const [left, right] = [0, 1].map((side) => sides.map((pair) => pair[side]));
      const [earlier, found] = [search.found, await this.confirm(right, left)];
      search.found = before < 0 || worstOf(found) < worstOf(earlier) ? found : earlier;
      if (search.accepts(this.options.k)) return;
      before = count;
    }
  }
}
