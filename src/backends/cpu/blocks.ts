// Gram products and block updates in f64.
import { add, type Complex, neg, ONE, ZERO } from '../../dense/complex.js';
import { range } from '../../dense/matrix.js';
import { type Numbers, view } from '../../matrix/numbers.js';
import type { Columns, Combination, Gram } from '../program.js';
import { factorize } from './cholesky.js';
import type { CpuMemory } from './memory.js';
import { dots, sum, type VectorTerm } from './vectors.js';

/** Rows taken at a time: so many of a usual basis stay in the second-level cache. */
const STRIP_ROWS = 2048;

/** An update, a Gram product, or both in one trip through memory. */
export function runBlocks(
  memory: CpuMemory,
  combination: Combination | undefined,
  gram: Gram | undefined,
): void {
  const { rows } = (combination?.target ?? gram!.left).storage;
  const totals = range(0, gram?.right.count ?? 0).map(() =>
    Array<Complex>(gram!.left.count).fill(ZERO),
  );
  const reused = (combination && gram) ?? (combination?.target ?? gram!.right).count > 1;
  const height = reused ? STRIP_ROWS : rows;
  for (let start = 0; start < rows; start += height) {
    const strip = (block: Columns): Numbers[] =>
      range(0, block.count).map((j) =>
        view(memory.column(block, j), start, Math.min(rows, start + height)),
      );
    if (combination)
      combine(memory, combination, strip(combination.basis), strip(combination.target));
    if (!gram) continue;
    const left = strip(gram.left);
    strip(gram.right).forEach((right, j) => {
      dots(memory, left, right).forEach((value, i) => (totals[j][i] = add(totals[j][i], value)));
    });
  }
  if (!gram) return;
  totals.forEach((column, j) =>
    column.forEach((value, i) => memory.setEntry(gram.target, i, j, value)),
  );
  if (gram.factorization) factorize(memory, gram, gram.factorization);
}

function combine(
  memory: CpuMemory,
  { mode, coefficients, used }: Combination,
  basis: Numbers[],
  target: Numbers[],
): void {
  const columns = used ? basis.slice(0, memory.value(used)[0]) : basis;
  target.forEach((w, j) => {
    const coefficient = (row: number): Complex => memory.entry(coefficients, row, j);
    if (mode === 'set')
      return sum(
        memory,
        w,
        columns.map((v, i): VectorTerm => [coefficient(i), v]),
      );
    const earlier = [...basis, ...target.slice(0, j)];
    sum(memory, w, [[ONE, w], ...earlier.map((v, i): VectorTerm => [neg(coefficient(i)), v])]);
    sum(memory, w, [[coefficient(earlier.length), w]]);
  });
}
