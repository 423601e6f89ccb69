import {
  ALWAYS,
  REGISTER_SLOTS,
  TOTAL_SLOTS,
  type Gate,
  type Operand,
  type ScalarInstruction,
  type Slot,
  type Stage,
  type StoredMatrix,
  type Table,
  type TableMatrix,
  type TablePlace,
  type Update,
  type WholeStage,
} from '../backends/program.js';
import type { Block } from './block.js';
import { sameGate, StageList } from './fusion.js';
import { Scalar, type ScalarRecorder } from './scalar.js';

/** One term of a linear combination. */
export type Summand = [factor: Scalar | number, vector: Block];

type Ungated<T> = T extends unknown ? Omit<T, 'gate'> : never;

/** Stages recorded once, which any number of programs can include. */
export interface Routine {
  readonly gate: Gate;
  /** Its temporaries start here, so those of the caller must end here. */
  readonly firstSlot: number;
  readonly stages: readonly Stage[];
}

/** Records what a method does with vectors and scalars. Nothing is computed here. */
export class Step implements ScalarRecorder {
  private list: StageList;
  private gate: Gate = ALWAYS;
  private loopBody: ScalarInstruction[] | undefined;
  private nextSlot = REGISTER_SLOTS;

  constructor(
    private readonly routines: Map<object, Routine[]>,
    private readonly lanes: number,
  ) {
    this.list = new StageList(lanes);
  }

  get stages(): readonly Stage[] {
    return this.list.stages;
  }

  /** y = Ax, where y and x are different vectors. */
  apply(y: Block, A: { record(step: Step, y: Block, x: Block): void }, x: Block): void {
    A.record(this, y, x);
  }

  /** y = Σ factor·vector. The terms may include y. */
  sum(y: Block, ...terms: [factor: Operand, vector: Block][]): void {
    this.update({
      kind: 'sum',
      target: y,
      terms: terms.map(([factor, vector]) => ({ factor, vector })),
    });
  }

  zero(y: Block): void {
    this.sum(y);
  }

  copy(y: Block, x: Block): void {
    if (y !== x) this.sum(y, [1, x]);
  }

  /** y += a·x */
  axpy(y: Block, a: Operand, x: Block): void {
    this.sum(y, [1, y], [a, x]);
  }

  /** y = x + a·y */
  xpay(y: Block, x: Block, a: Operand): void {
    this.sum(y, [1, x], [a, y]);
  }

  /** y = diag(d)·x */
  multiply(y: Block, d: Block, x: Block): void {
    this.update({ kind: 'multiply', target: y, diagonal: d, source: x });
  }

  /** The size, root or inverse of each entry. The inverse of zero is zero. */
  map(y: Block, operator: 'abs' | 'sqrt' | 'inverse', x: Block): void {
    this.update({ kind: 'map', target: y, operator, source: x });
  }

  /** y = Ax, or y = b − Ax with a single rounding at the end. */
  product(y: Block, matrix: StoredMatrix, x: Block, b?: Block, inPairs?: boolean): void {
    this.list.add({
      kind: 'pass',
      gate: this.gate,
      product: { kind: 'product', target: y, matrix, source: x, minuend: b, inPairs },
      updates: [],
    });
  }

  /** xᴴy; for blocks, the trace of XᴴY. On a GPU, both may be multiplied by `weights` on the way. */
  dot(x: Block, y: Block, weights?: Block): Scalar {
    const target = this.temporary();
    this.update({ kind: 'dot', target, left: x, right: y, weights });
    return target;
  }

  /** The sum of the sizes of x's entries. Having no squares, it is safe at any scale. GPU only. */
  absoluteSum(x: Block): Scalar {
    const target = this.temporary();
    this.update({ kind: 'dot', target, left: x, right: x, absolute: true });
    return target;
  }

  norm(x: Block, weights?: Block): Scalar {
    return this.dot(x, x, weights).sqrt();
  }

  /** C = VᴴW, or VᵀW, all inner products in one trip through memory. */
  gram(C: TableMatrix, V: Block, W: Block, transposed: boolean = false): void {
    this.stage({ kind: 'gram', target: C, left: V, right: W, transposed });
  }

