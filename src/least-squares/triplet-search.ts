// Runs the restarted bidiagonalization in rounds, until the host confirms its singular triplets.
import { stopRule, type StopRule } from '../api/options.js';
import type { SystemMatrix } from '../api/system-matrix.js';
import { columnsOf, fromColumns } from '../dense/columns.js';
import { range } from '../dense/matrix.js';
import { qr } from '../dense/qr.js';
import { svd } from '../dense/svd.js';
import { addScaled, norm, type Numbers, randomNumbers, zeros } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import { optionError } from '../option-checks.js';
import { RestartedSvd } from './restarted-svd.js';
import { type Outcome, type Precision, ScaledMatrix } from './scaled-matrix.js';
import type { SvdsOptions, SvdsResult } from './svds.js';

type Settings = SvdsOptions & Required<Pick<SvdsOptions, 'k' | 'blockSize' | 'basisSize'>>;

/** Of the tall one of A and Aᴴ. */
interface Triplet {
  readonly value: number;
  readonly u: Numbers;
  readonly v: Numbers;
  readonly residual: number;
}

/** Residuals below this share of ‖A‖ always count as converged, or σ = 0 never could. */
const FLOOR = { f32: 1e-5, double: 1e-12 };
/** The estimates must beat the tolerance by this much, to leave room for rounding. */
const MARGIN = 0.25;
const ROUNDS = 3;

export function findTriplets(A: SystemMatrix, options: SvdsOptions): Promise<SvdsResult> {
  const order = Math.min(A.rows, A.cols);
  const { k = Math.max(1, Math.min(6, order)) } = options;
  const { blockSize = Math.min(4, k) } = options;
  const { basisSize = k + 1 + 12 * blockSize } = options;
  if (k > order)
    throw optionError(`Option k is ${k}, but the matrix has only ${order} singular values.`);
  const smallest = k + 2 * blockSize;
  if (basisSize < smallest)
    throw optionError(`Option basisSize is ${basisSize}, but k + 2·blockSize is ${smallest}.`);
  return ScaledMatrix.use(A, options, {}, { powerSteps: 1 }, (matrix) =>
    new TripletSearch(matrix, { ...options, k, blockSize, basisSize }).run(),
  );
}

class TripletSearch {
  /** A wide matrix is searched through its adjoint, whose right vectors have no null space to stray into. */
  private readonly wide: boolean;
  private readonly order: number;
  private readonly rule: StopRule;
  private readonly floor: number;
  private triplets: Triplet[] = [];
  private steps = 0;

  constructor(
    private readonly A: ScaledMatrix,
    private readonly settings: Settings,
  ) {
    this.wide = A.rows < A.cols;
    this.order = Math.min(A.rows, A.cols);
    const precision = A.precision === 'f32' ? 'f32' : settings.precision;
    this.rule = stopRule({ ...settings, precision }, this.order);
    this.floor = precision === 'f32' ? FLOOR.f32 : FLOOR.double;
  }

  async run(): Promise<SvdsResult> {
    const { A, wide } = this;
    const verdict = await A.persist(
      (precision) => this.attempt(precision),
      () => this.steps,
    );
    return {
      values: this.triplets.map(({ value }) => value / A.scale),
      left: this.triplets.map(({ u, v }) => toVector(wide ? v : u)),
      right: this.triplets.map(({ u, v }) => toVector(wide ? u : v)),
      residuals: this.triplets.map(({ residual }) => residual / A.scale),
      ...verdict,
      iterations: this.steps,
      matvecs: A.products,
    };
  }

  private tolerance(value: number, floor: number): number {
    return Math.max(this.rule.rtol * value, this.rule.atol * this.A.scale, floor);
  }

  private attempt(precision: Precision): Promise<Outcome> {
    const { A, rule, order } = this;
    const { k, blockSize, basisSize } = this.settings;
    const rows = Math.max(A.rows, A.cols);
    const width = Math.min(blockSize, A.placement.backend.maxBlockWidth(rows, A.complex));
    const length = Math.ceil(Math.min(basisSize, order + 2 * width) / width);
    const { space, A: operator } = A.workspace(precision);
    const tall = this.wide ? operator.adjoint() : operator;
    const method = new RestartedSvd(space, tall, { rows, cols: order, width, length }, k);
    const reachable = precision === 'mixed' ? FLOOR.f32 : this.floor;
    return A.run(space, async (run) => {
      for (let round = 0; round < (precision === 'mixed' ? 1 : ROUNDS); round++) {
        const earlier = this.steps;
        const { vectors, steps, complete } = await method.run({
          ...run,
          maxSteps: rule.maxIterations - earlier,
          start: this.startingBlock(width),
          tolerance: (value, largest) => MARGIN * this.tolerance(value, reachable * largest),
          afterBatch: () => {},
          afterCycle: (taken, worst) =>
            rule.onProgress?.({ iteration: earlier + taken, residual: worst / (A.norm || 1) }),
        });
        this.steps += steps;
        A.products += 2 * steps * width;
        this.triplets = await this.confirm(vectors);
        const floor = this.floor * this.triplets[0].value;
        const accurate = this.triplets.every(
          ({ value, residual }) => residual <= this.tolerance(value, floor),
        );
        if (complete && accurate) return 'converged';
        if (this.steps === rule.maxIterations) return 'max-iterations';
      }
      return 'rounding';
    });
  }

  /** The best triplets in the span of the vectors, in f64. QR supplies those that are missing. */
  private async confirm(vectors: readonly Numbers[]): Promise<Triplet[]> {
    const { A, wide } = this;
    const { Q } = qr(fromColumns(this.order, vectors));
    const images: Numbers[] = [];
    for (const v of columnsOf(Q, A.complex))
      images.push(await (wide ? A.multiplyAdjoint(v) : A.multiply(v)));
    const { U, values, V } = svd(fromColumns(images[0].re.length, images));
    const [left, right] = [U, Q.times(V)].map((side) => columnsOf(side, A.complex));
    const triplets: Triplet[] = [];
    for (const [i, value] of values.entries()) {
      // Av = σu holds by construction.
      const gap = await (wide ? A.multiply(left[i]) : A.multiplyAdjoint(left[i]));
      addScaled(gap, -value, right[i]);
      triplets.push({ value, u: left[i], v: right[i], residual: norm(gap) });
    }
    return triplets;
  }

  /** Random at first. Later, the vectors found, dealt out over the columns and added up. */
  private startingBlock(width: number): Numbers[] {
    const { order, triplets } = this;
    return range(0, width).map((column) => {
      const dealt = triplets.filter((_, i) => i % width === column);
      if (dealt.length === 0) return randomNumbers(order, this.A.complex, column);
      const sum = zeros(order, this.A.complex);
      for (const { v } of dealt) addScaled(sum, 1, v);
      return sum;
    });
  }
}
