// Runs LOBPCG on a few pairs at a time, locks them, and has the host confirm them.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { range } from '../dense/matrix.js';
import { scaledMatrix } from '../matrix/csr.js';
import {
  entrywise,
  F64_ROUNDOFF,
  type Numbers,
  randomNumbers,
  unitScale,
} from '../matrix/numbers.js';
import { rowSurvey } from '../matrix/survey.js';
import { type RitzEstimates, Lobpcg } from '../methods/spectral/lobpcg.js';
import { hasEntries } from '../operators/system-matrix.js';
import { NO_PRECONDITIONER } from '../planner/candidates.js';
import type { EigenPlan } from '../planner/eigen-plans.js';
import { type Preconditioner, setupContext } from '../preconditioners/preconditioner.js';
import { setUp } from '../preconditioners/registry.js';
import type { Place } from '../problem/types.js';
import type { BatchRun } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import { once, type Operator } from '../scheduler/operator.js';
import type { Pause } from '../yield.js';
import type { GivenSize } from './options.js';
import type { Pencil } from './pencil.js';
import {
  FLOOR,
  MARGIN,
  type Pair,
  type Reason,
  ROUNDS_PER_PRECISION,
  type Search,
} from './search.js';
import { kthSize } from './sizes.js';

/** The dense work of a step grows as the square of the width. */
const MOST_AT_ONCE = 24;
/** The preconditioner is for K plus so many typical eigenvalues times M, which is regular for a free body too. */
const REGULARIZATION = 1e-9;
/** The residuals or the values have to improve within so many steps. */
const PATIENCE = 60;
/** M plus this share of K is definite unless a value lies eight typical ones below zero. */
const STIFFENING = 1 / 8;

export function lobpcgWidth({ k, blockSize }: GivenSize): number {
  const wanted = Math.ceil(k / Math.ceil(k / MOST_AT_ONCE));
  return Math.max(
    2,
    Math.min(MAX_BLOCK_WIDTH, blockSize ?? wanted + Math.max(2, Math.ceil(wanted / 4))),
  );
}

export class LobpcgSearch {
  private readonly width: number;
  /** So many columns are wanted. The others guard them against the eigenvalues just beyond. */
  private readonly wanted: number;
  /** K is multiplied by this, so that the wanted values are the lowest and of moderate size. */
  private readonly factor: number;
  /** The size of the eigenvalues of single unknowns, among those that make up the wanted modes. */
  private readonly typical: number;
  /** The inner product is that of M plus this share of the multiplied K. It makes ν = λ/(1 + share·λ) of λ. */
  private readonly share: number;
  private readonly preconditioner: () => Promise<Preconditioner | undefined>;
  /** The guards of one run are good starting vectors for the next. */
  private spare: Numbers[] = [];
  private seed = 0;

  constructor(
    private readonly search: Search<Pair>,
    private readonly pencil: Pencil,
    private readonly size: GivenSize,
    private readonly sign: 1 | -1,
    { preconditioner: spec = NO_PRECONDITIONER, backend, stiffened }: EigenPlan,
    pause: Pause,
  ) {
    const { problem, stored } = pencil;
    this.width = lobpcgWidth(size);
    this.wanted = Math.max(1, this.width - Math.max(2, Math.ceil(this.width / 5)));
    this.typical = stiffened ? reachOf(pencil, size.k) : pencil.typical();
    this.factor = sign * unitScale(this.typical);
    this.share = stiffened ? STIFFENING : 0;
    this.preconditioner = once(() => {
      const A = stored
        ? scaledMatrix(pencil.shifted(-sign * REGULARIZATION * this.typical), this.factor)
        : problem.A;
      const context = setupContext(
        stored ? Math.abs(this.factor) * problem.scale : hasEntries(problem.A) ? 1 : problem.scale,
        pause,
      );
      return setUp(spec, A, {
        ...context,
        serial: backend === 'cpu',
        host: problem.hardware.backendNamed('cpu'),
        memoryLimit: problem.hardware.memoryLimit,
      });
    });
  }

