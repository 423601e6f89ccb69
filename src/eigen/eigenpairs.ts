// Takes a Hermitian eigenproblem through its plans, until one of them ends it.
import { columnsOf } from '../dense/columns.js';
import { hermitianEigen, pencilEigen } from '../dense/hermitian-eigen.js';
import { range } from '../dense/matrix.js';
import { toDense } from '../dense/sparse.js';
import { KrylovError } from '../errors.js';
import { scaledMatrix } from '../matrix/csr.js';
import { type Numbers, scaled } from '../matrix/numbers.js';
import { rowSurvey, spreadOf } from '../matrix/survey.js';
import { toVector } from '../matrix/values.js';
import { blockLanczos } from '../methods/spectral/block-lanczos.js';
import { MERITS } from '../methods/spectral/ritz.js';
import { hasEntries } from '../operators/system-matrix.js';
import { optionError } from '../option-checks.js';
import { type EigenTask, planEigenpairs, type EigenPlan } from '../planner/eigen-plans.js';
import { factsOf } from '../planner/facts.js';
import type { Attempter } from '../problem/escalation.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { type Pause, pauseFor } from '../yield.js';
import { type EigshRequest, searchSize } from './options.js';
import { type Merit, Pencil } from './pencil.js';
import type { RefinedInverse } from './refined-inverse.js';
import { type Pair, type Reason, Search } from './search.js';
import type { EigshResult } from './types.js';

/** Two Ritz values that differ by less than this share stand for the same eigenvalue. */
const SAME_VALUE = 1e-4;

export async function findEigenpairs(
  problem: PreparedProblem,
  request: EigshRequest,
): Promise<EigshResult> {
  const { A, hardware, analysis } = problem;
  const pause = pauseFor(request.signal, request.onSetup);
  const pencil = await Pencil.of(problem, request.M, async (M) => {
    const { surveyMass } = await import('./mass.js');
    const K = hasEntries(A) ? scaledMatrix(A, problem.scale) : undefined;
    return surveyMass(K, M, request, { pause, memoryLimit: hardware.memoryLimit, analysis });
  });
  const eigenproblem = new Eigenproblem(pencil, request, pause);
  return eigenproblem.solve().finally(() => eigenproblem.release());
}

class Eigenproblem {
  private readonly search: Search<Pair>;
  private readonly sigma: number | undefined;
  private readonly merit: Merit;
  private massInverse: RefinedInverse | undefined;

  constructor(
    private readonly pencil: Pencil,
    private readonly request: EigshRequest,
    private readonly pause: Pause,
  ) {
    const { problem, massScale, unit } = pencil;
    const { precision, x0, which } = request;
    this.search = new Search(problem, precision, x0, problem.scale / Math.sqrt(massScale));
    const sigma = (this.sigma = request.sigma === undefined ? undefined : request.sigma * unit);
    this.merit = sigma === undefined ? MERITS[which] : (value): number => -Math.abs(value - sigma);
  }

  async solve(): Promise<EigshResult> {
    const { pencil, request, search, pause } = this;
    const { problem, M, stored } = pencil;
    const { hardware } = problem;
    const task: EigenTask = {
      ...request,
      method: request.method ?? 'auto',
      nearShift: request.sigma !== undefined,
      mass: M && (hasEntries(M) ? 'stored' : 'operator'),
      massSpread:
        stored?.M &&
        (pencil.mass.rank < problem.rows ? Infinity : spreadOf(rowSurvey(stored.M).maxima)),
      multiplierRow: pencil.mass.multiplierRow,
      sized: [request.blockSize, request.basisSize, request.maxIterations].some(Boolean),
    };
    const plans = await planEigenpairs(
      task,
      stored && (await factsOf(problem, pause)),
      hardware.facts,
    );
    for (let i = 0, open = true, ran = false; open && i < plans.length; i++) {
      try {
        open = await search.try(plans[i], await this.attempter(plans[i]));
        ran = true;
      } catch (error) {
        const spare = ran || i + 1 < plans.length;
        if (!spare || !(error instanceof KrylovError) || error.code !== 'too-large') throw error;
      }
    }
    const found = search.found.slice(0, request.k);
    return {
      values: found.map(({ value }) => value / pencil.unit),
      vectors: found.map(({ vector }) => toVector(scaled(vector, Math.sqrt(pencil.massScale)))),
      ...search.summary(request.k),
    };
  }

