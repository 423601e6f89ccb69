// Takes a Hermitian eigenproblem along its routes, until one of them ends it.
import { columnsOf } from '../dense/columns.js';
import { hermitianEigen, pencilEigen } from '../dense/hermitian-eigen.js';
import { range } from '../dense/matrix.js';
import { toDense } from '../dense/sparse.js';
import { KrylovError } from '../errors.js';
import { scaled } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import { blockLanczos } from '../methods/spectral/block-lanczos.js';
import { MERITS } from '../methods/spectral/ritz.js';
import { optionError } from '../option-checks.js';
import type { Attempter } from '../problem/escalation.js';
import type { Problem } from '../problem/problem.js';
import { type Pause, pauseFor } from '../yield.js';
import { type EigshRequest, searchSize } from './options.js';
import { type Merit, Pencil } from './pencil.js';
import { chooseRoutes, type Route } from './routes.js';
import { type Pair, type Reason, Search } from './search.js';
import type { EigshResult } from './types.js';

export async function findEigenpairs(
  problem: Problem,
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
    const { placement } = pencil.problem;
    if (pencil.M && !pencil.M.free)
      await (
        await import('./mass.js')
      ).requireSemidefinite(pencil.M, request.k, pause, placement.memoryLimit);
    const routes = await chooseRoutes(pencil, request, pause);
    for (let i = 0, open = true, ran = false; open && i < routes.length; i++) {
      const { method, onCpu = false } = routes[i];
      placement.onCpu = onCpu;
      try {
        open = await search.try(method, await this.attempter(routes[i]), method === 'shift-invert');
        ran = true;
      } catch (error) {
        const spare = ran || i + 1 < routes.length;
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

  private async attempter({
    method,
    preconditioner,
    patience,
    maxWork,
  }: Route): Promise<Attempter<Reason>> {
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
            preconditioner!,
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
    return (precision) => runner.run(precision);
  }

  private async dense(): Promise<Reason | 'rounding'> {
    const { pencil, search, merit } = this;
    const { rows, complex } = pencil.problem;
    const K = toDense(pencil.shifted(0));
    const { values, vectors } = pencil.M
      ? pencilEigen(K, toDense(pencil.M), 1e-10)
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

  /** With an M, it runs on M⁻¹K. */
  private async lanczos(patience?: number): Promise<Attempter<Reason>> {
    const { pencil, request, search, merit, pause } = this;
    const { M, problem } = pencil;
    const size = searchSize(request, 20);
    if (M?.free)
      throw optionError("Method 'lanczos' needs the entries of M. Use 'lobpcg' with an operator.");
    const { memoryLimit } = problem.placement;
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
    return (precision) =>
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
        precision,
      );
  }
}
