// BMinPert (Yang and Zheng 2019), preconditioned and flexible (Guo and Yang 2023): from the space
// of block GMRES, the X with the least joint backward error ‖R·(I + XᴴX)^-½‖_F.
// Storage: that of flexible block GMRES and two blocks. One more readback per cycle.
import type { Program, TableMatrix } from '../../backends/program.js';
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { columnNorms, Dense, range } from '../../dense/matrix.js';
import { minimizePerturbation } from '../../dense/min-perturbation.js';
import type { Projection } from '../../dense/projection.js';
import { addScaled, norm, scaled, zeros } from '../../matrix/numbers.js';
import { unlessAborted } from '../../scheduler/batches.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { CycleObserver, Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { ArnoldiCycles } from '../gmres/gmres.js';
import { type Ending, RHS_NORM, type Round } from '../round.js';

/** Beyond these, the I in the backward error is negligible, or all that counts. */
const IDENTITY_WEIGHT = { least: 1e-4, most: 1e30 };

export function bminpert(equation: Equation): Cycles {
  return new MinimalPerturbation(equation);
}

class KeptColumns extends GrowingLeastSquares {
  readonly blocks: Dense[] = [];

  constructor(
    maxRows: number,
    readonly start: Dense,
    noise: number,
  ) {
    super(maxRows, start, noise);
  }

  override append(block: Dense): void {
    super.append(block);
    this.blocks.push(block);
  }
}

class MinimalPerturbation extends ArnoldiCycles {
  private readonly origin: Block;
  /** [X Z]ᴴ[X Z], of which the upper triangle is formed. */
  private readonly gram: TableMatrix;
  /** Block column j of it. Without a preconditioner ZᴴZ = I, and only the first row is needed. */
  private readonly gramColumns: Program[];
  private readonly factor: Scalar;
  /** What 1 in X is to the caller, and to the method. */
  private units = { caller: 1, method: 1 };
  private readonly cycle: { latest?: KeptColumns };

  constructor(equation: Equation) {
    const cycle: { latest?: KeptColumns } = {};
    super(equation, {
      flexible: true,
      attach: () => undefined,
      project: (...parts) => (cycle.latest = new KeptColumns(...parts)),
    });
    this.cycle = cycle;
    const { space, M, solution, rhs } = equation;
    const { rows, count } = rhs;
    const [origin, X] = ['start of the round', 'whole iterate'].map((label) =>
      space.block(label, rows, count),
    );
    const stride = (this.length + 1) * count;
    [this.origin, this.factor] = [origin, space.register()];
    this.gram = {
      table: space.table('Gram matrix of the search space', stride ** 2),
      offset: 0,
      stride,
    };
    const at = (row: number, col: number): TableMatrix => ({
      ...this.gram,
      offset: (col * stride + row) * count,
    });
    this.gramColumns = range(0, this.length + 1).map((j) =>
      space.record(`Gram block ${j}`, (step) => {
        if (j === 0) step.sum(X, [1, origin], [this.factor, solution]);
        const column = j === 0 ? X : this.searchBasis.columns((j - 1) * count, j * count);
        step.gram(at(0, j), X, column);
        if (M && j > 0) step.gram(at(1, j), this.searchBasis.columns(0, j * count), column);
      }),
    );
  }

  override prepare({ machine, origins }: Round): void {
    const [{ solutionUnit }] = origins;
    const caller = Math.max(RHS_NORM * solutionUnit, ...origins.map(({ x }) => norm(x)));
    this.units = { caller, method: caller / solutionUnit };
    machine.set(this.factor, 1 / this.units.method);
    for (let j = 0; j < this.origin.count; j++) {
      const x = origins[j] ? scaled(origins[j].x, 1 / caller) : zeros(this.origin.rows, false);
      machine.upload(this.origin.column(j), x);
    }
  }

  override async run(
    round: Round,
    maxSteps: number,
    observer: CycleObserver,
  ): Promise<Projection | Ending> {
    const ending = await super.run(round, maxSteps, observer);
    if (typeof ending === 'string') return ending;
    const gmres = this.cycle.latest!;
    const H = Dense.beside(...gmres.blocks);
    const rhs = new Dense(H.rows, gmres.start.cols);
    rhs.place(range(0, rhs.cols), range(0, rhs.cols), gmres.start);
    const { caller, method } = this.units;
    const Y = gmres.solve();
    const better = minimizePerturbation({
      H,
      rhs: Dense.from(rhs.rows, rhs.cols, scaled(rhs, 1 / method)),
      gram: await this.readGram(round, H.rows),
      identityWeight: Math.min(IDENTITY_WEIGHT.most, Math.max(IDENTITY_WEIGHT.least, 1 / caller)),
      known: Dense.from(Y.rows, Y.cols, scaled(Y, 1 / method)),
      independent: gmres.independentColumns,
      noise: this.equation.space.roundoff,
    });
    const chosen = better ? Dense.from(Y.rows, Y.cols, scaled(better, method)) : Y;
    addScaled(rhs, -1, H.times(chosen));
    return {
      largestColumn: gmres.largestColumn,
      truncated: gmres.truncated,
      residualNorms: () => (better ? columnNorms(rhs) : gmres.residualNorms()),
      leastNorms: () => gmres.residualNorms(),
      solve: (rows) => Dense.beside(chosen, new Dense(rows, 0)),
    };
  }

  private async readGram({ machine, signal }: Round, order: number): Promise<Dense> {
    const { table, stride } = this.gram;
    const { count } = this.origin;
    machine.run(this.gramColumns.slice(0, order / count));
    const { entries } = await unlessAborted(
      machine.read({ table, start: 0, end: order * stride }),
      signal,
    );
    const G = Dense.from(stride, order, entries).rowsOf(0, order);
    if (!this.equation.M) for (const i of range(count, order)) G.set(i, i, [1, 0]);
    return G;
  }
}
