// GMRES on independent columns that go together. Each lane has its own basis and small problem,
// and stops by itself; the products, the dispatches and the restarts are shared.
import type { Machine } from '../../backends/backend.js';
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { Dense, range } from '../../dense/matrix.js';
import type { Projection } from '../../dense/projection.js';
import { largestPart } from '../../matrix/numbers.js';
import { unlessAborted } from '../../scheduler/batches.js';
import type { CycleObserver, Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { type Ending, inLane, type Round } from '../round.js';
import { CYCLE_FLOOR } from './gmres-watch.js';
import { ArnoldiCycles, RANK_TOLERANCE } from './gmres.js';

export function columnwiseGmres(equation: Equation): Cycles {
  return new ColumnwiseCycles(equation, { mayFlex: true });
}

/** The small problems of all lanes, as one. */
class LaneProjections implements Projection {
  readonly lanes: GrowingLeastSquares[] = [];
  steps = 0;

  get largestColumn(): number {
    return Math.max(...this.lanes.map((lane) => lane.largestColumn));
  }

  get truncated(): boolean {
    return this.lanes.some((lane) => lane.truncated);
  }

  residualNorms(): number[] {
    return this.lanes.flatMap((lane) => lane.residualNorms());
  }

  /** A row for each lane, which is the order of a table's entries. */
  solve(length: number): Dense {
    const Y = new Dense(this.lanes.length, length);
    this.lanes.forEach((lane, i) =>
      Y.place([i], range(0, length), Dense.from(1, length, lane.solve(length))),
    );
    return Y;
  }
}

class ColumnwiseCycles extends ArnoldiCycles {
  private taken: number[] = [];

  override async startNorms({ machine, signal }: Round): Promise<number[]> {
    const snapshot = await unlessAborted(machine.read(this.arnoldi.range(0, 1)), signal);
    return range(0, this.equation.space.lanes).map((lane) => snapshot.lane(lane).entries.re[0]);
  }

  override choose(machine: Machine, projection: Projection): Dense {
    const Y = projection.solve(this.Y.stride);
    machine.write(this.Y.table, Y);
    this.taken.forEach((steps, lane) => machine.set(this.used, steps, lane));
    return Y;
  }

  override async run(
    round: Round,
    maxSteps: number,
    observer: CycleObserver,
  ): Promise<Projection | Ending> {
    const { lanes, roundoff } = this.equation.space;
    const columns = new LaneProjections();
    const bounds: number[] = [];
    let ending: Ending | undefined;
    this.taken = range(0, lanes).map(() => 0);
    await this.arnoldi.extend(round, 0, maxSteps, (H, index, lane) => {
      if (index === 0) {
        columns.lanes[lane] = new GrowingLeastSquares(
          this.length + 1,
          H,
          RANK_TOLERANCE * roundoff,
        );
        bounds[lane] = Math.max(round.targets[lane], CYCLE_FLOOR * roundoff * H.re[0]);
        if (lane === lanes - 1) ending = observer.start(columns.residualNorms());
        return !ending && H.re[0] > bounds[lane];
      }
      if (!Number.isFinite(largestPart(H))) ending = 'diverged';
      if (ending) return false;
      columns.lanes[lane].append(H);
      this.taken[lane] = index;
      const [estimate] = columns.lanes[lane].residualNorms();
      round.addStep(inLane(lane, estimate));
      round.addProducts(1);
      return H.re[index] !== 0 && estimate > bounds[lane];
    });
    columns.steps = Math.max(...this.taken);
    return ending ?? (columns.steps === 0 ? 'converged' : columns);
  }
}
