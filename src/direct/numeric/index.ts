// The numeric phase and the solves as a portable module.
import { real, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { ScaledMatrix } from './matrix.js';
import { Multifrontal, AssemblyTree } from './multifrontal.js';
import { noiseOfPivots } from './noise.js';
import { Refactoring } from './refactoring.js';
import { RefinedSolve } from './refined-solve.js';
import { Substitution } from './substitution.js';
import type { Triangle } from './triangle.js';

export { allocated, confine, integers, reals } from '../../portable/arrays.js';
export { update } from './kernels.js';

export function matrix(
  starts: Integers,
  columns: Integers,
  re: Reals,
  im: Reals,
  rowScales: Reals,
  colScales: Reals,
): ScaledMatrix {
  return new ScaledMatrix(starts, columns, re, im, rowScales, colScales);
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

/** The thresholds for pivots are multiplied by `gain`, and pivots vanish at the share `noise`. */
export function begin(
  A: ScaledMatrix,
  rowOrder: Integers,
  tree: AssemblyTree,
  kind: int,
  sign: number,
  gain: number,
  noise: number,
): Multifrontal {
  const factors = new Multifrontal(A, rowOrder, tree, kind, sign);
  factors.eliminator.thresholdGain = gain;
  factors.eliminator.expectNoise(noise);
  factors.restart();
  return factors;
}

/** Gives the state. */
export function advance(factors: Multifrontal): int {
  return factors.advance();
}

export function workOf(factors: Multifrontal): number {
  return factors.work;
}

/** Counts the negative and the vanished pivots, and gives the least share, and the numbers in use. */
export function count(factors: Multifrontal, counts: Reals): void {
  counts[0] = real(factors.eliminator.negatives);
  counts[1] = real(factors.eliminator.nullity);
  counts[2] = factors.eliminator.leastShare;
  counts[3] = factors.numbersWith(factors.eliminator.room, 0, 0);
}

export function refactoring(factors: Multifrontal, general: boolean, room: number): Refactoring {
  return new Refactoring(factors, general, room);
}

export function beginAgain(own: Refactoring, noise: number): boolean {
  return own.begin(noise);
}

export function replays(own: Refactoring): boolean {
  return own.replays;
}

export function advanceAgain(own: Refactoring, solves: Substitution): int {
  const state = own.advance();
  solves.makeRoom();
  return state;
}

export function substitution(factors: Multifrontal): Substitution {
  return new Substitution(factors);
}

export function planesOf(own: Substitution): Reals {
  return own.planes;
}

export function solve(own: Substitution, planes: int, adjoint: boolean): void {
  own.solve(planes, adjoint);
}

/** Subtracts A times the first vector in the planes from the second. */
export function subtractProduct(own: Substitution): void {
  const A = own.factors.A;
  A.subtractProduct(own.planes, A.complex ? 2 * A.order : A.order, 0);
}

export function refinedSolve(own: Substitution): RefinedSolve {
  return new RefinedSolve(own);
}

export function solveRefined(own: RefinedSolve, planes: int, adjoint: boolean): int {
  return own.solve(planes, adjoint);
}

export function noiseOf(own: Substitution, defect: number, suspect: number): number {
  return noiseOfPivots(own, defect, suspect);
}

export function entriesOf(factors: Multifrontal, imaginary: boolean): Reals {
  return imaginary ? factors.A.im : factors.A.re;
}

export function scalesOf(factors: Multifrontal, columns: boolean): Reals {
  return columns ? factors.A.colScales : factors.A.rowScales;
}

export function isRescaled(factors: Multifrontal): boolean {
  return factors.A.rescaled;
}

export function springsOf(factors: Multifrontal): Integers {
  return factors.eliminator.springs;
}

export function inverseOf(factors: Multifrontal, below: boolean): Reals {
  return below ? factors.eliminator.below : factors.eliminator.inverse;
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
