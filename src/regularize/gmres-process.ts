// GMRES and range-restricted GMRES without restarts, and their forms with prior vectors W:
// augmented, where the basis begins with AW, and R3GMRES (Dong, Garde and
// Hansen 2014), where AW trails it. With damping they run on the normal equations.
//
// A trailing vector is orthonormalized against the whole basis at every step, in the columns that
// later steps will fill. Deflating it only against each new vector fails, as it soon lies almost
// inside the Krylov space. b trails too if the basis does not start from it.
// Storage: the basis. Per step: 1 product, and 4 trips through the basis for each vector placed.
import type { Program, Table, TableMatrix } from '../backends/program.js';
import { Dense, range } from '../dense/matrix.js';
import { addScaled, type Numbers, view } from '../matrix/numbers.js';
import { type BatchRun, runBatches } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { Operator } from '../scheduler/operator.js';
import { Orthonormalizer } from '../scheduler/orthonormalize.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { IterateListener, RegularizingProcess, Task } from './process.js';
import { ProjectedProblem, type Shape } from './projected-problem.js';

export class GmresProcess implements RegularizingProcess {
  readonly damp: number;
  private readonly shape: Shape;
  /** For the start and each step, the lengths of the columns that it leaves in the table. */
  private readonly lengths: number[][];
  private readonly offsets = [0];
  private readonly table: Table;
  private readonly programs: Program[];
  private readonly x: Block;
  private readonly coefficients: Record<'krylov' | 'prior', TableMatrix>;
  private readonly used: Scalar;
  private readonly assemble: Program;
  private projected!: ProjectedProblem;

  constructor(private readonly task: Task) {
    const { space, settings, start } = task;
    const [n, p] = [start.x.re.length, start.prior.length];
    const steps = Math.min(settings.maxIterations, n);
    const trails = settings.method === 'r3gmres';
    const restricted = settings.method !== 'gmres';
    const [leading, trailing] = trails ? [0, p] : [p, 0];
    const placed = trailing + Number(restricted);
    this.damp = start.damp;
    this.shape = { leading, trailing, restricted };
    this.lengths = range(0, steps + 1).map((j) => [
      ...(j === 0 ? range(1, leading + 2) : range(leading + j + 1, leading + j + 2 + placed)),
      p,
    ]);
    for (const [j, lengths] of this.lengths.entries())
      this.offsets.push(lengths.reduce((sum, length) => sum + length, this.offsets[j]));
    const table = (this.table = space.table('coefficients of the basis', this.offsets[steps + 1]));

    const A = settings.damp === 0 ? task.A : normalOperator(task);
    const basis = space.block('basis', n, leading + steps + 1 + placed, { width: 1 });
    const orthonormalizer = new Orthonormalizer(space, basis.count, 1);
    const b = task.hold('right-hand side', [start.residual]);
    const W = p > 0 ? task.hold('prior', start.prior) : undefined;
    const images = start.prior.map(() => space.block('image of the prior', n));
    this.programs = range(0, steps + 1).map((j) =>
      space.record(`GMRES step ${j}`, (step) => {
        let [column, offset] = [j === 0 ? 0 : leading + j, this.offsets[j]];
        const place = (source: Block, operator?: Pick<Operator, 'record'>): void => {
          if (operator) operator.record(step, basis.column(column), source);
          else step.copy(basis.column(column), source);
          const stride = ++column;
          orthonormalizer.record(step, basis.columns(0, stride), { table, offset, stride });
          offset += stride;
        };
        if (j === 0) {
          images.forEach((image, i) => W && A.record(step, image, W.column(i)));
          for (const image of images.slice(0, leading)) place(image);
          place(b, restricted ? A : undefined);
        } else {
          place(basis.column(column - 1), A);
          for (const image of images.slice(0, trailing)) place(image);
          if (restricted) place(b);
        }
        if (W) step.gram({ table, offset, stride: p }, W, basis.column(leading + j));
      }),
    );

    const column = (label: string, stride: number): TableMatrix => ({
      table: space.table(label, stride),
      offset: 0,
      stride,
    });
    this.coefficients = { krylov: column('y', steps + 1), prior: column('y of the prior', p) };
    this.used = space.register();
    this.x = space.block('x', n);
    this.assemble = space.record('assemble', (step) => {
      const krylov = basis.columns(leading, leading + steps + 1);
      step.combine(this.x, krylov, this.coefficients.krylov, this.used);
      if (!W) return;
      const part = space.block('prior part of x', n);
      step.combine(part, W, this.coefficients.prior);
      step.axpy(this.x, 1, part);
    });
  }

  begin({ pacer }: BatchRun): void {
    const { space, settings, start } = this.task;
    this.projected = new ProjectedProblem(this.shape, start, space.roundoff, settings.smoothing);
    pacer.begin();
  }

  async extend(run: BatchRun, last: number, listener: IterateListener): Promise<boolean> {
    const { projected, offsets, programs, table } = this;
    const first = projected.solutions.length;
    let open = true;
    await runBatches(run, {
      typicalStep: programs[programs.length >> 1],
      steps: Math.min(last + 1, programs.length) - first,
      submit(start, end) {
        run.machine.run(programs.slice(first + start, first + end));
        return run.machine.read({
          table,
          start: offsets[first + start],
          end: offsets[first + end],
        });
      },
      inspect: ({ entries }, start, end) => {
        for (let [j, at] = [first + start, 0]; open && j < first + end; j++) {
          const columns = this.lengths[j].map((length) =>
            Dense.from(length, 1, view(entries, at, (at += length))),
          );
          open = listener.read(projected.add(columns)) && !projected.closed;
        }
        listener.afterBatch();
        return open;
      },
    });
    return open && projected.solutions.length < programs.length;
  }

  async iterate({ machine }: BatchRun, n: number): Promise<Numbers> {
    const y = this.projected.solutions[n];
    machine.write(this.coefficients.krylov.table, view(y, 0, n));
    machine.write(this.coefficients.prior.table, view(y, n, y.rows));
    machine.set(this.used, n);
    machine.run([this.assemble]);
    const x = await machine.download(this.x);
    addScaled(x, 1, this.task.start.x);
    return x;
  }
}

/** AᴴA + damp²·I */
function normalOperator({ space, A, rows, start }: Task): Pick<Operator, 'record'> {
  const image = space.block('Ax', rows);
  return {
    record(step: Step, y: Block, x: Block): void {
      step.apply(image, A, x);
      step.apply(y, A.adjoint(), image);
      step.axpy(y, start.damp ** 2, x);
    },
  };
}
