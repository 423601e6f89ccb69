// The small matrices of block recurrences. They stay on the device, like scalars.
import type { SmallAlgebra, SmallOperand, Table } from '../backends/program.js';
import type { Scalar } from './scalar.js';
import type { Step } from './step.js';
import type { Workspace } from './workspace.js';

export class SmallMatrix implements SmallOperand {
  constructor(
    readonly table: Table,
    readonly rows: number,
    readonly cols: number,
    readonly stride: number = rows,
    readonly offset: number = 0,
    readonly transposed: boolean = false,
    readonly conjugated: boolean = false,
  ) {}

  /** Views for reading, not copies. */
  get transpose(): SmallMatrix {
    const { table, rows, cols, stride, offset } = this;
    return new SmallMatrix(table, cols, rows, stride, offset, true);
  }

  get adjoint(): SmallMatrix {
    const { table, rows, cols, stride, offset } = this;
    return new SmallMatrix(table, cols, rows, stride, offset, true, true);
  }

  /** A view of `rows` by `cols` entries from (row, col). */
  part(row: number, col: number, rows: number, cols: number): SmallMatrix {
    const { table, stride, offset } = this;
    return new SmallMatrix(table, rows, cols, stride, offset + col * stride + row);
  }
}

type MatrixOrIdentity = SmallMatrix | undefined;

/** Records algebra on matrices of one order. A target must not be an operand; undefined is I. */
export class SmallMatrices {
  /** The rank of the matrix that was last solved with. */
  readonly rank: Scalar;
  private readonly work: SmallMatrix;

  constructor(
    private readonly space: Workspace,
    readonly order: number,
  ) {
    this.rank = space.register();
    this.work = this.create('elimination', order, 2 * order);
  }

  create(label: string, rows: number = this.order, cols: number = this.order): SmallMatrix {
    return new SmallMatrix(this.space.table(label, rows * cols), rows, cols);
  }

  squares(...labels: string[]): SmallMatrix[] {
    return labels.map((label) => this.create(label));
  }

  /** C = factor·A·B */
  product(
    step: Step,
    C: SmallMatrix,
    A: MatrixOrIdentity,
    B?: MatrixOrIdentity,
    factor: number = 1,
  ): void {
    this.record(step, { operation: 'product', target: C, left: A, right: B, factor });
  }

  /** C += A·B */
  addProduct(step: Step, C: SmallMatrix, A: SmallMatrix, B?: SmallMatrix): void {
    this.record(step, { operation: 'product', target: C, left: A, right: B, keep: 1 });
  }

  copy(step: Step, C: SmallMatrix, A: MatrixOrIdentity): void {
    this.product(step, C, A);
  }

  zero(step: Step, C: SmallMatrix): void {
    this.product(step, C, undefined, undefined, 0);
  }

  /** X = factor·G⁻¹B. Dependent columns of G get zero rows in X. X may be G or B. */
  solve(step: Step, X: SmallMatrix, G: SmallMatrix, B: MatrixOrIdentity, factor: number = 1): void {
    this.record(step, { operation: 'solve', target: X, left: G, right: B, factor });
  }

  /** With A = QR, both in full, factors = [R, Qᴴ]. */
  factor(step: Step, factors: SmallMatrix, A: SmallMatrix): void {
    this.record(step, {
      operation: 'factor',
      target: factors,
      work: factors,
      left: A,
      right: undefined,
    });
  }

  /** With G = LDLᴴ, the column `pivots` takes D's diagonal. It has one sign if G is definite. */
  pivots(step: Step, pivots: SmallMatrix, G: SmallMatrix): void {
    this.record(step, { operation: 'pivots', target: pivots, left: G, right: undefined });
  }

  private record(
    step: Step,
    work: Pick<SmallAlgebra, 'operation' | 'target' | 'left' | 'right'> & Partial<SmallAlgebra>,
  ): void {
    step.stage({ kind: 'small', factor: 1, keep: 0, work: this.work, rank: this.rank, ...work });
  }
}
