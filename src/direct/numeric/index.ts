// The numeric phase and the solves as a portable module.
import { real, reals, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { Multifrontal, AssemblyTree, Rows } from './multifrontal.js';
import { Substitution } from './substitution.js';
import type { Triangle } from './triangle.js';

export { allocated, confine, integers, reals } from '../../portable/arrays.js';

export function matrix(starts: Integers, columns: Integers, re: Reals, im: Reals): Rows {
  return new Rows(starts, columns, re, im);
}

export function assemblyTree(
  order: Integers,
  shapes: Integers,
  rest: Integers,
  largestFront: int,
  triangleRoom: int,
  stackRoom: int,
  mostNumbers: number,
): AssemblyTree {
  return new AssemblyTree(order, shapes, rest, largestFront, triangleRoom, stackRoom, mostNumbers);
}

export function begin(
  A: Rows,
  transposed: Rows,
  tree: AssemblyTree,
  kind: int,
  sign: number,
  sizes: Reals,
): Multifrontal {
  return new Multifrontal(A, transposed, tree, kind, sign, sizes);
}

/** Gives the state. */
export function advance(factors: Multifrontal): int {
  return factors.advance();
}

export function workOf(factors: Multifrontal): number {
  return factors.work;
}

/** Counts the negative and the vanished pivots, and gives the least share, and the numbers in use. */
export function countsOf(factors: Multifrontal): Reals {
  const counts = reals(4);
  counts[0] = real(factors.eliminator.negatives);
  counts[1] = real(factors.eliminator.nullity);
  counts[2] = factors.eliminator.leastShare;
  counts[3] = factors.numbersWith(factors.eliminator.room, 0, 0);
  return counts;
}

export function substitution(
  factors: Multifrontal,
  kind: int,
  sign: number,
  order: Integers,
  rows: Integers,
  rowScales: Reals,
  colScales: Reals,
): Substitution {
  return new Substitution(factors, kind, sign, order, rows, rowScales, colScales);
}

export function vectorOf(own: Substitution): Reals {
  return own.vector;
}

export function solve(own: Substitution, adjoint: boolean): void {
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
