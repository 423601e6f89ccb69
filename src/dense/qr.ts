import { reflect, type Reflector, reflectorFor } from './householder.js';
import { Dense, range } from './matrix.js';

/** The thin Householder factorization A = QR. Q is orthonormal whatever the rank of A. */
export function qr(A: Dense): { Q: Dense; R: Dense } {
  const work = A.clone();
  const rank = Math.min(A.rows, A.cols);
  const reflectors: Reflector[] = [];
  for (let j = 0; j < rank; j++) {
    reflectors.push(reflectorFor(work, j, j, A.rows));
    reflect(reflectors[j], work, j);
    const below = work.column(j, j + 1);
    below.re.fill(0);
    below.im.fill(0);
  }
  const Q = Dense.identity(A.rows, rank);
  for (let j = rank - 1; j >= 0; j--) reflect(reflectors[j], Q, j);
  return { Q, R: work.pick(range(0, rank), range(0, A.cols)) };
}
