// Against what JavaScript offers today, on 3-D Poisson problems. Runs in Node.
import { poisson3d } from '../src/gallery/index.ts';
import { solve } from '../src/index.ts';
import { residual } from '../src/matrix/csr.ts';
import { norm } from '../src/matrix/numbers.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { npmPeers } from './peers.js';
import { rightHandSide } from './problems.js';
import { markdownTable, medians, milliseconds } from './timing.js';

const MINUTE = 60_000;
const RTOL = 1e-10;

/** Times a peer, and then our default solve to the same true residual. */
async function compare(side, prepare) {
  const A = poisson3d(side);
  const b = rightHandSide(A);
  const run = prepare(A, b);
  let x;
  const theirs = await milliseconds(() => (x = run()));
  const rtol =
    norm(residual(parseCsr(A), { re: Float64Array.from(x) }, { re: b })) / norm({ re: b });
  const reach = async () => {
    if (!(await solve(A, b, { rtol })).converged) throw new Error(`We do not reach ${rtol}.`);
  };
  const { ours } = await medians({ ours: () => milliseconds(reach) }, 3);
  return { side, theirs, cells: [`${side}³`, rtol.toExponential(0), (theirs / ours).toFixed(1)] };
}

export default async function main(_, print) {
  // conjugate-gradient needs a method that later versions of csr-matrix dropped.
  const require = npmPeers(['mathjs', 'conjugate-gradient', 'csr-matrix@0.1']);
  if (!require) return;
  const [math, conjugateGradient, csrMatrix] = ['mathjs', 'conjugate-gradient', 'csr-matrix'].map(
    require,
  );

  const direct = (A, b) => {
    const matrix = math.SparseMatrix.fromJSON({
      values: [...A.values],
      index: [...A.colIdx],
      ptr: [...A.rowPtr],
      size: [A.rows, A.cols],
    });
    // Order 1 is its fill-reducing ordering for symmetric patterns.
    return () =>
      math
        .lusolve(matrix, [...b], 1, 0.1)
        .toArray()
        .flat();
  };
  // Its time grows as the sixth power of the side, which tells when the next size would pass a minute.
  let largest = await compare(12, direct);
  while (largest.theirs * (1 + 2 / largest.side) ** 6 < MINUTE) {
    const side = Math.max(
      largest.side + 2,
      Math.floor(largest.side * (MINUTE / 3 / largest.theirs) ** (1 / 7)),
    );
    const next = await compare(side, direct);
    if (next.theirs > MINUTE) break;
    largest = next;
  }

  const iterative = (A, b) => {
    const entries = [];
    for (let row = 0; row < A.rows; row++) {
      for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++)
        entries.push([row, A.colIdx[k], A.values[k]]);
    }
    const matrix = csrMatrix.fromList(entries, A.rows, A.cols);
    return () => conjugateGradient(matrix, b, new Float64Array(A.rows), RTOL, 10_000);
  };
  const rows = [
    ['mathjs `lusolve`, at the largest size within a minute', ...largest.cells],
    ['conjugate-gradient, at that size', ...(await compare(largest.side, iterative)).cells],
    ['conjugate-gradient', ...(await compare(64, iterative)).cells],
  ];
  print(markdownTable(['Peer', 'Grid', 'Residual', 'Its time over ours'], rows));
}
