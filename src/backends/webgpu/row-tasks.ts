// Shares the rows of a matrix in CSR among the threads of workgroups.

/** One thread should take about this many entries of a shared row. */
const ENTRIES_PER_LANE = 4;

/** Tells how many threads share a row of this length. */
export function lanesFor(length: number, threads: number): number {
  let lanes = 1;
  while (lanes < threads && lanes * ENTRIES_PER_LANE < length) lanes *= 2;
  return lanes;
}

/** Adds (first row, lanes per row) for each workgroup's worth of rows. */
export function addRowTasks(
  tasks: number[],
  rowPtr: Int32Array,
  start: number,
  end: number,
  threads: number,
): void {
  for (let row = start; row < end;) {
    const first = row;
    let lanes = 1;
    for (; row < end; row++) {
      const needed = Math.max(lanes, lanesFor(rowPtr[row + 1] - rowPtr[row], threads));
      if ((row + 1 - first) * needed > threads) break;
      lanes = needed;
    }
    tasks.push(first, lanes);
  }
}
