// The portable loops of multigrid's set-up. Their callers say what each argument is.
import { multiplyRows } from '../../matrix/loops/products.js';
import type { Bytes, int, Integers, Reals, Singles } from '../../portable/arrays.js';
import { search } from '../../portable/lists.js';

/** Over the rows of a survey. `result` is Gershgorin's bound on D⁻¹A. A diagonal entry below its share of `reference` counts as zero. */
export function invertDiagonal(
  start: int,
  end: int,
  diagonal: Reals,
  sums: Reals,
  reference: Reals,
  share: number,
  inverse: Reals,
  roots: Reals,
  result: Reals,
): void {
  for (let row = start; row < end; row++) {
    const size = Math.abs(diagonal[row]);
    const regular = size > share * Math.abs(reference[row]) && size > 1e-300;
    inverse[row] = regular ? 1 / diagonal[row] : 0;
    roots[row] = Math.sqrt(Math.abs(inverse[row]));
    if (regular && sums[row] > result[0] * size) result[0] = sums[row] / size;
  }
}

export function weighRows(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  weights: Reals,
  hermitian: boolean,
  sizes: Singles,
  strongest: Singles,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let most = 0.0;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const col = colIdx[k];
      const mirror = hermitian ? -1 : search(colIdx, rowPtr[col], rowPtr[col + 1], row);
      let size = col === row ? 0 : Math.abs(entries[k]);
      if (mirror >= 0 && col !== row) size = Math.max(size, Math.abs(entries[mirror]));
      size *= weights[row] * weights[col];
      sizes[k] = size;
      if (size > most) most = size;
    }
    strongest[row] = most;
  }
}

export function markRows(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  sizes: Singles,
  strongest: Singles,
  threshold: number,
  negligible: number,
  strong: Bytes,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const least = Math.max(negligible, threshold * strongest[row]);
    for (const last = rowPtr[row + 1]; k < last; k++)
      strong[k] = sizes[k] >= least && sizes[k] >= threshold * strongest[colIdx[k]] ? 1 : 0;
  }
}

/** A node whose strong neighbours are all free founds an aggregate with them. */
export function found(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  strong: Bytes,
  rooted: Integers,
  count: Integers,
): void {
  for (let node = start; node < end; node++) {
    let coupled = false;
    let free = rooted[node] < 0;
    for (let k = rowPtr[node]; free && k < rowPtr[node + 1]; k++) {
      if (strong[k] === 0) continue;
      coupled = true;
      free = rooted[colIdx[k]] < 0;
    }
    if (!coupled || !free) continue;
    rooted[node] = count[0];
    for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++)
      if (strong[k] > 0) rooted[colIdx[k]] = count[0];
    count[0]++;
  }
}

/** Each other node joins the aggregate that it is most coupled to, by an entry whose mark is at least `required`. */
export function join(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  sizes: Singles,
  strong: Bytes,
  required: int,
  negligible: number,
  known: Integers,
  joined: Integers,
): void {
  for (let node = start; node < end; node++) {
    joined[node] = known[node];
    if (known[node] >= 0) continue;
    for (let k = rowPtr[node], strongest = negligible; k < rowPtr[node + 1]; k++) {
      if (strong[k] < required || known[colIdx[k]] < 0 || sizes[k] < strongest) continue;
      strongest = sizes[k];
      joined[node] = known[colIdx[k]];
    }
  }
}

/** The rows of I − ω·D⁻¹·A. An entry that the filter leaves out takes the column of the diagonal, so that it adds no fill. */
function stepRows(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  re: Reals,
  im: Reals,
  inverseRe: Reals,
  inverseIm: Reals,
  complex: boolean,
  hermitian: boolean,
  omega: number,
  filtered: boolean,
  strong: Bytes,
  constant: Reals,
  columns: Integers,
  result: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const a = -omega * inverseRe[row];
    const b = complex ? omega * inverseIm[row] : 0;
    let own = 1.0;
    let middle = -1;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const col = colIdx[k];
      const entry = complex ? a * re[k] + b * im[k] : a * re[k];
      if (col === row) middle = k;
      columns[k] = col;
      result[k] = entry;
      if (!filtered || col === row || (hermitian && strong[k] > 0)) continue;
      const mirror = strong[k] > 0 ? search(colIdx, rowPtr[col], rowPtr[col + 1], row) : -1;
      result[k] =
        mirror < 0 ? 0 : sharedPart(entry, a * re[mirror] + (complex ? b * im[mirror] : 0));
      if (result[k] === 0) columns[k] = row;
      if (constant[row] !== 0) own += ((entry - result[k]) * constant[col]) / constant[row];
    }
    if (middle >= 0) result[middle] += own;
  }
}

