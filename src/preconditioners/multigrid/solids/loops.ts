// The portable loops over matrices of dense blocks. They run over the rows of nodes, and
// block-matrix.ts says where an entry lies. Their callers say what each argument is.
import {
  real,
  truncated,
  wrappedProduct,
  type int,
  type Integers,
  type Reals,
  type Singles,
} from '../../../portable/arrays.js';
import { sortRange } from '../../../portable/lists.js';
import { addTileProduct } from './tile.js';

/** Lists the nodes that each node has entries for, as `multiplyRows` lists a product. */
export function listNodes(
  start: int,
  end: int,
  entryStarts: Integers,
  colIdx: Integers,
  nodeOf: Integers,
  seenBy: Integers,
  total: Integers,
  ends: Integers,
  columns: Integers,
  _values: Reals,
  room: int,
): int {
  let node = start;
  let count = 0;
  for (let k = entryStarts[start]; node < end && count < room; node++) {
    const first = count;
    columns[count++] = node;
    seenBy[node] = node + 1;
    for (const last = entryStarts[node + 1]; k < last; k++) {
      const other = nodeOf[colIdx[k]];
      columns[count] = other;
      count += seenBy[other] > node ? 0 : 1;
      seenBy[other] = node + 1;
    }
    sortRange(columns, first, count);
    ends[node] = total[0] + count;
  }
  total[0] += count;
  return node;
}

/** Spreads the entries of a matrix over its blocks, which are all zero before. */
export function fillBlocks(
  start: int,
  end: int,
  starts: Integers,
  nodes: Integers,
  size: int,
  blocks: Reals,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  places: Integers,
): void {
  for (let node = start; node < end; node++) {
    const first = starts[node];
    const length = (starts[node + 1] - first) * size;
    for (let k = first; k < starts[node + 1]; k++)
      for (let j = 0; j < size; j++) places[nodes[k] * size + j] = (k - first) * size + j;
    for (let i = 0; i < size; i++) {
      const top = first * size * size + i * length;
      for (let k = rowPtr[node * size + i], last = rowPtr[node * size + i + 1]; k < last; k++)
        blocks[top + places[colIdx[k]]] = entries[k];
    }
  }
}

/** Gives the column of every entry. */
export function listColumns(
  start: int,
  end: int,
  starts: Integers,
  nodes: Integers,
  height: int,
  width: int,
  columns: Integers,
): void {
  for (let node = start, at = starts[start] * height * width; node < end; node++) {
    for (let i = 0; i < height; i++) {
      for (let k = starts[node], last = starts[node + 1]; k < last; k++)
        for (let j = 0, left = nodes[k] * width; j < width; j++) columns[at++] = left + j;
    }
  }
}

/** Adds factor·A to C, where both have a block. */
export function addBlocks(
  start: int,
  end: int,
  cStarts: Integers,
  cNodes: Integers,
  c: Reals,
  aStarts: Integers,
  aNodes: Integers,
  a: Reals,
  height: int,
  width: int,
  factor: number,
): void {
  for (let node = start; node < end; node++) {
    const aFirst = aStarts[node];
    const cFirst = cStarts[node];
    const aCount = aStarts[node + 1] - aFirst;
    const cCount = cStarts[node + 1] - cFirst;
    for (let k = 0, l = 0; k < aCount; k++) {
      while (l < cCount && cNodes[cFirst + l] < aNodes[aFirst + k]) l++;
      if (l === cCount || cNodes[cFirst + l] !== aNodes[aFirst + k]) continue;
      for (let i = 0; i < height; i++) {
        const to = (cFirst * height + i * cCount + l) * width;
        const from = (aFirst * height + i * aCount + k) * width;
        for (let j = 0; j < width; j++) c[to + j] += factor * a[from + j];
      }
    }
  }
}

/** Adds factor·A·B to C, which has its pattern. The blocks of A are `height` by `depth`. */
export function multiplyBlocks(
  start: int,
  end: int,
  cStarts: Integers,
  cNodes: Integers,
  c: Reals,
  aStarts: Integers,
  aNodes: Integers,
  a: Reals,
  bStarts: Integers,
  bNodes: Integers,
  b: Reals,
  height: int,
  depth: int,
  width: int,
  factor: number,
  places: Integers,
): void {
  const tile = height % 3 === 0 && depth % 3 === 0 ? 3 : 1;
  for (let node = start; node < end; node++) {
    const aFirst = aStarts[node];
    const cFirst = cStarts[node];
    const aLength = (aStarts[node + 1] - aFirst) * depth;
    const cLength = (cStarts[node + 1] - cFirst) * width;
    for (let k = cFirst; k < cStarts[node + 1]; k++) places[cNodes[k]] = (k - cFirst) * width;
    for (let k = aFirst; k < aStarts[node + 1]; k++) {
      const bFirst = bStarts[aNodes[k]];
      const bEnd = bStarts[aNodes[k] + 1];
      const bLength = (bEnd - bFirst) * width;
      for (let i = 0; i < height; i += tile) {
        const top = cFirst * height * width + i * cLength;
        for (let p = 0; p < depth; p += tile) {
          const at = aFirst * height * depth + i * aLength + (k - aFirst) * depth + p;
          let from = bFirst * depth * width + p * bLength;
          if (tile === 3) {
            addTileProduct(
              c,
              top,
              cLength,
              places,
              factor,
              a,
              at,
              aLength,
              b,
              from,
              bNodes,
              bFirst,
              bEnd,
              width,
            );
            continue;
          }
          const entry = factor * a[at];
          for (let l = bFirst; l < bEnd; l++) {
            for (let to = top + places[bNodes[l]], stop = to + width; to < stop; to++, from++)
              c[to] += entry * b[from];
          }
        }
      }
    }
  }
}

