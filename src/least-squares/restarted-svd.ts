// The leading singular vectors of a tall matrix, by block Golub-Kahan bidiagonalization with thick
// restarts. A block finds as many copies of a singular value as it has columns.
// Where it has found that many, the search goes on from fresh random vectors.
// Storage: the two bases, and the kept vectors of each once more.
import type { Machine } from '../backends/backend.js';
import type { Program, TableMatrix } from '../backends/program.js';
import { Dense, range } from '../dense/matrix.js';
import { svd, type Svd } from '../dense/svd.js';
import { norm, type Numbers, randomNumbers } from '../matrix/numbers.js';
import type { Arnoldi } from '../methods/arnoldi.js';
import type { LanczosResult, LanczosRound } from '../methods/lanczos.js';
import type { Block } from '../scheduler/block.js';
import type { Operator } from '../scheduler/operator.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Workspace } from '../scheduler/workspace.js';
import { golubKahanBases } from './golub-kahan.js';

type Shape = Parameters<typeof golubKahanBases>[2];

/** One of the two bases, and the means to rotate it. */
interface Side {
  readonly process: Arnoldi;
  readonly kept: Block;
  readonly rotation: TableMatrix;
}

export class RestartedSvd {
  private readonly left: Side;
  private readonly right: Side;
  private readonly keptBlocks: number;
  private readonly used: Scalar;
  private readonly programs: Record<'begin' | 'rotate' | 'compress' | 'reopen', Program>;
  private seed = 1000;

  constructor(
    space: Workspace,
    A: Operator,
    private readonly shape: Shape,
    private readonly k: number,
  ) {
    const { width, length } = shape;
    const stride = length * width;
    const blocks = Math.min(length - 1, Math.ceil((3 * (k + 1) + stride) / 4 / width));
    const { left, right } = golubKahanBases(space, A, shape);
    const sides = [left, right].map((process): Side => {
      const kept = space.block('singular vectors', process.shape.rows, blocks * width, { width });
      const table = space.table('rotation', stride * kept.count);
      return { process, kept, rotation: { table, offset: 0, stride } };
    });
    [this.left, this.right] = sides;
    this.keptBlocks = blocks;
    this.used = space.register();
    this.programs = {
      begin: space.record('begin', (step) => right.open(step, 0)),
      rotate: space.record('rotate', (step) => {
        for (const { process, kept, rotation } of sides)
          step.combine(kept, process.blocks(0, length), rotation, this.used);
      }),
      compress: space.record('compress', (step) => {
        for (const { process, kept } of sides) step.copy(process.blocks(0, blocks), kept);
        step.copy(right.blocks(blocks), right.blocks(length));
      }),
      reopen: space.record('reopen', (step) => right.open(step, blocks)),
    };
  }

  /** Gives right singular vectors. Those of the value zero may be missing, or be zero. */
  async run(round: LanczosRound): Promise<LanczosResult> {
    const { machine, maxSteps } = round;
    const { k, programs } = this;
    const { cols, width, length } = this.shape;
    round.start.forEach((vector, j) => machine.upload(this.right.process.basis.column(j), vector));
    machine.run([programs.begin]);
    let keptValues: number[] = [];
    for (let [first, steps, searches] = [0, 0, 1]; ; first = this.keptBlocks) {
      const last = Math.min(length, first + maxSteps - steps);
      const { small, residuals } = await this.cycle(round, keptValues, first, last);
      steps += last - first;
      const { values } = small;
      const tolerances = values.map((value) => round.tolerance(value, values[0]));
      round.afterCycle(steps, Math.max(...residuals.slice(0, k)));

      const needed = Math.min(cols, searches > 1 ? k + 1 : k);
      const found = range(0, needed).every((i) => residuals[i] <= tolerances[i]);
      const more = found && longestTie(values.slice(0, k), tolerances) >= searches * width;
      keptValues = values.slice(0, more ? k : this.right.kept.count);
      this.rotate(machine, small, keptValues.length);
      if ((found && !more) || steps === maxSteps) {
        const vectors: Numbers[] = [];
        for (const j of range(0, Math.min(k, keptValues.length)))
          vectors.push(await machine.download(this.right.kept.column(j)));
        return { vectors, steps, matrixNorm: values[0], complete: found && !more };
      }

      machine.run([programs.compress]);
      if (more) searches++;
      for (const j of range(0, more ? width : 0)) {
        const column = this.right.process.blocks(this.keptBlocks).column(j);
        machine.upload(column, randomNumbers(cols, false, this.seed++));
      }
      machine.run([programs.reopen]);
    }
  }

  /** Fills the bases from block `first` to block `last`, and decomposes UᴴAV. */
  private async cycle(
    round: LanczosRound,
    keptValues: readonly number[],
    first: number,
    last: number,
  ): Promise<{ small: Svd; residuals: number[] }> {
    const { width } = this.shape;
    const [all, own] = [range(0, last * width), range(0, width)];
    const block = (index: number): number[] => range(index * width, (index + 1) * width);
    // Its last block column couples the bases to the block that follows them.
    const B = new Dense(all.length, all.length + width);
    keptValues.forEach((value, i) => B.set(i, i, [value, 0]));
    await this.right.process.extend(round, first, last, (H, index) => {
      if (index > first) B.place(block(index - 1), range(0, H.rows), H.adjoint());
      return true;
    });
    const kept = range(0, first * width);
    const spike = await this.left.process.read(round, first);
    B.place(kept, block(first), spike.pick(kept, own));
    const small = svd(B.pick(all, all));
    const remainders = B.pick(all, block(last)).adjoint().times(small.U);
    return { small, residuals: all.map((j) => norm(remainders.column(j))) };
  }

  /** Forms the first `count` pairs of vectors; the other kept columns become zero. */
  private rotate(machine: Machine, { U, V }: Svd, count: number): void {
    for (const [{ rotation, kept }, vectors] of [
      [this.left, U],
      [this.right, V],
    ] as const) {
      const padded = new Dense(rotation.stride, kept.count);
      padded.place(range(0, vectors.rows), range(0, count), vectors);
      machine.write(rotation.table, padded);
    }
    machine.set(this.used, V.rows);
    machine.run([this.programs.rotate]);
  }
}

/** The longest run of equal values, leaving out the last run: more of that change nothing. */
function longestTie(values: readonly number[], tolerances: readonly number[]): number {
  let longest = 0;
  for (let [start, i] = [0, 1]; i < values.length; i++) {
    if (values[i - 1] - values[i] <= 8 * tolerances[i - 1]) continue;
    [longest, start] = [Math.max(longest, i - start), i];
  }
  return longest;
}
