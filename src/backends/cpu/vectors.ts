// Real or complex vector operations, from the real kernels.
import type { Complex } from '../../dense/complex.js';
import { isGrid } from '../../matrix/grid/stencil.js';
import { copyInto, magnitude, type Numbers, planes, reciprocals } from '../../matrix/numbers.js';
import { sweep as plainSweep } from '../../matrix/sweep.js';
import { type StoredMatrix, hostEntries } from '../program.js';
import type { Kernels } from './kernels.js';
import type { CpuMemory } from './memory.js';

export type VectorTerm = readonly [factor: Complex, vector: Numbers];
type PlaneTerm = readonly [factor: number, plane: Float64Array];

export function dot({ kernels }: CpuMemory, x: Numbers, y: Numbers): Complex {
  const re = kernels.dot(x.re, y.re);
  if (!x.im || !y.im) return [re, 0];
  const im = x === y ? 0 : kernels.dot(x.re, y.im) - kernels.dot(x.im, y.re);
  return [re + kernels.dot(x.im, y.im), im];
}

function sumPlanes(kernels: Kernels, target: Float64Array, terms: readonly PlaneTerm[]): void {
  // The target's own term goes first, before the target is overwritten.
  const others = terms.filter(([, plane]) => plane !== target);
  const own = terms.reduce((total, [factor, plane]) => total + (plane === target ? factor : 0), 0);
  const ordered: readonly PlaneTerm[] = own === 0 ? others : [[own, target], ...others];
  if (ordered.length === 0) target.fill(0);
  else if (ordered.length === 1) kernels.scale(target, ordered[0][0], ordered[0][1]);
  else kernels.sumOfTwo(target, ordered[0][0], ordered[0][1], ordered[1][0], ordered[1][1]);
  for (let i = 2; i < ordered.length; i++)
    kernels.sumOfTwo(target, 1, target, ordered[i][0], ordered[i][1]);
}

export function sum(memory: CpuMemory, target: Numbers, terms: readonly VectorTerm[]): void {
  const real: PlaneTerm[] = [];
  const imaginary: PlaneTerm[] = [];
  for (const [[a, b], { re, im }] of terms) {
    if (a !== 0) real.push([a, re]);
    if (im && a !== 0) imaginary.push([a, im]);
    if (im && b !== 0) {
      real.push([-b, im]);
      imaginary.push([b, re]);
    }
  }
  const stillNeeded = imaginary.some(([, plane]) => plane === target.re);
  const realPart = stillNeeded ? memory.scratch(target.re.length) : target.re;
  sumPlanes(memory.kernels, realPart, real);
  if (target.im) sumPlanes(memory.kernels, target.im, imaginary);
  if (stillNeeded) target.re.set(realPart);
}

export function multiply({ kernels }: CpuMemory, z: Numbers, d: Numbers, x: Numbers): void {
  if (!z.im || !d.im || !x.im) return kernels.multiply(z.re, d.re, x.re);
  for (let i = 0; i < z.re.length; i++) {
    const re = d.re[i] * x.re[i] - d.im[i] * x.im[i];
    z.im[i] = d.re[i] * x.im[i] + d.im[i] * x.re[i];
    z.re[i] = re;
  }
}

export function map(y: Numbers, operator: 'abs' | 'sqrt' | 'inverse', x: Numbers): void {
  if (operator === 'inverse') return copyInto(y, reciprocals(x));
  for (let i = 0; i < y.re.length; i++)
    y.re[i] = operator === 'abs' ? magnitude(x, i) : Math.sqrt(Math.max(0, x.re[i]));
  y.im?.fill(0);
}

/** y = Ax, or y = b − Ax. */
export function product(
  memory: CpuMemory,
  y: Numbers,
  matrix: StoredMatrix,
  x: Numbers,
  b?: Numbers,
): void {
  if (isGrid(matrix.csr)) return memory.grids!.product(y, matrix.csr, x, b);
  const { kernels } = memory;
  const A = memory.matrix(matrix);
  const { re, im } = A.values;
  const sign = b ? -1 : 1;
  kernels.product(y.re, sign, A, re, x.re, b?.re);
  if (!y.im || !x.im) return;
  kernels.product(y.im, sign, A, re, x.im, b?.im);
  if (!im) return;
  kernels.product(y.re, -sign, A, im, x.im, y.re);
  kernels.product(y.im, sign, A, im, x.re, y.im);
}

export function sweep(memory: CpuMemory, plan: StoredMatrix, x: Numbers): void {
  const csr = hostEntries(plan);
  if (csr.values.im) return plainSweep(csr, x);
  for (const plane of planes(x)) memory.kernels.sweep(memory.matrix(plan), plane);
}