/** Gives the size of each block beside a unit diagonal. An identity block has size 1. */
export function weighBlocks(
  start: int,
  end: int,
  starts: Integers,
  nodes: Integers,
  size: int,
  a: Reals,
  weights: Reals,
  sizes: Singles,
): void {
  for (let node = start; node < end; node++) {
    const first = starts[node];
    const count = starts[node + 1] - first;
    for (let k = 0; k < count; k++) {
      const other = nodes[first + k];
      let sum = 0.0;
      for (let i = 0; i < size; i++) {
        const at = (first * size + i * count + k) * size;
        for (let j = 0; j < size; j++) {
          const entry = a[at + j] * weights[node * size + i] * weights[other * size + j];
          sum += entry * entry;
        }
      }
      sizes[first + k] = other === node ? 0 : Math.sqrt(sum / real(size));
    }
  }
}

/** Each cluster chooses the one that it is most coupled to, among those that it has room for. */
export function choosePartners(
  start: int,
  end: int,
  starts: Integers,
  nodes: Integers,
  sizes: Singles,
  least: number,
  most: int,
  leaders: Integers,
  counts: Integers,
  strengths: Reals,
  partners: Integers,
): void {
  for (let node = start; node < end; node++) {
    const own = leaders[node];
    const room = most - counts[own];
    for (let k = starts[node]; room > 0 && k < starts[node + 1]; k++) {
      if (sizes[k] < least) continue;
      const other = leaders[nodes[k]];
      if (other === own || counts[other] > room) continue;
      // Both ends break a tie in the same way, so that a regular mesh finds pairs too.
      const pair = wrappedProduct(
        wrappedProduct(own + 1, 40503) ^ wrappedProduct(other + 1, 40503),
        625341585,
      );
      const strength = real(truncated(1024 * sizes[k])) + real(pair >>> 8) / 16777216;
      if (strength <= strengths[own]) continue;
      strengths[own] = strength;
      partners[own] = other;
    }
  }
}

/** Two clusters that have chosen each other become one. */
export function mergePartners(
  start: int,
  end: int,
  partners: Integers,
  leaders: Integers,
  counts: Integers,
): void {
  for (let node = start; node < end; node++) {
    const own = leaders[node];
    const other = partners[own];
    if (other < 0 || other > own || partners[other] !== own) continue;
    leaders[node] = other;
    counts[other] += 1;
  }
}

/**
 * Inverts the block of each cluster in place, by symmetric sweeps (Goodnight 1979). The block gets a
 * unit diagonal first, which then grows by `shift`, so that a singular block has an inverse too.
 */
export function invertClusters(
  start: int,
  end: int,
  starts: Integers,
  nodes: Integers,
  size: int,
  blocks: Reals,
  weights: Reals,
  shift: number,
  rowStarts: Integers,
  scales: Reals,
  dense: Reals,
  column: Reals,
): void {
  for (let node = start; node < end; node++) {
    const first = starts[node];
    if (nodes[first] !== node) continue;
    const n = (starts[node + 1] - first) * size;
    for (let k = first, row = 0; k < starts[node + 1]; k++) {
      for (let i = 0; i < size; i++, row++) {
        rowStarts[row] = starts[nodes[k]] * size * size + i * n;
        scales[row] = weights[nodes[k] * size + i];
      }
    }
    for (let i = 0; i < n; i++)
      for (let j = 0; j <= i; j++)
        dense[i * n + j] = blocks[rowStarts[i] + j] * scales[i] * scales[j];
    for (let p = 0; p < n; p++) {
      const pivot = dense[p * n + p];
      const inverse = (pivot < 0 ? -1.0 : 1.0) / (Math.abs(pivot) + shift);
      for (let j = 0; j < n; j++) column[j] = j < p ? dense[p * n + j] : dense[j * n + p];
      for (let i = 0; i < n; i++) {
        const factor = column[i] * inverse;
        for (let j = 0, at = i * n; j <= i; j++, at++) dense[at] -= factor * column[j];
      }
      for (let j = 0; j < n; j++) dense[j < p ? p * n + j : j * n + p] = column[j] * inverse;
      dense[p * n + p] = -inverse;
    }
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++)
        blocks[rowStarts[i] + j] = -dense[j < i ? i * n + j : j * n + i] * scales[i] * scales[j];
    }
  }
}

/** Gives the trace t of each block B in the given units, and t·I − Bᵀ. A node's own trace grows by the share `shift`. */
export function turnBlocks(
  start: int,
  end: int,
  starts: Integers,
  nodes: Integers,
  size: int,
  a: Reals,
  units: Reals,
  shift: number,
  traces: Reals,
  turned: Reals,
): void {
  for (let node = start; node < end; node++) {
    const first = starts[node];
    const length = (starts[node + 1] - first) * size;
    for (let k = first; k < starts[node + 1]; k++) {
      const at = first * size * size + (k - first) * size;
      let trace = 0.0;
      for (let i = 0; i < size; i++) {
        for (let j = 0; j < size; j++) {
          const entry =
            a[at + i * length + j] * units[node * size + i] * units[nodes[k] * size + j];
          turned[at + j * length + i] = -entry;
          if (i === j) trace += entry;
        }
      }
      for (let i = 0; i < size; i++) turned[at + i * length + i] += trace;
      traces[k] = nodes[k] === node ? (1 + shift) * trace : trace;
    }
  }
}