  async run(place: Place): Promise<Reason | 'rounding'> {
    const { search, pencil, width, wanted, factor } = this;
    const { problem } = pencil;
    const { k } = this.size;
    const { space, A: K } = problem.workspace(place, { factor });
    const preconditioner = (await this.preconditioner())?.attach(space, width);
    const locked = wanted * (Math.ceil(k / wanted) - 1);
    const M = pencil.massIn(space);
    const method = new Lobpcg(space, {
      K,
      M:
        M && this.share
          ? operatorSum(
              M,
              this.share,
              K,
              space.block('images under K', problem.rows, 3 * width, { width }),
            )
          : M,
      preconditioner,
      rows: problem.rows,
      width,
      locked,
    });
    const mixed = place.precision === 'mixed';
    return problem.run(space, async (run) => {
      for (let round = 0; round < (mixed ? 1 : ROUNDS_PER_PRECISION); round++) {
        const [guesses, vectors]: Numbers[][] = [search.guesses, []];
        let complete = true;
        for (let first = 0; first < k && complete; first += wanted) {
          const count = Math.min(wanted, k - first);
          const start = [...guesses.slice(first, first + count), ...this.spare];
          await method.open(
            run,
            vectors,
            range(0, width).map((j) => start[j] ?? this.randomVector()),
          );
          // The errors of locked vectors add up in the residuals of later ones.
          const margin = MARGIN / 10 ** round / (k > wanted ? 10 : 1);
          complete = await this.iterate(
            method,
            run,
            count,
            margin,
            mixed ? FLOOR.f32 : search.floor,
            search.found.slice(first),
          );
          const columns = await method.vectors(run, width);
          vectors.push(...columns.slice(0, count));
          this.spare = columns.slice(count);
        }
        if (vectors.length < k) vectors.push(...guesses.slice(vectors.length, k));
        search.found = await pencil.pairs(vectors, (value) => -this.sign * value);
        if (complete && search.accepts(k)) return 'converged';
        if (search.stepsLeft === 0) return 'max-iterations';
        if (!complete) break;
      }
      return 'rounding';
    });
  }

  /** Tells whether the estimates of the first `count` pairs have met their tolerances. */
  private async iterate(
    method: Lobpcg,
    run: BatchRun,
    count: number,
    margin: number,
    floor: number,
    known: readonly Pair[],
  ): Promise<boolean> {
    const { search, width } = this;
    const unit = Math.abs(this.factor);
    let weights = range(0, width).map(() => 1);
    let [milestone, energy, waited] = [Infinity, Infinity, 0];
    while (search.stepsLeft > 0 && waited++ < PATIENCE) {
      const estimates = await method.advance(run, weights);
      if (!estimates) return false;
      const { values, residuals } = estimates;
      search.iterations++;
      search.problem.products += 4 * width;
      search.matrixNorm = Math.max(
        search.matrixNorm,
        ...values.map((value) => Math.abs(value) / unit),
      );
      const bounds = values.map((value, j) => {
        const { terms = this.pencil.stored ? this.typical : search.matrixNorm, weight = 1 } =
          known[j] ?? {};
        // The ratio of ν to λ, squared, is that of their relative residuals.
        const ratio = Math.max(1 - this.share * value, F64_ROUNDOFF);
        const pair = { value: value / ratio / unit, terms: terms / weight };
        return margin * unit * ratio ** 2 * search.tolerance(pair, floor);
      });
      const excess = Math.max(
        guardExcess(estimates, bounds, count),
        ...residuals.slice(0, count).map((residual, j) => residual && residual / bounds[j]),
      );
      search.report(0, Math.max(...residuals.slice(0, count)) / (unit * search.matrixNorm || 1));
      if (excess <= 1) return true;
      const sum = values.slice(0, count).reduce((total, value) => total + value, 0);
      if (excess < 0.8 * milestone || sum < energy - 1e-4 * Math.abs(sum))
        [milestone, energy, waited] = [Math.min(excess, milestone), sum, 0];
      weights = residuals.map((residual, j) =>
        residual <= bounds[j] / 2 ? 0 : Math.min(1 / residual, 1e20),
      );
    }
    return false;
  }

  /** The vector is small where a row is heavy, as the lowest modes are. */
  private randomVector(): Numbers {
    const { problem, stored } = this.pencil;
    const vector = randomNumbers(problem.rows, problem.complex, this.seed++);
    if (!stored || this.sign < 0) return vector;
    const heavy = (1000 * this.typical) / problem.scale;
    return entrywise(vector, {
      re: rowSurvey(stored.K).maxima.map((size) => Math.min(1, heavy / size)),
    });
  }
}

/** Gives a size that the k lowest values hardly exceed, on either side of zero. */
function reachOf(pencil: Pencil, k: number): number {
  const ratios = pencil.ratios();
  const diagonal = pencil.stored && rowSurvey(pencil.stored.K).diagonal;
  return ratios.reduce(
    (most, ratio, i) => (diagonal![i] < 0 && ratio < Infinity ? Math.max(most, ratio) : most),
    kthSize(ratios, k) ?? 1,
  );
}

/** Gives M + share·K, for blocks that are no wider than the room for their `images`. */
function operatorSum(M: Operator, share: number, K: Operator, images: Block): Operator {
  const operator: Operator = {
    record(step, y, x) {
      const image = images.columns(0, x.count);
      step.apply(image, K, x);
      step.apply(y, M, x);
      step.axpy(y, share, image);
    },
    adjoint: () => operator,
  };
  return operator;
}

/** Until the first guard has settled, it may still fall below the wanted values. */
function guardExcess(
  { values, residuals }: RitzEstimates,
  bounds: readonly number[],
  count: number,
): number {
  if (values.length <= count || residuals[count] === 0) return 0;
  return residuals[count] / Math.max(1000 * bounds[count], (values[count] - values[count - 1]) / 4);
}