  release(): void {
    this.massInverse?.release();
    this.pencil.release();
  }

  private async attempter(plan: EigenPlan): Promise<Attempter<Reason>> {
    const { method, patience, maxWork } = plan;
    const { search, pencil, request, pause } = this;
    if (method === 'dense') return () => this.dense();
    if (method === 'lanczos') return this.lanczos(patience);
    const runner =
      method === 'lobpcg'
        ? new (await import('./lobpcg-search.js')).LobpcgSearch(
            search,
            pencil,
            request,
            request.which === 'smallest' ? 1 : -1,
            plan,
            pause,
          )
        : new (await import('./shift-invert.js')).ShiftInvert(
            search,
            pencil,
            request,
            {
              sigma: this.sigma,
              top:
                this.sigma === undefined && request.which === 'largest'
                  ? (search.found[0]?.value ?? 0)
                  : undefined,
              maxWork,
            },
            pause,
          );
    return (place) => runner.run(place);
  }

  private async dense(): Promise<Reason | 'rounding'> {
    const { pencil, search, merit } = this;
    const { rows, complex } = pencil.problem;
    const K = toDense(pencil.shifted(0));
    const { values: found, vectors } = pencil.stored?.M
      ? pencilEigen(...pencil.metricLast([K, toDense(pencil.stored.M)]), 1e-10)
      : hermitianEigen(K);
    const { stiffnessSign } = pencil.mass;
    const values = stiffnessSign ? found.map((inverse) => stiffnessSign / inverse) : found;
    // Unknowns without mass have to be condensed, not left out.
    if (values.length < rows) return 'rounding';
    const all = range(0, rows);
    const wanted = all
      .toSorted((a, b) => merit(values[b]) - merit(values[a]))
      .slice(0, this.request.k);
    search.found = await pencil.pairs(columnsOf(vectors.pick(all, wanted), complex), merit);
    return search.accepts(wanted.length) ? 'converged' : 'rounding';
  }

  /** Where there is an M, Lanczos runs on M⁻¹K. */
  private async lanczos(patience?: number): Promise<Attempter<Reason>> {
    const { pencil, request, search, pause } = this;
    const { M, problem } = pencil;
    const size = searchSize(request, 20);
    if (M && !hasEntries(M))
      throw optionError("Method 'lanczos' needs the entries of M. Use 'lobpcg' with an operator.");
    const options = { pause, memoryLimit: problem.hardware.memoryLimit };
    if (M)
      this.massInverse ??= await (
        await import('./mass.js')
      ).invertMass(pencil.stored?.K, M, options);
    const inverse = this.massInverse;
    return (place) =>
      search.restart(
        size,
        {
          productsPerVector: 1,
          patience,
          process(space, K, shape) {
            const A = inverse?.attach(space, shape.width, K) ?? K;
            return blockLanczos(space, A, shape, request.which, pencil.massIn(space));
          },
          confirm: (vectors) => this.confirm(vectors, inverse),
        },
        place,
      );
  }

  /** One more product with M⁻¹K sets the unknowns that a penalty in M holds, but would wipe out a null vector. */
  private async confirm(
    vectors: readonly Numbers[],
    inverse: RefinedInverse | undefined,
  ): Promise<Pair[]> {
    const { pencil, search, merit } = this;
    const excess = (pairs: Pair[]): number =>
      Math.max(...pairs.map((pair) => pair.residual / search.tolerance({ ...pair, rounding: 0 })));
    const pairs = await pencil.pairs(vectors, merit);
    if (!inverse || !(excess(pairs) > 1)) return pairs;
    const images: Numbers[] = [];
    for (const { vector } of pairs)
      images.push(...inverse.solveAll([await pencil.problem.multiply(vector)]));
    const purified = await pencil.pairs(images, merit);
    // Unless the values stay as they were, a larger one has crept in.
    const same = pairs.every(
      ({ value }, j) => Math.abs(value - purified[j]?.value) <= SAME_VALUE * Math.abs(value),
    );
    return same && excess(purified) < excess(pairs) ? purified : pairs;
  }
}
