// Gram products and block updates in f64.
import { copyOf, type Numbers, view } from '../../matrix/numbers.js';
import type { Columns, Combination, Gram, TableMatrix } from '../program.js';
import { factorize } from './cholesky.js';
import type { CpuMemory, Planes } from './memory.js';
import { sum } from './vectors.js';

/** An update, a Gram product, or both in one trip through memory, a strip of rows at a time. */
export function runBlocks(
  memory: CpuMemory,
  combination: Combination | undefined,
  gram: Gram | undefined,
): void {
  const { storage } = combination?.target ?? gram!.left;
  // Copied, because the Gram matrix may take the coefficients' place.
  const height = combination ? combination.basis.count + combination.target.count : 0;
  const C =
    combination &&
    columnsOf(memory, combination.coefficients, combination.target).map((column) =>
      copyOf(view(column, 0, height)),
    );
  const G = gram && columnsOf(memory, gram.target, gram.right);
  for (const { re, im } of G ?? []) {
    re.fill(0, 0, gram!.left.count);
    im?.fill(0, 0, gram!.left.count);
  }
  for (let strip = 0; strip < memory.strips(storage).length; strip++) {
    const planesOf = (block: Columns): Planes => {
      const { re, im } = memory.strips(block.storage)[strip];
      const end = block.first + block.count;
      return { re: re.slice(block.first, end), im: im?.slice(block.first, end) };
    };
    if (C)
      combine(memory, combination, C, planesOf(combination.basis), planesOf(combination.target));
    if (G) addDots(memory, G, planesOf(gram.left), planesOf(gram.right), gram.transposed ? -1 : 1);
  }
  if (G && gram.factorization)
    factorize(
      memory,
      gram,
      gram.factorization,
      G,
      columnsOf(memory, gram.factorization.total, gram.right),
    );
}

/** Each column of a small matrix, from its top to the end of the table. */
function columnsOf(
  memory: CpuMemory,
  { table, offset, stride }: TableMatrix,
  { count }: Columns,
): Numbers[] {
  const { re, im } = memory.table(table);
  const columns: Numbers[] = [];
  for (let j = 0; j < count; j++)
    columns.push({ re: re.subarray(offset + j * stride), im: im?.subarray(offset + j * stride) });
  return columns;
}

function addDots(
  { kernels }: CpuMemory,
  G: readonly Numbers[],
  left: Planes,
  right: Planes,
  conjugation: 1 | -1,
): void {
  G.forEach(({ re, im }, j) => {
    kernels.addDots(re, 1, left.re, right.re[j]);
    if (!im || !left.im || !right.im) return;
    kernels.addDots(re, conjugation, left.im, right.im[j]);
    kernels.addDots(im, 1, left.re, right.im[j]);
    kernels.addDots(im, -conjugation, left.im, right.re[j]);
  });
}

function combine(
  memory: CpuMemory,
  { mode, used }: Combination,
  C: readonly Numbers[],
  basis: Planes,
  target: Planes,
): void {
  const { kernels } = memory;
  const sign = mode === 'set' || mode === 'add' ? 1 : -1;
  if (used) for (const columns of [basis.re, basis.im]) columns?.splice(memory.value(used)[0]);
  C.forEach((c, j) => {
    const w = { re: target.re[j], im: target.im?.[j] };
    if (mode === 'set') sum(memory, w, []);
    kernels.addMultiples(w.re, sign, c.re, basis.re);
    if (w.im && c.im && basis.im) {
      kernels.addMultiples(w.re, -sign, c.im, basis.im);
      kernels.addMultiples(w.im, sign, c.re, basis.im);
      kernels.addMultiples(w.im, sign, c.im, basis.re);
    }
    if (mode !== 'project') return;
    // The diagonal of R is real, and the finished column joins those to subtract.
    const inverse = c.re[basis.re.length];
    kernels.scale(w.re, inverse, w.re);
    basis.re.push(w.re);
    if (!w.im) return;
    kernels.scale(w.im, inverse, w.im);
    basis.im?.push(w.im);
  });
}