  /** W = VC, from the first `used` columns of V. */
  combine(W: Block, V: Block, C: TableMatrix, used?: Scalar): void {
    this.stage({ kind: 'combine', mode: 'set', target: W, basis: V, coefficients: C, used });
  }

  /** W += VC, or W −= VC. */
  accumulate(W: Block, sign: 1 | -1, V: Block, C: TableMatrix): void {
    const mode = sign > 0 ? 'add' : 'subtract';
    this.stage({ kind: 'combine', mode, target: W, basis: V, coefficients: C });
  }

  stage(stage: Ungated<WholeStage>): void {
    this.list.add({ ...stage, gate: this.gate });
  }

  assign(register: Slot, value: Operand): void {
    this.scalar({ kind: 'assign', gate: this.gate, target: register, inputs: [value] });
  }

  load(table: Table, index: Operand): Scalar {
    return this.compute((target, gate) => ({ kind: 'load', gate, target, table, inputs: [index] }));
  }

  /** Σ left[i]·right[i], on all threads. A stage can have one, of entries from earlier stages. */
  tableSum(left: TablePlace, right: TablePlace, count: number): Scalar {
    return this.compute((target, gate) => ({
      kind: 'tableSum',
      gate,
      target,
      left,
      right,
      count,
      inputs: [],
    }));
  }

  store(table: Table, index: Operand, value: Operand): void {
    this.scalar({ kind: 'store', gate: this.gate, table, inputs: [index, value] });
  }

  /** Runs scalar work for index = 0, …, count − 1, on one thread. */
  loop(count: Operand, record: (index: Scalar) => void): void {
    const [outer, index] = [this.loopBody, this.temporary()];
    const body: ScalarInstruction[] = [];
    this.loopBody = body;
    record(index);
    this.loopBody = outer;
    this.scalar({ kind: 'loop', gate: this.gate, target: index, inputs: [count], body });
  }

  /** What `record` adds runs only while `state` holds `value`. This replaces the outer gate. */
  when(state: Slot, value: number, record: () => void): void {
    const outer = this.gate;
    this.gate = { slot: state.slot, value };
    record();
    this.gate = outer;
  }

  /**
   * Work on fixed vectors and registers that is the same at every call with this `key`. All calls
   * share its stages, and so their bind groups.
   */
  routine(key: object, record: () => void): void {
    const { gate, list, nextSlot: firstSlot } = this;
    const known = this.routines.get(key) ?? [];
    let routine = known.find((other) => sameGate(other.gate, gate) && other.firstSlot >= firstSlot);
    if (!routine) {
      this.list = new StageList(this.lanes);
      record();
      routine = { gate, firstSlot, stages: this.list.stages };
      this.routines.set(key, [...known, routine]);
      [this.list, this.nextSlot] = [list, firstSlot];
    }
    list.addSealed(routine.stages);
  }

  /** Moves the state of the enclosing `when` to `next`, which skips the rest of its work. */
  stopIf(condition: Scalar, next: number): void {
    if (this.gate === ALWAYS) throw new Error('stopIf needs an enclosing when.');
    this.assign(this.gate, condition.select(next, this.gate.value));
  }

  compute(instruction: (target: Slot, gate: Gate) => ScalarInstruction): Scalar {
    const target = this.temporary();
    const recorded = instruction(target, this.gate);
    if (recorded.kind === 'divide' && this.gate === ALWAYS) {
      throw new Error('div needs an enclosing when to report a breakdown to.');
    }
    this.scalar(recorded);
    return target;
  }

  private temporary(): Scalar {
    if (this.nextSlot === TOTAL_SLOTS) throw new RangeError('A program has too many scalars.');
    return new Scalar(this.nextSlot++, () => this);
  }

  private scalar(instruction: ScalarInstruction): void {
    if (this.loopBody) this.loopBody.push(instruction);
    else this.list.addScalar(instruction);
  }

  private update(update: Update): void {
    if (this.loopBody) throw new Error('A scalar loop cannot hold vector work.');
    this.list.addUpdate(update, this.gate);
  }
}
