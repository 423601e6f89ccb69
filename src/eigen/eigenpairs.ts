// Takes a Hermitian eigenproblem through its plans, until one of them ends it.
import { columnsOf } from '../dense/columns.js';
import { hermitianEigen, pencilEigen } from '../dense/hermitian-eigen.js';
import { range } from '../dense/matrix.js';
import { toDense } from '../dense/sparse.js';
import { KrylovError } from '../errors.js';
import { scaled } from '../matrix/numbers.js';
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
import { type Pair, type Reason, Search } from './search.js';
import type { EigshResult } from './types.js';

export async function findEigenpairs(
  problem: PreparedProblem,
  request: EigshRequest,
): Promise<EigshResult> {
  const pencil = await Pencil.of(problem, request.M);
  try {
    return await new Eigenproblem(pencil, request).solve();
  } finally {
    pencil.release();
  }
}

class Eigenproblem {
  private readonly search: Search<Pair>;
  private readonly pause: Pause;
  private readonly sigma: number | undefined;
  private readonly merit: Merit;

  constructor(
    private readonly pencil: Pencil,
    private readonly request: EigshRequest,
  ) {
    const { problem, massScale, unit } = pencil;
    const { precision, x0, which } = request;
    this.search = new Search(problem, precision, x0, problem.scale / Math.sqrt(massScale));
    this.pause = pauseFor(request.signal, request.onSetup);
    const sigma = (this.sigma = request.sigma === undefined ? undefined : request.sigma * unit);
    this.merit = sigma === undefined ? MERITS[which] : (value): number => -Math.abs(value - sigma);
  }

  async solve(): Promise<EigshResult> {
    const { pencil, request, search, pause } = this;
    const { problem, M, stored } = pencil;
    const { hardware } = problem;
    if (M && hasEntries(M))
      await (
        await import('./mass.js')
      ).requireSemidefinite(M, request.k, pause, hardware.memoryLimit);
    const task: EigenTask = {
      ...request,
      method: request.method ?? 'auto',
      nearShift: request.sigma !== undefined,
      mass: M && (hasEntries(M) ? 'stored' : 'operator'),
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
    const { values, vectors } = pencil.stored?.M
      ? pencilEigen(K, toDense(pencil.stored.M), 1e-10)
      : hermitianEigen(K);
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
    const { pencil, request, search, merit, pause } = this;
    const { M, problem } = pencil;
    const size = searchSize(request, 20);
    if (M && !hasEntries(M))
      throw optionError("Method 'lanczos' needs the entries of M. Use 'lobpcg' with an operator.");
    const { memoryLimit } = problem.hardware;
    const factors =
      M &&
      (await (
        await import('../direct/factorize.js')
      ).factorize(M, { pause, memoryLimit, only: 'cholesky' }));
    if (M && factors?.nullity !== 0)
      throw new KrylovError(
        'unsuitable-matrix',
        "M is singular, so the largest eigenvalues are infinite. Ask for which 'smallest' with method 'auto', or give a sigma.",
      );
    const inverses = factors && (await import('./shift-invert.js'));
    return (place) =>
      search.restart(
        size,
        {
          productsPerVector: 1,
          patience,
          process(space, K, shape) {
            const A =
              factors && inverses ? inverses.inverseTimes(space, factors, K, shape.width) : K;
            return blockLanczos(space, A, shape, request.which, pencil.massIn(space));
          },
          confirm: (vectors) => pencil.pairs(vectors, merit),
        },
        place,
      );
  }
}
