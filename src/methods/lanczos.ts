// Thick-restart block Lanczos (Wu and Simon 2000) with full reorthogonalization, for extreme
// eigenvalues of a Hermitian matrix. A block of width b finds up to b copies of an eigenvalue.
// Where it has found that many, the search goes on from fresh random vectors until no more come.
// Storage: the basis, one more block, and the kept Ritz vectors once more.
import type { Machine } from '../backends/backend.js';
import type { Program, TableMatrix } from '../backends/program.js';
import { Dense, range } from '../dense/matrix.js';
import { type Numbers, randomNumbers } from '../matrix/numbers.js';
import type { Block } from '../scheduler/block.js';
import type { Operator } from '../scheduler/operator.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Workspace } from '../scheduler/workspace.js';
import { Arnoldi, type ArnoldiRun, type ArnoldiShape } from './arnoldi.js';
import { Projection, type RitzPairs, type Which } from './ritz.js';

export interface LanczosRound extends ArnoldiRun {
  readonly maxSteps: number;
  /** One vector for each column of the first block. */
  readonly start: readonly Numbers[];
  /** The residual norm to reach for an eigenvalue, given an estimate of ‖A‖. */
  tolerance(value: number, matrixNorm: number): number;
  afterCycle(steps: number, worstResidual: number): void;
}

export interface LanczosResult {
  /** Most wanted first; fewer than asked for only if the steps ran out early. */
  readonly vectors: Numbers[];
  readonly steps: number;
  readonly matrixNorm: number;
  /** False if the steps ran out, perhaps while still looking for further copies. */
  readonly complete: boolean;
}

export class Lanczos {
  private readonly arnoldi: Arnoldi;
  private readonly keptBlocks: number;
  private readonly kept: Block;
  private readonly S: TableMatrix;
  private readonly used: Scalar;
  private readonly programs: Record<'begin' | 'rotate' | 'compress' | 'reopen', Program>;
  private seed = 0;

  constructor(
    space: Workspace,
    A: Operator,
    private readonly shape: ArnoldiShape,
    private readonly k: number,
    private readonly which: Which,
  ) {
    const { rows, width, length } = shape;
    const arnoldi = (this.arnoldi = new Arnoldi(space, shape));
    // Keeping a quarter of the spare room as well widens the gap that convergence depends on.
    const keptColumns = k + 1 + (length * width - k - 1) / 4;
    const keptBlocks = (this.keptBlocks = Math.min(length - 1, Math.ceil(keptColumns / width)));
    this.kept = space.block('Ritz vectors', rows, keptBlocks * width, { width });
    const stride = length * width;
    this.S = {
      table: space.table('Ritz coefficients', stride * this.kept.count),
      offset: 0,
      stride,
    };
    this.used = space.register();

    arnoldi.recordSteps((step, j) => step.apply(arnoldi.blocks(j + 1), A, arnoldi.blocks(j)));
    this.programs = {
      begin: space.record('begin', (step) => arnoldi.open(step, 0)),
      rotate: space.record('rotate', (step) =>
        step.combine(this.kept, arnoldi.blocks(0, length), this.S, this.used),
      ),
      compress: space.record('compress', (step) => {
        step.copy(arnoldi.blocks(0, keptBlocks), this.kept);
        step.copy(arnoldi.blocks(keptBlocks), arnoldi.blocks(length));
      }),
      reopen: space.record('reopen', (step) => arnoldi.open(step, keptBlocks)),
    };
  }

  async run(round: LanczosRound): Promise<LanczosResult> {
    const { machine, maxSteps } = round;
    const { arnoldi, k } = this;
    const { rows, width, length } = this.shape;
    round.start.forEach((vector, j) => machine.upload(arnoldi.basis.column(j), vector));
    machine.run([this.programs.begin]);
    let projection = new Projection(this.shape, [], 0);
    let [first, steps, matrixNorm, searches] = [0, 0, 0, 1];
    for (;;) {
      const last = Math.min(length, first + maxSteps - steps);
      await arnoldi.extend(round, first, last, projection.accept);
      steps += last - first;
      const ritz = projection.ritzPairs(this.which);
      matrixNorm = Math.max(matrixNorm, ...ritz.values.map(Math.abs));
      const tolerances = ritz.values.map((value) => round.tolerance(value, matrixNorm));
      round.afterCycle(steps, Math.max(...ritz.residuals.slice(0, k)));

      // A search for further copies is over when the best pair outside the k has converged too.
      const needed = Math.min(rows, searches > 1 ? k + 1 : k);
      const converged = range(0, needed).every((i) => ritz.residuals[i] <= tolerances[i]);
      const searchAgain =
        converged && mostCopies(ritz.values.slice(0, k), tolerances) >= searches * width;
      const complete = converged && !searchAgain;
      const keep = Math.min(ritz.values.length, searchAgain ? k : this.kept.count);
      this.rotate(machine, ritz, keep, last);
      if (complete || steps === maxSteps) {
        const vectors: Numbers[] = [];
        for (const j of range(0, Math.min(k, keep)))
          vectors.push(await machine.download(this.kept.column(j)));
        return { vectors, steps, matrixNorm, complete };
      }

      if (searchAgain) searches++;
      first = this.keptBlocks;
      machine.run([this.programs.compress]);
      for (const j of searchAgain ? range(0, width) : projection.emptyColumnsOfLastBlock()) {
        machine.upload(
          arnoldi.blocks(first).column(j),
          randomNumbers(rows, false, 1000 + this.seed++),
        );
      }
      machine.run([this.programs.reopen]);
      projection = new Projection(this.shape, ritz.values.slice(0, keep), first);
    }
  }

  /** Forms the first `count` Ritz vectors; the other kept columns become zero. */
  private rotate(
    machine: Machine,
    { coefficients }: RitzPairs,
    count: number,
    blocks: number,
  ): void {
    const S = new Dense(this.S.stride, this.kept.count);
    const [rows, columns] = [range(0, coefficients.rows), range(0, count)];
    S.place(rows, columns, coefficients);
    machine.write(this.S.table, S);
    machine.set(this.used, blocks * this.shape.width);
    machine.run([this.programs.rotate]);
  }
}

/** The highest multiplicity among the values, except that of the last: more of it change nothing. */
function mostCopies(values: readonly number[], tolerances: readonly number[]): number {
  const same = (i: number, j: number): boolean =>
    Math.abs(values[i] - values[j]) <= 4 * (tolerances[i] + tolerances[j]);
  const all = range(0, values.length);
  const counts = all.map((i) =>
    same(i, values.length - 1) ? 0 : all.filter((j) => same(i, j)).length,
  );
  return Math.max(...counts);
}