/** Lists the rows of that step times T, as `multiplyRows` does. */
export function smoothRows(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  re: Reals,
  im: Reals,
  inverseRe: Reals,
  inverseIm: Reals,
  complex: boolean,
  hermitian: boolean,
  omega: number,
  filtered: boolean,
  strong: Bytes,
  constant: Reals,
  stepColumns: Integers,
  step: Reals,
  tStarts: Integers,
  tColumns: Integers,
  t: Reals,
  seenBy: Integers,
  sums: Reals,
  total: Integers,
  ends: Integers,
  columns: Integers,
  values: Reals,
  room: int,
): int {
  stepRows(
    start,
    end,
    rowPtr,
    colIdx,
    re,
    im,
    inverseRe,
    inverseIm,
    complex,
    hermitian,
    omega,
    filtered,
    strong,
    constant,
    stepColumns,
    step,
  );
  return multiplyRows(
    start,
    end,
    rowPtr,
    stepColumns,
    step,
    tStarts,
    tColumns,
    t,
    false,
    seenBy,
    sums,
    total,
    ends,
    columns,
    values,
    room,
  );
}

function sharedPart(a: number, b: number): number {
  if (a * b <= 0) return 0;
  return Math.abs(a) < Math.abs(b) ? a : b;
}

/** The size that each diagonal entry of R·A·Rᵀ would have without cancellation. */
export function coarsenSizes(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  re: Reals,
  fine: Reals,
  coarse: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let sum = 0.0;
    for (const last = rowPtr[row + 1]; k < last; k++)
      sum += re[k] * re[k] * Math.abs(fine[colIdx[k]]);
    coarse[row] = sum;
  }
}

export function addAggregateSquares(
  start: int,
  end: int,
  vector: Reals,
  aggregateOf: Integers,
  sums: Reals,
): void {
  for (let row = start; row < end; row++)
    if (aggregateOf[row] >= 0) sums[aggregateOf[row]] += vector[row] * vector[row];
}

/** Lists the rows of a prolongator that has a piece of the vector, at unit length, in each column. */
export function cutVector(
  start: int,
  end: int,
  vector: Reals,
  aggregateOf: Integers,
  lengths: Reals,
  total: Integers,
  ends: Integers,
  columns: Integers,
  values: Reals,
  room: int,
): int {
  let row = start;
  let count = 0;
  for (; row < end && count < room; row++) {
    const own = aggregateOf[row];
    if (own >= 0) {
      columns[count] = own;
      values[count++] = vector[row] / lengths[own];
    }
    ends[row] = total[0] + count;
  }
  total[0] += count;
  return row;
}

/** Runs Gram-Schmidt on the rows of each aggregate. `factors` has one coarse vector after another. */
export function orthonormalize(
  start: int,
  end: int,
  starts: Integers,
  members: Integers,
  size: int,
  vectors: int,
  dependent: number,
  pieces: Reals,
  coarseRows: int,
  factors: Reals,
): void {
  const area = size * vectors;
  for (let node = start; node < end; node++) {
    const first = starts[node];
    const last = starts[node + 1];
    for (let j = 0; j < vectors; j++) {
      let removed = 0.0;
      for (let i = 0; i <= j; i++) {
        let overlap = 0.0;
        for (let k = first; k < last; k++) {
          for (let at = members[k] * area, stop = at + area; at < stop; at += vectors)
            overlap += pieces[at + i] * pieces[at + j];
        }
        const independent = overlap > dependent * dependent * removed && overlap > 0;
        const length = independent ? Math.sqrt(overlap) : 0;
        const scale = independent ? 1 / length : 0;
        for (let k = first; k < last; k++) {
          for (let at = members[k] * area, stop = at + area; at < stop; at += vectors)
            pieces[at + j] =
              i < j ? pieces[at + j] - overlap * pieces[at + i] : scale * pieces[at + j];
        }
        factors[j * coarseRows + node * vectors + i] = i < j ? overlap : length;
        removed += overlap * overlap;
      }
    }
  }
}
