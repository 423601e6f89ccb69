import type { Columns, Storage } from '../backends/program.js';

/** Neighbouring columns of long vectors, wherever they live. A vector is a block of one. */
export class Block implements Columns {
  constructor(
    readonly storage: Storage,
    readonly first: number = 0,
    readonly count: number = storage.columns,
  ) {}

  get rows(): number {
    return this.storage.rows;
  }

  columns(start: number, end: number): Block {
    if (start < 0 || start > end || end > this.count) {
      throw new RangeError(`${this.storage.label} has no columns ${start} to ${end}.`);
    }
    return new Block(this.storage, this.first + start, end - start);
  }

  column(index: number): Block {
    return this.columns(index, index + 1);
  }
}
