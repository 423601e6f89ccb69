// LOBPCG (Knyazev 2001) for the lowest pairs of K·x = λ·M·x. Its basis [X P W] is kept orthonormal
// (Hetmaniuk and Lehoucq 2006), and both projections are formed afresh at each step, so rounding
// cannot build up in f32. Storage: the locked vectors and 9 blocks. One readback per step.
import type { Program, TableMatrix } from '../../backends/program.js';
import { orthonormalizing, pencilEigen } from '../../dense/hermitian-eigen.js';
import { Dense, range } from '../../dense/matrix.js';
import { largestPart, type Numbers, view, zeros } from '../../matrix/numbers.js';
import { type BatchRun, unlessAborted } from '../../scheduler/batches.js';
import type { Block } from '../../scheduler/block.js';
import { IDENTITY, type Operator } from '../../scheduler/operator.js';
import { Orthonormalizer } from '../../scheduler/orthonormalize.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';

export interface LobpcgSystem {
  readonly K: Operator;
  readonly M: Operator | undefined;
  readonly preconditioner: Operator | undefined;
  readonly rows: number;
  readonly width: number;
  /** The most vectors that the search has to stay orthogonal to. */
  readonly locked: number;
}

/** Of the columns of X, ascending. The residuals are relative to ‖Mx‖. */
export interface RitzEstimates {
  readonly values: number[];
  readonly residuals: number[];
}

/** In roundoffs: a direction of the basis with less squared length left is dropped. */
const DEPENDENT = 1000;

export class Lobpcg {
  private readonly basis: Block;
  /** SᴴKS, SᴴMS, RᴴR and (MX)ᴴMX, one after another in one table. */
  private readonly grams: TableMatrix[];
  private readonly rotation: TableMatrix;
  private readonly diagonals: TableMatrix[];
  private readonly programs: Record<'open' | 'advance', Program>;
  private projections = { H: new Dense(0, 0), G: new Dense(0, 0) };

  constructor(
    private readonly space: Workspace,
    private readonly system: LobpcgSystem,
  ) {
    const { K, M, preconditioner = IDENTITY, rows, width, locked } = system;
    const size = 3 * width;
    const basis = (this.basis = space.block('basis', rows, locked + size, { width: 1 }));
    const S = basis.columns(locked, basis.count);
    const [X, XP, W] = [S.columns(0, width), S.columns(0, 2 * width), S.columns(2 * width, size)];
    const spare = space.block('images', rows, size, { width });
    const [R, image, weighted] = ['residuals', 'images of X', 'weighted block'].map((label) =>
      space.block(label, rows, width),
    );
    const matrix = (label: string, height: number, cols: number): TableMatrix => ({
      table: space.table(label, height * cols),
      offset: 0,
      stride: height,
    });
    const { table } = matrix('projections', size, 4 * size);
    this.grams = range(0, 4).map((i) => ({ table, offset: i * size * size, stride: size }));
    this.rotation = matrix('Ritz coefficients', size, 2 * width);
    this.diagonals = ['Ritz values', 'active columns'].map((label) => matrix(label, width, width));
    const orthonormalizer = new Orthonormalizer(
      space,
      basis.count,
      width,
      0,
      M && { M, image: weighted },
    );
    const unwanted = matrix('coefficients of W', basis.count, width);
    const project = (step: Step): void => {
      orthonormalizer.record(step, basis, unwanted);
      step.apply(spare, K, S);
      step.gram(this.grams[0], S, spare);
      if (M) step.apply(spare, M, S);
      step.gram(this.grams[1], S, M ? spare : S);
    };
    this.programs = {
      open: space.record('open', (step) => {
        step.zero(XP);
        project(step);
      }),
      advance: space.record('advance', (step) => {
        step.combine(spare.columns(0, 2 * width), S, this.rotation);
        step.copy(XP, spare.columns(0, 2 * width));
        step.apply(image, K, X);
        if (M) step.apply(weighted, M, X);
        step.accumulate(image, -1, M ? weighted : X, this.diagonals[0]);
        step.gram(this.grams[2], image, image);
        if (M) step.gram(this.grams[3], weighted, weighted);
        step.combine(R, image, this.diagonals[1]);
        step.apply(image, preconditioner, R);
        step.copy(W, image);
        project(step);
      }),
    };
  }

  /** `locked` are M-orthonormal, and `start` has a vector for each column. */
  async open(run: BatchRun, locked: readonly Numbers[], start: readonly Numbers[]): Promise<void> {
    const { basis, system } = this;
    for (const j of range(0, system.locked))
      run.machine.upload(basis.column(j), locked[j] ?? zeros(system.rows, false));
    start.forEach((vector, j) =>
      run.machine.upload(basis.column(basis.count - system.width + j), vector),
    );
    await this.execute(run, this.programs.open);
  }

  /**
   * Moves to the best X in the basis, and extends that by the residuals times `weights`. A zero
   * there locks a column softly. Gives undefined if the numbers are no longer finite.
   */
  async advance(run: BatchRun, weights: readonly number[]): Promise<RitzEstimates | undefined> {
    const { H, G } = this.projections;
    if (!Number.isFinite(largestPart(H) + largestPart(G))) return undefined;
    const { width, M } = this.system;
    const noise = DEPENDENT * this.space.roundoff;
    const ritz = pencilEigen(H, G, noise);
    const [all, wanted] = [range(0, H.rows), range(0, Math.min(width, ritz.values.length))];
    const [C, others] = [wanted, range(wanted.length, ritz.values.length)].map((columns) =>
      ritz.vectors.pick(all, columns),
    );
    // P spans what the old X has outside the new one, in terms of the other Ritz vectors.
    const moves = others.adjoint().times(
      G.pick(
        all,
        wanted.filter((j) => weights[j] !== 0),
      ),
    );
    const directions = others.times(
      moves.times(orthonormalizing(moves.adjoint().times(moves), 1e-12)),
    );
    const rotation = new Dense(H.rows, 2 * width);
    rotation.place(all, wanted, C);
    rotation.place(all, range(width, width + directions.cols), directions);
    run.machine.write(this.rotation.table, rotation);
    [ritz.values, weights].forEach((entries, i) => {
      const diagonal = new Dense(width, width);
      for (const j of wanted) diagonal.set(j, j, [entries[j], 0]);
      run.machine.write(this.diagonals[i].table, diagonal);
    });
    const [squares, sizes] = await this.execute(run, this.programs.advance);
    return {
      values: ritz.values.slice(0, width),
      residuals: wanted.map((j) => Math.sqrt(squares.at(j, j)[0] / (M ? sizes.at(j, j)[0] : 1))),
    };
  }

  async vectors({ machine }: BatchRun, count: number): Promise<Numbers[]> {
    const vectors: Numbers[] = [];
    for (const j of range(0, count))
      vectors.push(await machine.download(this.basis.column(this.system.locked + j)));
    return vectors;
  }

  private async execute({ machine, signal }: BatchRun, program: Program): Promise<Dense[]> {
    machine.run([program]);
    const [{ table, stride }] = this.grams;
    const { entries } = await unlessAborted(
      machine.read({ table, start: 0, end: table.length }),
      signal,
    );
    const [H, G, ...norms] = this.grams.map(({ offset }) =>
      Dense.from(stride, stride, view(entries, offset, offset + stride ** 2)),
    );
    this.projections = { H, G };
    return norms;
  }
}
