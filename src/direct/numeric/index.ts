// The numeric phase and the solves as a portable module.
import { real, reals, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { Multifrontal, Plan, Rows } from './multifrontal.js';
import { Solver } from './solver.js';
import type { Triangle } from './triangle.js';

export { integers, reals } from '../../portable/arrays.js';

export function matrix(starts: Integers, columns: Integers, re: Reals, im: Reals): Rows {
  return new Rows(starts, columns, re, im);
}

export function plan(
  order: Integers,
  shapes: Integers,
  rest: Integers,
  largestFront: int,
  triangleRoom: int,
  stackRoom: int,
  mostNumbers: number,
): Plan {
  return new Plan(order, shapes, rest, largestFront, triangleRoom, stackRoom, mostNumbers);
}

export function begin(
  A: Rows,
  transposed: Rows,
  fronts: Plan,
  kind: int,
  sign: number,
  sizes: Reals,
): Multifrontal {
  return new Multifrontal(A, transposed, fronts, kind, sign, sizes);
}

/** Gives the state. */
export function advance(factors: Multifrontal): int {
  return factors.advance();
}

export function workOf(factors: Multifrontal): number {
  return factors.work;
}

/** The negative and the vanished pivots, the least share, and the numbers in use. */
export function countsOf(factors: Multifrontal): Reals {
  const counts = reals(4);
  counts[0] = real(factors.eliminator.negatives);
  counts[1] = real(factors.eliminator.nullity);
  counts[2] = factors.eliminator.leastShare;
  counts[3] = factors.numbersWith(factors.eliminator.room, 0, 0);
  return counts;
}

export function solver(
  factors: Multifrontal,
  kind: int,
  sign: number,
  order: Integers,
  rows: Integers,
  rowScales: Reals,
  colScales: Reals,
): Solver {
  return new Solver(factors, kind, sign, order, rows, rowScales, colScales);
}

export function vectorOf(own: Solver): Reals {
  return own.vector;
}

export function solve(own: Solver, adjoint: boolean): void {
  own.solve(adjoint);
}

export function inverseOf(factors: Multifrontal): Reals {
  return factors.eliminator.inverse;
}

export function triangleOf(factors: Multifrontal, upper: boolean): Triangle {
  return upper ? factors.upper : factors.lower;
}

export function valuesOf(triangle: Triangle, imaginary: boolean): Reals {
  return imaginary ? triangle.im : triangle.re;
}

export function shapesOf(triangle: Triangle): Integers {
  return triangle.shapes;
}

export function rowsOf(triangle: Triangle): Integers {
  return triangle.rows;
}

export function pivotsOf(triangle: Triangle): Integers {
  return triangle.pivots;
}
