// Real or complex vector operations, from the real kernels.
import type { Csr } from '../../matrix/csr.js';
import type { Numbers } from '../../matrix/numbers.js';
import type { Complex } from '../../dense/complex.js';
import * as kernels from './kernels.js';
import type { CpuMemory } from './memory.js';

export type VectorTerm = readonly [factor: Complex, vector: Numbers];
type PlaneTerm = readonly [factor: number, plane: Float64Array];

export function dot(x: Numbers, y: Numbers): Complex {
  const re = kernels.dot(x.re, y.re);
  if (!x.im || !y.im) return [re, 0];
  const im = x === y ? 0 : kernels.dot(x.re, y.im) - kernels.dot(x.im, y.re);
  return [re + kernels.dot(x.im, y.im), im];
}

function sumPlanes(target: Float64Array, terms: readonly PlaneTerm[]): void {
  // The target's own term goes first, before the target is overwritten.
  const own = terms.filter(([, plane]) => plane === target);
  const ordered = terms.filter(([, plane]) => plane !== target);
  if (own.length > 0) ordered.unshift([own.reduce((total, [factor]) => total + factor, 0), target]);
  if (ordered.length === 0) target.fill(0);
  else if (ordered.length === 1) kernels.scale(target, ...ordered[0]);
  else kernels.sumOfTwo(target, ...ordered[0], ...ordered[1]);
  for (const term of ordered.slice(2)) kernels.sumOfTwo(target, 1, target, ...term);
}

export function sum(memory: CpuMemory, target: Numbers, terms: readonly VectorTerm[]): void {
  const real: PlaneTerm[] = [];
  const imaginary: PlaneTerm[] = [];
  for (const [[a, b], { re, im }] of terms) {
    real.push([a, re]);
    if (im) imaginary.push([a, im]);
    if (im && b !== 0) {
      real.push([-b, im]);
      imaginary.push([b, re]);
    }
  }
  const stillNeeded = imaginary.some(([, plane]) => plane === target.re);
  const realPart = stillNeeded ? memory.scratch(target.re.length).re : target.re;
  sumPlanes(realPart, real);
  if (target.im) sumPlanes(target.im, imaginary);
  if (stillNeeded) target.re.set(realPart);
}

export function multiply(z: Numbers, d: Numbers, x: Numbers): void {
  if (!z.im || !d.im || !x.im) return kernels.multiply(z.re, d.re, x.re);
  for (let i = 0; i < z.re.length; i++) {
    const re = d.re[i] * x.re[i] - d.im[i] * x.im[i];
    z.im[i] = d.re[i] * x.im[i] + d.im[i] * x.re[i];
    z.re[i] = re;
  }
}

/** y = Ax, or y = b − Ax. */
export function product(y: Numbers, A: Csr, x: Numbers, b?: Numbers): void {
  const { re, im } = A.values;
  const sign = b ? -1 : 1;
  kernels.product(y.re, sign, A, re, x.re, b?.re);
  if (!y.im || !x.im) return;
  kernels.product(y.im, sign, A, re, x.im, b?.im);
  if (!im) return;
  kernels.product(y.re, -sign, A, im, x.im, y.re);
  kernels.product(y.im, sign, A, im, x.re, y.im);
}
