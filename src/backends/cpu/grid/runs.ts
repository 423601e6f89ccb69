// The inner loops of a multigrid cycle. In WebAssembly, runs.as takes the place of this file.
import type { int, Integers, Reals, Singles } from '../../../portable/arrays.js';

/** What `sweepRun` writes: a relaxed value with all neighbours at zero, a relaxed value, or a residual. */
export const FROM_ZERO: int = 0;
export const RELAXED: int = 1;
export const RESIDUAL: int = 2;

const word = new Int32Array(1);
const itsNumber = new Float32Array(word.buffer);

function low(record: int): number {
  word[0] = record << 16;
  return itsNumber[0];
}

function high(record: int): number {
  word[0] = record & 0xffff0000;
  return itsNumber[0];
}

/**
 * Takes `count` places from `start` on, whose neighbours lie at the six offsets. The last two are zero
 * in two dimensions. `work` has x at those places, and b `size` further. Results go there from `target`
 * on, and the SIMD form writes up to three more.
 */
export function sweepRun(
  result: int,
  records: Integers,
  work: Singles,
  size: int,
  target: int,
  start: int,
  count: int,
  left: int,
  right: int,
  below: int,
  above: int,
  back: int,
  front: int,
): void {
  for (let p = start; p < start + count; p++) {
    const own = result === RESIDUAL ? work[p] : 0;
    let diagonal = high(records[size + p]);
    let sum = work[size + p] - diagonal * own;
    const face = (weight: number, offset: int): void => {
      diagonal += weight;
      if (result !== FROM_ZERO) sum += weight * (work[p + offset] - own);
    };
    face(low(records[p + left]), left);
    face(low(records[p]), right);
    face(high(records[p + below]), below);
    face(high(records[p]), above);
    if (back !== 0) {
      face(low(records[size + p + back]), back);
      face(low(records[size + p]), front);
    }
    work[target + p - start] = diagonal === 0 ? 0 : result === RESIDUAL ? sum : sum / diagonal;
  }
}

/** Deals a row of a vector out to two planes, whose cells alternate. */
export function splitRow(
  work: Singles,
  even: int,
  plane: int,
  vector: Reals,
  start: int,
  count: int,
): void {
  for (let i = 0; i < count; i++) work[even + (i & 1) * plane + (i >> 1)] = vector[start + i];
}

export function joinRow(
  vector: Reals,
  start: int,
  work: Singles,
  even: int,
  plane: int,
  count: int,
): void {
  for (let i = 0; i < count; i++) vector[start + i] = work[even + (i & 1) * plane + (i >> 1)];
}

/** The SIMD form goes on to a whole quad. */
export function addJoinedRow(work: Singles, start: int, even: int, plane: int, count: int): void {
  for (let i = 0; i < count; i++) work[start + i] += work[even + (i & 1) * plane + (i >> 1)];
}
