// Thick restarts (Wu and Simon 2000) of a process for eigenvalues or singular values. A block of
// width b finds up to b copies of a value. Where it has found that many, the search goes on from
// fresh random vectors until no more come. Storage: the kept vectors of each basis once more.
import type { Machine } from '../backends/backend.js';
import type { Program, TableMatrix } from '../backends/program.js';
import { Dense, range } from '../dense/matrix.js';
import { type Numbers, randomNumbers } from '../matrix/numbers.js';
import type { ArnoldiRun } from '../methods/gmres/arnoldi.js';
import type { SpectralProcess } from '../methods/spectral/process.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Workspace } from '../scheduler/workspace.js';

export interface SpectralRound extends ArnoldiRun {
  readonly maxSteps: number;
  /** One vector for each column of the first block. */
  readonly start: readonly Numbers[];
  /** The residual norm to reach for a value, given an estimate of ‖A‖. */
  tolerance(value: number, matrixNorm: number): number;
  afterCycle(steps: number, worstResidual: number): void;
}

export interface RitzVectors {
  /** Most wanted first; fewer than asked for only if the steps ran out early. */
  readonly vectors: Numbers[];
  readonly steps: number;
  /** False if the steps ran out, perhaps while still looking for further copies. */
  readonly complete: boolean;
}

export class ThickRestart {
  /** For each basis. */
  private readonly kept: { vectors: Block; rotation: TableMatrix }[];
  private readonly keptBlocks: number;
  private readonly used: Scalar;
  private readonly programs: Record<'begin' | 'rotate' | 'compress' | 'reopen', Program>;
  private seed = 1000;

  constructor(
    space: Workspace,
    private readonly process: SpectralProcess,
    private readonly k: number,
  ) {
    const { bases } = process;
    const [main] = bases;
    const { width, length } = main.shape;
    const stride = length * width;
    // Keeping a quarter of the spare room as well widens the gap that convergence depends on.
    const columns = k + 1 + (stride - k - 1) / 4;
    const blocks = (this.keptBlocks = Math.min(length - 1, Math.ceil(columns / width)));
    const kept = (this.kept = bases.map(({ shape }) => ({
      vectors: space.block('Ritz vectors', shape.rows, blocks * width, { width }),
      rotation: { table: space.table('rotation', stride * blocks * width), offset: 0, stride },
    })));
    this.used = space.register();
    this.programs = {
      begin: space.record('begin', (step) => main.open(step, 0)),
      rotate: space.record('rotate', (step) =>
        kept.forEach(({ vectors, rotation }, i) =>
          step.combine(vectors, bases[i].blocks(0, length), rotation, this.used),
        ),
      ),
      compress: space.record('compress', (step) => {
        kept.forEach(({ vectors }, i) => step.copy(bases[i].blocks(0, blocks), vectors));
        step.copy(main.blocks(blocks), main.blocks(length));
      }),
      reopen: space.record('reopen', (step) => main.open(step, blocks)),
    };
  }

  async run(round: SpectralRound): Promise<RitzVectors> {
    const { machine, maxSteps } = round;
    const { k, process, programs } = this;
    const [[main], [{ vectors: kept }]] = [process.bases, this.kept];
    const { rows, width, length } = main.shape;
    round.start.forEach((vector, j) => machine.upload(main.basis.column(j), vector));
    machine.run([programs.begin]);
    let keptValues: number[] = [];
    for (let [first, steps, searches] = [0, 0, 1]; ; first = this.keptBlocks) {
      const last = Math.min(length, first + maxSteps - steps);
      const { values, residuals, rotations, emptyColumns } = await process.cycle(
        round,
        keptValues,
        first,
        last,
      );
      steps += last - first;
      const largest = Math.max(0, ...values.map(Math.abs));
      const tolerances = values.map((value) => round.tolerance(value, largest));
      round.afterCycle(steps, Math.max(...residuals.slice(0, k)));

      // A search for further copies is over when the best pair outside the k has converged too.
      const needed = searches > 1 && values.length > k ? k + 1 : k;
      const converged = range(0, needed).every((i) => residuals[i] <= tolerances[i]);
      const searchAgain =
        converged && mostCopies(values.slice(0, k), tolerances) >= searches * width;
      const complete = converged && !searchAgain;
      keptValues = values.slice(0, searchAgain ? k : kept.count);
      this.rotate(machine, rotations, keptValues.length, last * width);
      if (complete || steps === maxSteps) {
        const vectors: Numbers[] = [];
        for (const j of range(0, Math.min(k, keptValues.length)))
          vectors.push(await machine.download(kept.column(j)));
        return { vectors, steps, complete };
      }

      if (searchAgain) searches++;
      machine.run([programs.compress]);
      for (const j of searchAgain ? range(0, width) : emptyColumns)
        machine.upload(
          main.blocks(this.keptBlocks).column(j),
          randomNumbers(rows, false, this.seed++),
        );
      machine.run([programs.reopen]);
    }
  }

  /** Forms the first `count` Ritz vectors; the other kept columns become zero. */
  private rotate(machine: Machine, rotations: readonly Dense[], count: number, used: number): void {
    this.kept.forEach(({ vectors, rotation }, i) => {
      const padded = new Dense(rotation.stride, vectors.count);
      padded.place(range(0, rotations[i].rows), range(0, count), rotations[i]);
      machine.write(rotation.table, padded);
    });
    machine.set(this.used, used);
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
