// Block Arnoldi whose block narrows: before each step the host chooses the directions to multiply.
// It reads one small matrix per step. Steps are whole blocks with zero columns at the end, and the
// new columns then move down beside the others, so the basis holds no gaps.
// Storage: 2·basisSize vectors and about seven blocks.
import type { Machine } from '../../backends/backend.js';
import type { Program, TableMatrix } from '../../backends/program.js';
import { columnNorms, Dense, range } from '../../dense/matrix.js';
import type { Projection } from '../../dense/projection.js';
import { largestPart } from '../../matrix/numbers.js';
import type { Block } from '../../scheduler/block.js';
import { IDENTITY } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { CycleObserver, Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { Arnoldi, type ArnoldiShape } from '../gmres/arnoldi.js';
import { RANK_TOLERANCE } from '../gmres/gmres.js';
import type { Ending, Round } from '../round.js';
import { blocksLike } from '../system.js';

/** One cycle of a method that steers the process. */
export interface Course extends Projection {
  /** The next directions, as orthonormal combinations of the candidates. None end the cycle. */
  next(): Dense;
  /** `extra` holds the extra rows of the step. */
  grow(H: Dense, extra: Dense): void;
}

export interface Steering extends Pick<ArnoldiShape, 'detached' | 'extraRows'> {
  attach(arnoldi: Arnoldi): {
    readonly candidates: Block;
    open?(step: Step, record: () => void): void;
    afterStep?(step: Step, index: number): void;
  };
  /** Called once in a round. Gives the function that begins a cycle from the residual's R factor. */
  plan(round: Round): (maxRows: number, start: Dense, noise: number) => Course;
}

export class NarrowingCycles implements Cycles {
  readonly residual: Block;
  readonly length: number;
  readonly state: Scalar;
  private readonly arnoldi: Arnoldi;
  private readonly attachment: ReturnType<Steering['attach']>;
  private readonly Z: Block;
  private readonly spare: Block;
  private readonly C: TableMatrix;
  private readonly Y: TableMatrix;
  private readonly used: Scalar;
  /** Indexed by the width, by the columns searched so far, and by the block to complete. */
  private readonly programs: Record<'multiply' | 'keep' | 'complete' | 'compact', Program[]>;
  private begin!: ReturnType<Steering['plan']>;
  private searched = 0;

  constructor(
    private readonly equation: Equation,
    private readonly steering: Steering,
    basisSize: number,
  ) {
    const { space, A, M = IDENTITY, rhs } = equation;
    const { rows, count: width } = rhs;
    // Past n, a block of noise may still be needed to reach all of the space.
    const capacity = (this.length = Math.max(width, Math.min(basisSize, rows + width)));
    const length = Math.ceil((capacity - 1) / width) + 1;
    const arnoldi = (this.arnoldi = new Arnoldi(space, { ...steering, rows, width, length }));
    [this.residual, this.state] = [arnoldi.blocks(0), arnoldi.state];
    const { candidates } = (this.attachment = steering.attach(arnoldi));
    const [source, z, image] = blocksLike(space, rhs, 'directions', 'M⁻¹ directions', 'image');
    this.spare = source;
    this.Z = space.block('search basis', rows, capacity + width, { width: 1 });
    const table = (label: string, stride: number): TableMatrix => ({
      table: space.table(label, stride * width),
      offset: 0,
      stride,
    });
    [this.C, this.Y] = [table('directions', candidates.count), table('coefficients', this.Z.count)];
    this.used = space.register();

    const family = (count: number, record: (step: Step, index: number) => void): Program[] =>
      range(0, count + 1).map((index) =>
        space.record('narrow step', (step) => record(step, index)),
      );
    this.programs = {
      multiply: family(width, (step, k) => {
        if (k === 0) return;
        step.combine(source, candidates, this.C, this.used);
        step.apply(z, M, source);
        if (k < width) step.zero(image);
        step.apply(image.columns(0, k), A, z.columns(0, k));
      }),
      keep: family(capacity - 1, (step, at) => step.copy(this.Z.columns(at, at + width), z)),
      complete: family(length, (step, index) => {
        if (index === 0) return;
        step.copy(arnoldi.blocks(index), image);
        arnoldi.complete(step, index);
        this.attachment.afterStep?.(step, index);
      }),
      compact: family(capacity - 1, (step, searched) => {
        if (searched % width === 0) return;
        const block = arnoldi.blocks(Math.ceil(searched / width) + 1);
        step.copy(image, block);
        step.zero(block);
        step.copy(arnoldi.basis.columns(searched + width, searched + 2 * width), image);
      }),
    };
  }

  open(step: Step): void {
    const record = (): void => this.arnoldi.open(step, 0);
    if (this.attachment.open) this.attachment.open(step, record);
    else record();
  }

  correction(step: Step): Block {
    step.combine(this.spare, this.Z, this.Y, this.used);
    return this.spare;
  }

  prepare(round: Round): void {
    this.begin = this.steering.plan(round);
  }

  async startNorms(round: Round): Promise<number[]> {
    return columnNorms(await this.startFactor(round));
  }

  choose(machine: Machine, projection: Projection): Dense {
    const Y = projection.solve(this.Y.stride);
    machine.write(this.Y.table, Y);
    machine.set(this.used, this.searched);
    return Y;
  }

  async run(round: Round, maxSteps: number, observer: CycleObserver): Promise<Projection | Ending> {
    const start = await this.startFactor(round);
    const noise = RANK_TOLERANCE * this.equation.space.roundoff;
    const course = this.begin(this.arnoldi.basis.count, start, noise);
    const ending = observer.start(columnNorms(start));
    if (ending && !(ending === 'converged' && course.unfinished)) return ending;
    this.searched = 0;
    for (let steps = 0; steps < maxSteps; steps++) {
      const directions = course.next();
      if (directions.cols === 0 || this.searched + directions.cols > this.length) break;
      const [H, extra] = await this.step(round, directions);
      if (!Number.isFinite(largestPart(H))) return 'diverged';
      course.grow(H, extra);
      observer.step(course, directions.cols);
      if (this.equation.tracing) round.trace('width', directions.cols);
      round.afterBatch();
    }
    return this.searched > 0 ? course : (ending ?? 'stagnation');
  }

  private async startFactor(round: Round): Promise<Dense> {
    return (await this.arnoldi.read(round, 0)).rowsOf(0, this.residual.count);
  }

  /** Gives the new columns of H, with their rows as they lie after compaction, and the extra rows. */
  private async step(round: Round, directions: Dense): Promise<[H: Dense, extra: Dense]> {
    const { searched, programs } = this;
    const [width, k] = [this.residual.count, directions.cols];
    const padded = new Dense(this.C.stride, width);
    padded.place(range(0, directions.rows), range(0, k), directions);
    round.machine.write(this.C.table, padded);
    round.machine.set(this.used, directions.rows);
    const index = Math.ceil(searched / width) + 1;
    round.machine.run([
      programs.multiply[k],
      programs.keep[searched],
      programs.complete[index],
      programs.compact[searched],
    ]);
    this.searched += k;
    const all = await this.arnoldi.read(round, index);
    const rows = [...range(0, searched + width), ...range(index * width, index * width + k)];
    return [all.pick(rows, range(0, k)), all.rowsOf((index + 1) * width, all.rows)];
  }
}
