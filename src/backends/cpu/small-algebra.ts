// Algebra on small matrices in tables; the twin of shaders/small-algebra.wgsl.
import { add, conj, divOrZero, entryOf, neg, setEntry } from '../../dense/complex.js';
import { reflect, reflectorFor } from '../../dense/householder.js';
import { addMultiple, Dense, range } from '../../dense/matrix.js';
import { addScaled, F64_ROUNDOFF, largestPart, norm } from '../../matrix/numbers.js';
import { SMALL_RANK_TOLERANCE } from '../backend.js';
import type { SmallAlgebra, SmallOperand, TableMatrix } from '../program.js';
import { type CpuMemory } from './memory.js';

export function runSmallAlgebra(memory: CpuMemory, stage: SmallAlgebra): void {
  const { operation, target, factor, keep } = stage;
  const left = stage.left ? load(memory, stage.left) : Dense.identity(target.rows);
  if (operation === 'pivots') return store(memory, target, pivotsOf(left));
  const order = operation === 'product' ? left.cols : left.rows;
  const right = stage.right ? load(memory, stage.right) : Dense.identity(order);
  const result = new Dense(target.rows, target.cols);
  if (operation === 'product') {
    if (keep !== 0) addScaled(result, keep, load(memory, target));
    if (factor !== 0) addScaled(result, factor, left.times(right));
  } else {
    const { work, pivots } = triangularize(left, right);
    memory.assign(stage.rank, [pivots.length, 0]);
    if (operation === 'factor') return store(memory, stage.work, work);
    addScaled(result, factor, substitute(work, pivots, left.cols));
  }
  store(memory, target, result);
}

function load(memory: CpuMemory, operand: SmallOperand): Dense {
  const { rows, cols, offset, stride, transposed, conjugated } = operand;
  const [table, result] = [memory.table(operand.table), new Dense(rows, cols)];
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) {
      const entry = entryOf(table, offset + (transposed ? i * stride + j : j * stride + i));
      result.set(i, j, conjugated ? conj(entry) : entry);
    }
  }
  return result;
}

function store(memory: CpuMemory, { table, offset, stride }: TableMatrix, values: Dense): void {
  for (let j = 0; j < values.cols; j++) {
    for (let i = 0; i < values.rows; i++)
      setEntry(memory.table(table), offset + j * stride + i, values.at(i, j));
  }
}

/** [R, Qᴴ·right], and the independent columns of `left`. */
function triangularize(left: Dense, right: Dense): { work: Dense; pivots: number[] } {
  const work = new Dense(left.rows, left.cols + right.cols);
  work.place(range(0, left.rows), range(0, left.cols), left);
  work.place(range(0, left.rows), range(left.cols, work.cols), right);
  const pivots: number[] = [];
  for (let k = 0; k < left.cols; k++) {
    const least = SMALL_RANK_TOLERANCE * F64_ROUNDOFF * largestPart(work.column(k));
    if (norm(work.column(k, pivots.length)) > least) {
      reflect(reflectorFor(work, k, pivots.length, work.rows), work, k);
      pivots.push(k);
    }
    const { re, im } = work.column(k, pivots.length);
    for (const below of [re, im]) below.fill(0);
  }
  return { work, pivots };
}

/** Eliminates in G's lower triangle, without exchanges. */
function pivotsOf(G: Dense): Dense {
  const all = range(0, G.rows);
  const largest = all
    .map((k) => G.at(k, k)[0])
    .reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
  const shift = SMALL_RANK_TOLERANCE * F64_ROUNDOFF * G.rows * largest;
  const pivots = new Dense(G.rows, 1);
  for (const k of all) {
    const pivot = add(G.at(k, k), [shift, 0]);
    pivots.set(k, 0, pivot);
    for (let j = k + 1; j < G.rows; j++)
      addMultiple(G.column(j, j), ...neg(divOrZero(conj(G.at(j, k)), pivot)), G.column(k, j));
  }
  return pivots;
}

function substitute(work: Dense, pivots: readonly number[], unknowns: number): Dense {
  const X = new Dense(unknowns, work.cols - unknowns);
  for (let j = 0; j < X.cols; j++) {
    for (let row = pivots.length - 1; row >= 0; row--) {
      const value = divOrZero(work.at(row, unknowns + j), work.at(row, pivots[row]));
      X.set(pivots[row], j, value);
      addMultiple(work.column(unknowns + j), ...neg(value), work.column(pivots[row]));
    }
  }
  return X;
}
