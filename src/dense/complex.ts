import type { Numbers } from '../matrix/numbers.js';

// One f64 complex number.

export type Complex = readonly [re: number, im: number];

export const ZERO: Complex = [0, 0];
export const ONE: Complex = [1, 0];

export const add = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const sub = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];
export const neg = (a: Complex): Complex => [-a[0], -a[1]];
export const conj = (a: Complex): Complex => [a[0], -a[1]];
export const modulus = (a: Complex): number => (a[1] === 0 ? Math.abs(a[0]) : Math.hypot(...a));

export function mul(a: Complex, b: Complex): Complex {
  return [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
}

export const TINY = 1e-300;

export function canDivide(a: Complex, b: Complex): boolean {
  return modulus(b) > TINY && modulus(a) * 1e-150 < modulus(b);
}

export function divOrZero(a: Complex, b: Complex): Complex {
  if (!canDivide(a, b)) return ZERO;
  const size = modulus(b);
  const [re, im] = mul(a, [b[0] / size, -b[1] / size]);
  return [re / size, im / size];
}

export function root([re]: Complex): Complex {
  return re <= TINY ? ZERO : [Math.sqrt(re), 0];
}

/** The square root whose real part is not negative. */
export function principalRoot(z: Complex): Complex {
  const [length, angle] = [Math.sqrt(modulus(z)), Math.atan2(z[1], z[0]) / 2];
  return [length * Math.cos(angle), length * Math.sin(angle)];
}

export function entryOf({ re, im }: Numbers, index: number): Complex {
  return [re[index], im ? im[index] : 0];
}

export function setEntry({ re, im }: Numbers, index: number, value: Complex): void {
  re[index] = value[0];
  if (im) im[index] = value[1];
}
