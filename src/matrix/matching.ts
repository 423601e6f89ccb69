import type { Job } from '../yield.js';
import { type Csr, lineMaxima } from './csr.js';
import { MinHeap } from './heap.js';
import { magnitude } from './numbers.js';

/**
 * For each column, the row to put opposite it so that the product of the diagonal is as large as
 * possible, by shortest augmenting paths (Duff and Koster 2001). In a structurally singular
 * matrix the leftover rows and columns are paired in order. If `roughly`, entries of like size
 * count as equal, which spares the search for small gains across a whole mesh.
 */
export function* matchRowsToColumns(A: Csr, roughly: boolean = false): Job<Int32Array> {
  const matching = new Matching(A, roughly);
  const unmatched: number[] = [];
  for (let row = 0; row < A.rows; row++) {
    if (!matching.augmentFrom(row)) unmatched.push(row);
    if (row % 256 === 255) yield row / A.rows;
  }
  let next = 0;
  return matching.rowOf.map((row) => (row < 0 ? unmatched[next++] : row));
}

class Matching {
  readonly rowOf: Int32Array;
  private readonly columnOf: Int32Array;
  /** −log of each entry's share of its row's largest. */
  private readonly costs: Float64Array;
  /** Potentials that keep every reduced cost non-negative, and zero on matched entries. */
  private readonly rowPotential: Float64Array;
  private readonly columnPotential: Float64Array;
  private readonly distance: Float64Array;
  private readonly cameFrom: Int32Array;
  /** The row whose search last reached, and last settled, each column. */
  private readonly reachedBy: Int32Array;
  private readonly settledBy: Int32Array;
  private readonly heap = new MinHeap();

  constructor(
    private readonly A: Csr,
    roughly: boolean,
  ) {
    const n = A.rows;
    [this.rowOf, this.columnOf, this.cameFrom, this.reachedBy, this.settledBy] = Array.from(
      { length: 5 },
      () => new Int32Array(n).fill(-1),
    );
    [this.rowPotential, this.columnPotential, this.distance] = Array.from(
      { length: 3 },
      () => new Float64Array(n),
    );
    const largest = lineMaxima(A).rows;
    this.costs = new Float64Array(A.colIdx.length);
    for (let row = 0; row < n; row++) {
      for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
        const cost = Math.log(largest[row] / magnitude(A.values, k));
        this.costs[k] = roughly ? Math.floor(cost) : cost;
      }
    }
  }

  /** Dijkstra's search for the nearest free column. False if none can be reached. */
  augmentFrom(root: number): boolean {
    const { heap, distance, rowOf } = this;
    const settled: number[] = [];
    heap.size = 0;
    this.relax(root, root, 0);
    while (heap.size > 0) {
      const col = heap.pop();
      if (this.settledBy[col] === root) continue;
      if (rowOf[col] < 0) {
        this.flip(root, col, settled);
        return true;
      }
      this.settledBy[col] = root;
      settled.push(col);
      this.relax(root, rowOf[col], distance[col]);
    }
    return false;
  }

  private relax(root: number, row: number, base: number): void {
    const { A, distance, reachedBy } = this;
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      const col = A.colIdx[k];
      const length = base + this.costs[k] - this.rowPotential[row] - this.columnPotential[col];
      const known = reachedBy[col] === root ? distance[col] : Infinity;
      if (!(length < known) || this.settledBy[col] === root) continue;
      reachedBy[col] = root;
      distance[col] = length;
      this.cameFrom[col] = row;
      // Among equally near columns, a free one ends the search at once.
      this.heap.push(this.rowOf[col] < 0 ? length - 1e-12 : length, col);
    }
  }

  private flip(root: number, free: number, settled: readonly number[]): void {
    const { distance, rowOf, columnOf } = this;
    this.rowPotential[root] += distance[free];
    for (const col of settled) {
      this.rowPotential[rowOf[col]] += distance[free] - distance[col];
      this.columnPotential[col] -= distance[free] - distance[col];
    }
    for (let col = free; col >= 0;) {
      const row = this.cameFrom[col];
      rowOf[col] = row;
      [columnOf[row], col] = [col, columnOf[row]];
    }
  }
}
