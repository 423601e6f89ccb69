import { type Numbers, planes } from '../../matrix/numbers.js';
import type { External } from '../program.js';

/** Calls a caller's function. A real operator is applied to each plane of a complex vector. */
export function applyExternal({ operator, adjoint }: External, x: Numbers, y: Numbers): void {
  const name = adjoint ? 'applyAdjoint' : 'apply';
  for (const plane of planes(y)) plane.fill(0);
  if (operator.complex) {
    operator[name]?.({ re: x.re, im: x.im! }, { re: y.re, im: y.im! });
  } else {
    planes(x).forEach((plane, part) => operator[name]?.(plane, planes(y)[part]));
  }
}
