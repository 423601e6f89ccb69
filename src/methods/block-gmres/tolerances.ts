import { hermitianEigen } from '../../dense/hermitian-eigen.js';
import { gramMatrix } from '../../dense/independent.js';
import { columnNorms, Dense, multiplyBy, range } from '../../dense/matrix.js';
import { svd } from '../../dense/svd.js';
import { scaled } from '../../matrix/numbers.js';
import { CYCLE_FLOOR } from '../gmres/gmres-watch.js';
import type { Round } from '../round.js';

/** The Gram matrix in f64 resolves no smaller ratio of singular values. */
const LEAST_SIZE = 1e-7;
/** Once the columns are done, their combinations must gain this much in a cycle to go on. */
const LEAST_GAIN = 0.01;

/** Which combinations of a residual block's columns are still too large. */
export class BlockTolerances {
  /** Orthonormal combinations of the columns, and the norm that each may keep. */
  private readonly combinations: Dense;
  private readonly limits: readonly number[];
  /** The same, but no lower than the present cycle can reach. */
  private reachable: readonly number[] = [];
  private worst = Infinity;
  private gaining = true;

  /** If `relative`, every combination Bz is to be solved to rtol, and not only the columns. */
  constructor(
    { targets, origins, rtol }: Round,
    private readonly roundoff: number,
    relative: boolean,
  ) {
    this.combinations = Dense.identity(targets.length, origins.length);
    this.limits = targets.slice(0, origins.length);
    if (!relative) return;
    const B = origins.map(({ b, residualUnit }) => scaled(b, 1 / residualUnit));
    const { values, vectors } = hermitianEigen(gramMatrix(B));
    this.combinations = this.combinations.times(vectors);
    const least = LEAST_SIZE ** 2 * Math.max(...values);
    this.limits = values.map((square) => rtol * Math.sqrt(Math.max(square, least)));
  }

  beginCycle(start: Dense): void {
    const floor = CYCLE_FLOOR * this.roundoff * Math.max(...columnNorms(start));
    this.reachable = this.limits.map((limit) => Math.max(limit, floor));
    const [worst] = this.excess(start, this.limits).values;
    [this.gaining, this.worst] = [worst < (1 - LEAST_GAIN) * this.worst, worst];
  }

  /** Whether a residual with these coordinates is worth another cycle. */
  unmet(coordinates: Dense): boolean {
    return this.gaining && this.excess(coordinates, this.limits).values[0] >= 1;
  }

  /** Orthonormal coordinates of the directions in which the residual is too large, largest first. */
  directions(coordinates: Dense): Dense {
    const { U, values } = this.excess(coordinates, this.reachable);
    return U.pick(range(0, U.rows), range(0, values.filter((value) => value >= 1).length));
  }

  private excess(coordinates: Dense, limits: readonly number[]): ReturnType<typeof svd> {
    const weighted = coordinates.times(this.combinations);
    limits.forEach((limit, j) => multiplyBy(weighted.column(j), 1 / Math.max(limit, 1e-100), 0));
    return svd(weighted);
  }
}
