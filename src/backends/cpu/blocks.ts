// Gram products and block updates in f64.
import { copyOf, type Numbers, view } from '../../matrix/numbers.js';
import type { Columns, Combination, Gram, TableMatrix } from '../program.js';
import { factorize } from './cholesky.js';
import type { CpuMemory, Planes } from './memory.js';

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
    const stripOf = (block: Columns): Planes =>
      part(memory.strips(block.storage)[strip], block.first, block.first + block.count);
    if (C) combine(memory, combination, C, stripOf(combination.basis), stripOf(combination.target));
    if (G) addDots(memory, G, stripOf(gram.left), stripOf(gram.right), gram.transposed ? -1 : 1);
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
  const { re, im } = planesOf(G);
  kernels.addDots(re, 1, left.re, right.re);
  if (!im || !left.im || !right.im) return;
  kernels.addDots(re, conjugation, left.im, right.im);
  kernels.addDots(im, 1, left.re, right.im);
  kernels.addDots(im, -conjugation, left.im, right.re);
}

function planesOf(columns: readonly Numbers[]): Planes {
  return { re: columns.map(({ re }) => re), im: columns[0]?.im && columns.map(({ im }) => im!) };
}

function part({ re, im }: Planes, start: number, end: number): Planes {
  return { re: re.slice(start, end), im: im?.slice(start, end) };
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
  const add = (w: Planes, c: Planes, v: Planes): void => {
    kernels.addMultiples(w.re, sign, c.re, v.re);
    if (!w.im || !c.im || !v.im) return;
    kernels.addMultiples(w.re, -sign, c.im, v.im);
    kernels.addMultiples(w.im, sign, c.re, v.im);
    kernels.addMultiples(w.im, sign, c.im, v.re);
  };
  if (mode === 'set') for (const plane of [...target.re, ...(target.im ?? [])]) plane.fill(0);
  add(target, planesOf(C), basis);
  if (mode !== 'project') return;
  const known = basis.re.length;
  const both = { re: [...basis.re, ...target.re], im: basis.im && [...basis.im, ...target.im!] };
  // Two columns at a time lose the finished ones, and then the second loses the first.
  C.forEach((c, j) => {
    const [first, end] = j % 2 === 0 ? [known, j + 2] : [known + j - 1, j + 1];
    const R = planesOf(C.slice(j, end).map((column) => view(column, first, known + j)));
    add(part(target, j, end), R, part(both, first, known + j));
    // The diagonal of R is real.
    for (const plane of [target.re[j], target.im?.[j]])
      if (plane) kernels.scale(plane, c.re[known + j], plane);
  });
}
