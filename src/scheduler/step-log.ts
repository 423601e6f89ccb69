import type { Snapshot, TableRange } from '../backends/backend.js';
import type { Operand, Table } from '../backends/program.js';
import { type Numbers, view } from '../matrix/numbers.js';
import type { Scalar } from './scalar.js';
import type { Step } from './step.js';
import type { Workspace } from './workspace.js';

/** A row of numbers from each step, in a ring on the device that the host reads a batch at a time. */
export class StepLog {
  /** Rows since `clear`. */
  readonly count: Scalar;
  private readonly cursor: Scalar;
  private readonly table: Table;

  /** At most `unread` rows are ever written and not yet read. */
  constructor(
    space: Workspace,
    private readonly width: number,
    unread: number,
  ) {
    [this.count, this.cursor] = space.registers(2);
    this.table = space.table('step log', unread * width);
  }

  /** What a readback must include for `row`. */
  get range(): TableRange {
    return { table: this.table, start: 0, end: this.table.length };
  }

  clear(step: Step): void {
    for (const counter of [this.count, this.cursor]) step.assign(counter, 0);
  }

  append(step: Step, row: readonly Operand[]): void {
    const { table, cursor, count } = this;
    row.forEach((entry, i) => step.store(table, i === 0 ? cursor : cursor.add(i), entry));
    const following = cursor.add(this.width);
    step.assign(cursor, following.below(table.length).select(following, 0));
    step.assign(count, count.add(1));
  }

  row({ entries }: Snapshot, index: number): Numbers {
    const at = (index * this.width) % this.table.length;
    return view(entries, at, at + this.width);
  }
}
