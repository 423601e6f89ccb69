// New values and a solve, again and again, beside SciPy's splu and Eigen in asm.js. Runs in Node.
import { build } from 'vite';
import { pathToFileURL } from 'node:url';
import { convectionDiffusion2d, poisson2d, tetrahedralSolid } from '../src/gallery/index.ts';
import { npmPeers, withNativePeers } from './peers.js';
import { markdownTable, medians, ratio } from './timing.js';

/** Vite's runner reaches every import through an object, which would be most of a small solve. */
async function builtLibrary() {
  const outDir = 'node_modules/.cache/bench';
  await build({ logLevel: 'error', build: { outDir, emptyOutDir: true } });
  return import(/* @vite-ignore */ pathToFileURL(`${outDir}/index.js`).href);
}

/** A ladder of resistors and capacitors, in modified nodal analysis with one voltage source. */
function ladder(n) {
  const entries = [
    [0, n - 1, 1],
    [n - 1, 0, 1],
  ];
  for (let i = 0; i < n - 1; i++) {
    entries.push([i, i, 2.1]);
    if (i > 0) entries.push([i, i - 1, -1], [i - 1, i, -1]);
  }
  const [rowIdx, colIdx, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return { rows: n, cols: n, rowIdx, colIdx, values };
}

/** Gives the microseconds of CPU time for each repeat, which other work on the machine hardly changes. */
async function cpuTime(repeats, loop) {
  const started = process.cpuUsage();
  await loop(repeats);
  const { user, system } = process.cpuUsage(started);
  return (user + system) / repeats;
}

/** It has no way to keep an ordering, so each repeat builds and factors the matrix. */
function eigenLoop({ DenseMatrix, SparseMatrix, Triplet, memoryManager }, A, b, definite) {
  return (repeats) => {
    for (let repeat = 0; repeat < repeats; repeat++) {
      const [entries, rhs] = [new Triplet(A.rows, A.rows), DenseMatrix.zeros(A.rows, 1)];
      for (let row = 0; row < A.rows; row++) {
        rhs.set(b[row], row, 0);
        for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++)
          entries.addEntry(A.values[k], row, A.colIdx[k]);
      }
      const matrix = SparseMatrix.fromTriplet(entries);
      if (definite) matrix.chol().solvePositiveDefinite(rhs);
      else matrix.lu().solveSquare(rhs);
      memoryManager.deleteExcept([]);
    }
  };
}

async function refactoringRow({ factorize, createSolver }, peers, eigen, A) {
  const b = await peers.share(A);
  const [F, solver] = [await factorize(A), await createSolver(A, { backend: 'cpu' })];
  const [x, values] = [b.slice(), [A.values.map((value) => 1.01 * value), A.values]];
  const repeats = Math.ceil(2e5 / (A.rows + 50));
  const [few, peerLoop] = [
    Math.ceil(repeats / 8),
    eigen && eigenLoop(eigen, A, b, F.kind === 'cholesky'),
  ];
  const times = await medians({
    factors: () =>
      cpuTime(repeats, () => {
        for (let repeat = 0; repeat < repeats; repeat++) {
          F.update(values[repeat & 1]);
          F.solve(b, { x });
        }
      }),
    kept: () =>
      cpuTime(repeats, async () => {
        for (let repeat = 0; repeat < repeats; repeat++) {
          await solver.update(values[repeat & 1]);
          await solver.solve(b);
        }
      }),
    eigen: () => (peerLoop ? cpuTime(few, peerLoop) : NaN),
    scipy: () => peers.call('refactor', { repeats: few }),
  });
  F.destroy();
  solver.destroy();
  return [
    A.rows.toLocaleString('en'),
    ...['factors', 'kept', 'eigen'].map((who) => ratio(times[who], times.scipy)),
  ];
}

async function columnsRow({ factorize }, A) {
  const [F, b] = [await factorize(A), new Float64Array(A.rows).fill(1)];
  const solves = (count) => () =>
    cpuTime(20, (repeats) => {
      for (let repeat = 0; repeat < repeats; repeat++) F.solveMany(Array(count).fill(b));
    });
  const times = await medians(
    Object.fromEntries([1, 2, 3, 4].map((count) => [count, solves(count)])),
  );
  F.destroy();
  return [2, 3, 4].map((count) => ratio(times[count], times[1]));
}

export default async function main({ only = '' }, print) {
  const library = await builtLibrary();
  const eigen = npmPeers(['@penrose/linear-algebra'])?.('@penrose/linear-algebra');
  const chosen = (problems) => problems.filter(([name]) => name.includes(only));
  await withNativePeers(async (peers) => {
    const rows = [];
    for (const [name, make, sizes] of chosen([
      ['Circuit', (n) => library.coo(ladder(n)), [10, 50, 500, 10_000]],
      ['Poisson', (side) => poisson2d(side), [7, 22, 100]],
      ['Convection', (side) => convectionDiffusion2d(side), [7, 22, 100]],
    ]))
      for (const size of sizes)
        rows.push([name, ...(await refactoringRow(library, peers, eigen, make(size)))]);
    print(
      markdownTable(["Time over SciPy's", 'Unknowns', '`factorize`', 'Kept solver', 'Eigen'], rows),
    );
  });
  const rows = chosen([
    ['Poisson 200²', () => poisson2d(200)],
    ['Tetrahedral solid', () => tetrahedralSolid(10).A],
  ]);
  for (const row of rows) row.push(...(await columnsRow(library, row.pop()())));
  if (rows.length > 0)
    print(markdownTable(["Time over one column's", '2 columns', '3 columns', '4 columns'], rows));
}
