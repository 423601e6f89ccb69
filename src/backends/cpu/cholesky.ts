// The small step of block orthonormalization; the twin of shaders/cholesky.wgsl.
import { F64_ROUNDOFF } from '../../matrix/numbers.js';
import { PIVOT_SHARE } from '../backend.js';
import type { Factorization, Gram } from '../program.js';
import {
  add,
  type Complex,
  conj,
  divOrZero,
  modulus,
  mul,
  ONE,
  root,
  sub,
  TINY,
  ZERO,
} from '../../dense/complex.js';
import type { CpuMemory } from './memory.js';

const TRUSTED = PIVOT_SHARE.trusted * F64_ROUNDOFF;

/** Upper triangular, as columns. */
type Triangle = Complex[][];

function triangle(width: number, entry: (i: number, j: number) => Complex): Triangle {
  return Array.from({ length: width }, (_, j) =>
    Array.from({ length: j + 1 }, (__, i) => entry(i, j)),
  );
}

function sumOver(start: number, end: number, term: (index: number) => Complex): Complex {
  let sum = ZERO;
  for (let index = start; index < end; index++) sum = add(sum, term(index));
  return sum;
}

export function factorize(memory: CpuMemory, stage: Gram, factorization: Factorization): void {
  const { total, first, last } = factorization;
  const width = stage.right.count;
  const known = stage.left.count - width;
  const gram = (row: number, col: number): Complex => memory.entry(stage.target, row, col);
  for (let j = 0; j < width; j++) {
    const least = factorization.negligible * Math.sqrt(gram(known + j, j)[0]);
    for (let row = 0; row < known; row++)
      if (modulus(gram(row, j)) < least) memory.setEntry(stage.target, row, j, ZERO);
  }
  const R = triangle(width, (i, j) =>
    sub(
      gram(known + i, j),
      sumOver(0, known, (row) => mul(conj(gram(row, i)), gram(row, j))),
    ),
  );

  let again = false;
  for (let j = 0; j < width; j++) {
    const [length] = gram(known + j, j);
    const [pivot] = R[j][j];
    const trusted = pivot > Math.max((last ? PIVOT_SHARE.settled : TRUSTED) * length, TINY);
    const postponed = last ? 0 : TRUSTED * length;
    R[j][j] = root([trusted ? pivot : postponed, 0]);
    const inverse = divOrZero(ONE, R[j][j]);
    again ||= pivot < PIVOT_SHARE.settled * length;
    memory.setEntry(stage.target, known + j, j, inverse);
    for (let k = j + 1; k < width; k++) {
      R[k][j] = trusted ? mul(inverse, R[k][j]) : ZERO;
      memory.setEntry(stage.target, known + j, k, R[k][j]);
      for (let i = j + 1; i <= k; i++) R[k][i] = sub(R[k][i], mul(conj(R[i][j]), R[k][j]));
    }
  }
  memory.assign(factorization.again, [Number(again), 0]);

  // Over all passes, C accumulates as C·(earlier R) and R as R·(earlier R).
  const earlier = triangle(width, (i, j) =>
    first ? [Number(i === j), 0] : memory.entry(total, known + i, j),
  );
  for (let j = 0; j < width; j++) {
    for (let row = 0; row < known; row++) {
      const gained = sumOver(0, j + 1, (i) => mul(gram(row, i), earlier[j][i]));
      memory.setEntry(total, row, j, first ? gained : add(memory.entry(total, row, j), gained));
    }
    for (let row = 0; row < width; row++) {
      memory.setEntry(
        total,
        known + row,
        j,
        sumOver(row, j + 1, (i) => mul(R[i][row], earlier[j][i])),
      );
    }
  }
}
