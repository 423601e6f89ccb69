import type { Backend } from '../backends/backend.js';
import {
  type Blueprint,
  type Program,
  REGISTER_SLOTS,
  type Storage,
  type StoredMatrix,
  type SweepPlan,
  type Table,
} from '../backends/program.js';
import { zeros, type Numbers } from '../matrix/numbers.js';
import { Block } from './block.js';
import { Scalar } from './scalar.js';
import { type Routine, Step } from './step.js';

interface NumberFormat {
  readonly complex: boolean;
  readonly extended: boolean;
  readonly lanes?: number | undefined;
  /** Complete factors are applied in f32, even in extended precision. */
  readonly singleFactors?: boolean | undefined;
}

interface BlockOptions extends Partial<Pick<Storage, 'width' | 'precise' | 'transient'>> {
  /** Plain f32 on a GPU, even in extended precision. */
  readonly single?: boolean;
}

/**
 * Collects a method's memory and programs. Nothing is allocated until a back end loads it, so
 * the whole need is known first.
 */
export class Workspace implements Blueprint {
  readonly complex: boolean;
  readonly extended: boolean;
  readonly lanes: number;
  readonly singleFactors: boolean;
  /** The unit roundoff of the arithmetic that the method iterates in. */
  readonly roundoff: number;
  readonly parallel: boolean;
  /** Whether complete factors have been attached to be applied on a GPU. */
  hasFactors = false;
  readonly storages: Storage[] = [];
  readonly matrices: StoredMatrix[] = [];
  readonly tables: Table[] = [];
  readonly programs: Program[] = [];
  private readonly routines = new Map<object, Routine[]>();
  private nextRegister = 1;
  private recording: Step | undefined;

  constructor(
    readonly backend: Backend,
    { complex, extended, lanes = 1, singleFactors = false }: NumberFormat,
  ) {
    this.parallel = backend.parallel;
    this.complex = complex;
    this.extended = extended;
    this.lanes = lanes;
    this.singleFactors = singleFactors;
    this.roundoff = extended ? backend.roundoff.precise : backend.roundoff.ordinary;
  }

  block(label: string, rows: number, columns: number = 1, options: BlockOptions = {}): Block {
    const { width = columns, precise = false, transient = false, single = false } = options;
    return this.declare({
      label,
      rows,
      columns,
      width,
      transient,
      precise: !single && (precise || this.extended),
    });
  }

  /** A block that is written before each use. */
  scratch(label: string, rows: number, columns: number = 1): Block {
    return this.block(label, rows, columns, { transient: true });
  }

  /** A vector that all lanes read, and that only one of them may write. */
  shared(label: string, rows: number): Block {
    const shape = { label, rows, columns: 1, width: 1, transient: false };
    return this.declare({ ...shape, precise: this.extended, shared: true });
  }

  constant(label: string, values: Numbers): Block {
    return this.declare({
      label,
      rows: values.re.length,
      columns: 1,
      width: 1,
      precise: this.extended,
      transient: false,
      constant: values,
    });
  }

  /** A real vector in f32 that is on the GPU already. */
  resident(label: string, rows: number, resident: object): Block {
    const shape = { label, rows, columns: 1, width: 1, precise: false, transient: false };
    return this.declare({ ...shape, constant: zeros(0, false), resident });
  }

  /** A matrix is stored once, however many operators use it. */
  matrix(label: string, csr: StoredMatrix['csr'], precise: boolean = false): StoredMatrix {
    const matrix =
      this.matrices.find((other) => other.csr === csr) ?? this.store(label, { csr }, false);
    matrix.precise ||= precise;
    return matrix;
  }

  sweep(label: string, plan: SweepPlan): StoredMatrix {
    return this.store(label, plan, true);
  }

  private store(label: string, plan: SweepPlan, isSweep: boolean): StoredMatrix {
    const matrix = { ...plan, label, isSweep, precise: this.extended };
    this.matrices.push(matrix);
    return matrix;
  }

  table(label: string, length: number): Table {
    const table = { label, length };
    this.tables.push(table);
    return table;
  }

  /** A scalar that keeps its value between programs and that the host can set and read. */
  register(): Scalar {
    if (this.nextRegister === REGISTER_SLOTS)
      throw new RangeError('A method has too many registers.');
    return new Scalar(this.nextRegister++, () => {
      if (!this.recording) throw new Error('Scalar arithmetic is possible only while recording.');
      return this.recording;
    });
  }

  registers(count: number): Scalar[] {
    return Array.from({ length: count }, () => this.register());
  }

  /** How many stages a program would have. */
  stagesOf(describe: (step: Step) => void): number {
    this.record('trial', describe);
    return this.programs.pop()!.stages.length;
  }

  record(label: string, describe: (step: Step) => void, hot: boolean = false): Program {
    const step = new Step(this.routines, this.lanes);
    this.recording = step;
    describe(step);
    this.recording = undefined;
    const program = { label, stages: step.stages, hot };
    this.programs.push(program);
    return program;
  }

  private declare(storage: Storage): Block {
    this.storages.push(storage);
    return new Block(storage);
  }
}
