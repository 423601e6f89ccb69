// The small step of block orthonormalization; the twin of shaders/cholesky.wgsl.
import {
  conj,
  divOrZero,
  entryOf,
  mul,
  ONE,
  root,
  setEntry,
  sub,
  TINY,
  ZERO,
  type Complex,
} from '../../dense/complex.js';
import { F64_ROUNDOFF, type Numbers } from '../../matrix/numbers.js';
import { PIVOT_SHARE } from '../backend.js';
import type { TriangularFactors, Gram } from '../program.js';
import { type CpuMemory } from './memory.js';

const TRUSTED = PIVOT_SHARE.trusted * F64_ROUNDOFF;

/** `G` and `H` are the columns of the Gram matrix and of the total. */
export function factorize(
  memory: CpuMemory,
  stage: Gram,
  factorization: TriangularFactors,
  G: Numbers[],
  H: Numbers[],
): void {
  const { first, last, negligible } = factorization;
  const known = stage.left.count - G.length;
  G.forEach(({ re, im }, j) => {
    const least = negligible ** 2 * re[known + j];
    for (let row = 0; row < known; row++) {
      if (re[row] ** 2 + (im ? im[row] ** 2 : 0) < least) setEntry(G[j], row, ZERO);
    }
  });
  // Upper triangular, by columns.
  const R = G.map((column, j) =>
    G.slice(0, j + 1).map((other, i) =>
      sub(entryOf(column, known + i), dotOver(known, other, column)),
    ),
  );

  let again = false;
  G.forEach((column, j) => {
    const length = column.re[known + j];
    const [pivot] = R[j][j];
    const trusted = pivot > Math.max((last ? PIVOT_SHARE.settled : TRUSTED) * length, TINY);
    const postponed = last ? 0 : TRUSTED * length;
    R[j][j] = root([trusted ? pivot : postponed, 0]);
    const inverse = divOrZero(ONE, R[j][j]);
    again ||= pivot < PIVOT_SHARE.settled * length;
    setEntry(column, known + j, inverse);
    for (let k = j + 1; k < G.length; k++) {
      R[k][j] = trusted ? mul(inverse, R[k][j]) : ZERO;
      setEntry(G[k], known + j, R[k][j]);
      for (let i = j + 1; i <= k; i++) R[k][i] = sub(R[k][i], mul(conj(R[i][j]), R[k][j]));
    }
  });
  memory.assign(factorization.again, [Number(again), 0]);

  // Over all passes, C accumulates as C·(earlier R) and R as R·(earlier R).
  H.forEach((total, j) => {
    const earlier = R[j].map((_, i): Complex =>
      first ? [Number(i === j), 0] : entryOf(total, known + i),
    );
    total.re.fill(0, first ? 0 : known, known + G.length);
    total.im?.fill(0, first ? 0 : known, known + G.length);
    earlier.forEach(([a, b], i) => {
      const { re, im } = G[i];
      for (let row = 0; row < known; row++) {
        total.re[row] += a * re[row] - (im ? b * im[row] : 0);
        if (total.im && im) total.im[row] += a * im[row] + b * re[row];
      }
      R[i].forEach((entry, row) =>
        setEntry(total, known + row, sub(entryOf(total, known + row), mul(entry, [-a, -b]))),
      );
    });
  });
}

function dotOver(rows: number, x: Numbers, y: Numbers): Complex {
  let re = 0;
  let im = 0;
  for (let row = 0; row < rows; row++) {
    re += x.re[row] * y.re[row];
    if (!x.im || !y.im) continue;
    re += x.im[row] * y.im[row];
    im += x.re[row] * y.im[row] - x.im[row] * y.re[row];
  }
  return [re, im];
}
