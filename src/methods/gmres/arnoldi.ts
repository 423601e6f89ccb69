// The block Arnoldi process A·V = V·H, shared by the GMRES family and Lanczos.
// Its steps do not depend on the small matrices, so the host reads those a batch at a time.
// Per step of width 1: the product, 4 trips through the basis, 7 dispatches.
import type { Snapshot, TableRange } from '../../backends/backend.js';
import type { Program, Table, TableMatrix } from '../../backends/program.js';
import { Dense } from '../../dense/matrix.js';
import { KrylovError } from '../../errors.js';
import { view } from '../../matrix/numbers.js';
import { type BatchRun, runBatches, unlessAborted } from '../../scheduler/batches.js';
import type { Block } from '../../scheduler/block.js';
import { Orthonormalizer } from '../../scheduler/orthonormalize.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';

export const RUNNING = 1;
export const STOPPED = 2;
const MAX_BASIS_COLUMNS = 4096;

export interface ArnoldiShape {
  readonly rows: number;
  /** Columns per block. */
  readonly width: number;
  /** For global methods: so many vectors, one above the other, count as one column. */
  readonly stack?: number | undefined;
  /** Steps until the basis is full. */
  readonly length: number;
  /** The loss of orthogonality that the method can bear. Default: none beyond rounding. */
  readonly slack?: number;
  /** Later blocks are not made orthogonal to the first, so they span the images alone. */
  readonly detached?: boolean | undefined;
  /** Rows below each block's coefficients, for other figures that the host needs with them. */
  readonly extraRows?: number | undefined;
  /** In place of two classical passes. */
  readonly gramSchmidt?: ((space: Workspace, shape: ArnoldiShape) => GramSchmidt) | undefined;
}

export type GramSchmidt = Pick<Orthonormalizer, 'record'>;

export interface ArnoldiRun extends BatchRun {
  afterBatch(): void;
}

/**
 * Block j of the basis comes with coefficients of (j + 1)·width rows that express what was put
 * there. For j = 0 they are the R factor of the start; after that, block column j − 1 of H.
 */
export class Arnoldi {
  readonly basis: Block;
  readonly state: Scalar;
  /** The index of the latest block to be completed. */
  readonly latest: Scalar;
  private readonly blockColumns: number;
  private readonly table: Table;
  private readonly orthonormalizer: GramSchmidt;
  private readonly steps: Program[] = [];

  constructor(
    private readonly space: Workspace,
    readonly shape: ArnoldiShape,
  ) {
    const { rows, width, length, stack = 1 } = shape;
    this.blockColumns = width * stack;
    const columns = (length + 1) * this.blockColumns;
    if (columns > MAX_BASIS_COLUMNS) {
      throw new KrylovError(
        'too-large',
        `A basis of ${columns} vectors needs at least ${4 * columns * rows} bytes and exceeds the ` +
          `limit of ${MAX_BASIS_COLUMNS} vectors. Lower the restart length or the basis size.`,
      );
    }
    this.basis = space.block('basis', rows, columns, { width: this.blockColumns });
    this.table = space.table('Hessenberg matrix', this.offset(length + 1));
    this.orthonormalizer =
      shape.gramSchmidt?.(space, shape) ?? new Orthonormalizer(space, columns, width, shape.slack);
    this.state = space.register();
    this.latest = space.register();
  }

  blocks(start: number, end: number = start + 1): Block {
    return this.basis.columns(start * this.blockColumns, end * this.blockColumns);
  }

  coefficients(index: number): TableMatrix {
    const { width, extraRows = 0 } = this.shape;
    return {
      table: this.table,
      offset: this.offset(index),
      stride: (index + 1) * width + extraRows,
    };
  }

  extraRows(index: number): TableMatrix {
    return this.coefficientsFrom(index, index + 1);
  }

  /** Records the orthonormalization of block `index`, from which steps can then go on. */
  open(step: Step, index: number): void {
    step.assign(this.state, RUNNING);
    step.when(this.state, RUNNING, () => this.complete(step, index));
  }

  /** `expand` fills block j + 1 from block j. `watch` may stop the process on the device. */
  recordSteps(
    expand: (step: Step, j: number) => void,
    watch?: (step: Step, j: number) => void,
  ): void {
    for (let j = 0; j < this.shape.length; j++) {
      const program = this.space.record(`Arnoldi step ${j}`, (step) =>
        step.when(this.state, RUNNING, () => {
          expand(step, j);
          this.complete(step, j + 1);
          watch?.(step, j);
        }),
      );
      this.steps.push(program);
    }
  }

  /** The coefficients of an opened block. */
  async read({ machine, signal }: BatchRun, index: number): Promise<Dense> {
    return this.extract(
      await unlessAborted(machine.read(this.range(index, index + 1)), signal),
      index,
      index,
    );
  }

  /**
   * Goes on from the opened block `first` up to block `last`, and hands over the coefficients of
   * each block, `first` included, in each lane for as long as `accept` returns true.
   */
  async extend(
    run: ArnoldiRun,
    first: number,
    last: number,
    accept: (coefficients: Dense, index: number, lane: number) => boolean,
    stillUseful?: () => number,
  ): Promise<void> {
    const firstRead = (start: number): number => (start === 0 ? first : first + start + 1);
    let wanted = Array.from({ length: this.space.lanes }, (_, lane) => lane);
    await runBatches(run, {
      typicalStep: this.steps[Math.floor((first + last) / 2)],
      steps: last - first,
      stillUseful,
      submit: (start, end) => {
        run.machine.run(this.steps.slice(first + start, first + end));
        return run.machine.read(this.range(firstRead(start), first + end + 1));
      },
      inspect: (snapshot, start, end) => {
        const lanes = new Map(wanted.map((lane) => [lane, snapshot.lane(lane)]));
        for (let index = firstRead(start); index <= first + end; index++) {
          wanted = wanted.filter((lane) => {
            const own = lanes.get(lane)!;
            if (index > own.get(this.latest)) return false;
            return accept(this.extract(own, firstRead(start), index), index, lane);
          });
        }
        run.afterBatch();
        return wanted.some((lane) => lanes.get(lane)!.get(this.state) === RUNNING);
      },
    });
  }

  /** Records the orthonormalization of block `index` against those before it. */
  complete(step: Step, index: number): void {
    const first = this.shape.detached && index > 0 ? 1 : 0;
    const basis = this.blocks(first, index + 1);
    this.orthonormalizer.record(step, basis, this.coefficientsFrom(index, first));
    step.assign(this.latest, index);
  }

  private coefficientsFrom(index: number, blockRow: number): TableMatrix {
    const whole = this.coefficients(index);
    return { ...whole, offset: whole.offset + blockRow * this.shape.width };
  }

  private offset(index: number): number {
    const { width, extraRows = 0 } = this.shape;
    return width * index * ((width * (index + 1)) / 2 + extraRows);
  }

  /** Where the coefficients of blocks `start` to `end` − 1 lie. */
  range(start: number, end: number): TableRange {
    return { table: this.table, start: this.offset(start), end: this.offset(end) };
  }

  private extract({ entries }: Snapshot, firstRead: number, index: number): Dense {
    const [start, end] = [index, index + 1].map((i) => this.offset(i) - this.offset(firstRead));
    return Dense.from(this.coefficients(index).stride, this.shape.width, view(entries, start, end));
  }
}
