// The exact flow of Arioli and Loghin (2008): a vortex in the unit square, close to its top.
import type { Local } from './space.js';

export interface Flow {
  readonly velocity: readonly (Local & { laplacian: number })[];
  readonly pressure: Local;
}

/** 1 − cos θ(t), over 2π, and three derivatives. θ goes from 0 to 2π, faster by e^rate at the end. */
function profile(t: number, rate: number): number[] {
  const theta = (2 * Math.PI * Math.expm1(rate * t)) / Math.expm1(rate);
  const speed = (2 * Math.PI * rate * Math.exp(rate * t)) / Math.expm1(rate);
  const [sin, cos] = [Math.sin(theta), Math.cos(theta)];
  return [
    1 - cos,
    speed * sin,
    speed * (rate * sin + speed * cos),
    speed * ((rate ** 2 - speed ** 2) * sin + 3 * rate * speed * cos),
  ].map((derivative) => derivative / (2 * Math.PI));
}

export function vortexAt(x: number, y: number): Flow {
  const [X, Y] = [profile(x, 0.1), profile(y, 4.2)];
  const product = (sign: number, i: number, j: number): Flow['velocity'][number] => ({
    value: sign * X[i] * Y[j],
    dx: sign * X[i + 1] * Y[j],
    dy: sign * X[i] * Y[j + 1],
    laplacian: sign * (X[i + 2] * Y[j] + X[i] * Y[j + 2]),
  });
  return { velocity: [product(-1, 0, 1), product(1, 1, 0)], pressure: product(1, 1, 1) };
}
