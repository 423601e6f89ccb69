// Which unknowns of a level become one node of the next (Vaněk, Mandel and Brezina 1996).
import { RowBuilder } from '../../matrix/builder.js';
import type { Csr, Pattern } from '../../matrix/csr.js';
import { magnitude } from '../../matrix/numbers.js';

/** Sizes of the couplings between nodes, whose unknowns start at `nodeStarts`. */
export function nodeMatrix(A: Csr, nodeStarts: Int32Array, weights: Float64Array): Csr {
  const nodes = nodeStarts.length - 1;
  const nodeOf = new Int32Array(A.rows);
  for (let node = 0; node < nodes; node++)
    nodeOf.fill(node, nodeStarts[node], nodeStarts[node + 1]);
  const places = new Int32Array(nodes).fill(-1);
  const builder = new RowBuilder(nodes, false);
  for (let node = 0; node < nodes; node++) {
    const first = builder.count;
    for (let row = nodeStarts[node]; row < nodeStarts[node + 1]; row++) {
      for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
        const other = nodeOf[A.colIdx[k]];
        if (places[other] < first) {
          places[other] = builder.count;
          builder.add(other, 0);
        }
        builder.values.re[places[other]] +=
          magnitude(A.values, k) * weights[row] * weights[A.colIdx[k]];
      }
    }
    builder.endRow();
  }
  return builder.finish(nodes);
}

/**
 * Marks the entries that are at least `threshold` times the strongest coupling at both their ends.
 * Asking both keeps a soft node from tying two stiff regions into one aggregate.
 */
export function strongEntries(
  { rows, rowPtr, colIdx }: Pattern,
  sizes: Float64Array,
  threshold: number,
): Uint8Array {
  const strongest = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      if (colIdx[k] !== row && sizes[k] > strongest[row]) strongest[row] = sizes[k];
    }
  }
  const strong = new Uint8Array(colIdx.length);
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      const least = threshold * Math.max(strongest[row], strongest[colIdx[k]]);
      if (colIdx[k] !== row && sizes[k] >= least && sizes[k] >= NEGLIGIBLE) strong[k] = 1;
    }
  }
  return strong;
}

/** Beside a unit diagonal. The smoother alone deals with rows that have only such couplings. */
const NEGLIGIBLE = 1e-4;

export interface Aggregates {
  /** For each node; -1 where its couplings are negligible. */
  readonly aggregateOf: Int32Array;
  readonly count: number;
}

export function aggregate(
  { rows, rowPtr, colIdx }: Pattern,
  sizes: Float64Array,
  strong: Uint8Array,
): Aggregates {
  const rooted = new Int32Array(rows).fill(-1);
  let count = 0;
  // A node whose strong neighbours are all free founds an aggregate with them.
  for (let node = 0; node < rows; node++) {
    let [coupled, free] = [false, rooted[node] < 0];
    for (let k = rowPtr[node]; free && k < rowPtr[node + 1]; k++) {
      if (!strong[k]) continue;
      coupled = true;
      free = rooted[colIdx[k]] < 0;
    }
    if (!coupled || !free) continue;
    rooted[node] = count;
    for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) if (strong[k]) rooted[colIdx[k]] = count;
    count++;
  }
  // Each other node joins the aggregate that it is most coupled to, by a strong coupling if any.
  const join = (known: Int32Array, onlyStrong: boolean): Int32Array => {
    const joined = known.slice();
    for (let node = 0; node < rows; node++) {
      if (known[node] >= 0) continue;
      for (let k = rowPtr[node], strongest = NEGLIGIBLE; k < rowPtr[node + 1]; k++) {
        if ((onlyStrong && !strong[k]) || known[colIdx[k]] < 0 || sizes[k] < strongest) continue;
        strongest = sizes[k];
        joined[node] = known[colIdx[k]];
      }
    }
    return joined;
  };
  return { aggregateOf: join(join(rooted, true), false), count };
}
