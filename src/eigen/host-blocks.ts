// Gram products and combinations of long vectors in f64, on the CPU back end's kernels.
import { cpuBackend } from '../backends/cpu/backend.js';
import { orthonormalizing } from '../dense/hermitian-eigen.js';
import { Dense, range } from '../dense/matrix.js';
import { norm, type Numbers, scaled } from '../matrix/numbers.js';
import { Workspace } from '../scheduler/workspace.js';

/** Gives V·C, where `choose` makes C from VᴴW for each W of the `images`. All have V's shape. */
export async function rotated(
  V: readonly Numbers[],
  images: readonly (readonly Numbers[])[],
  choose: (grams: Dense[]) => Dense,
): Promise<Numbers[]> {
  if (V.length === 0) return [];
  const [rows, count] = [V[0].re.length, V.length];
  const space = new Workspace(cpuBackend, { complex: Boolean(V[0].im), extended: false });
  const [left, right] = ['vectors', 'images'].map((label) => space.block(label, rows, count));
  const small = { table: space.table('projection', count * count), offset: 0, stride: count };
  const gram = space.record('project', (step) => step.gram(small, left, right));
  const combine = space.record('rotate', (step) => step.combine(right, left, small));
  const machine = await cpuBackend.load(space, Infinity);
  try {
    V.forEach((vector, j) => machine.upload(left.column(j), vector));
    const grams: Dense[] = [];
    for (const W of images) {
      W.forEach((vector, j) => machine.upload(right.column(j), vector));
      machine.run([gram]);
      const { entries } = await machine.read({ table: small.table, start: 0, end: count * count });
      grams.push(Dense.from(count, count, entries));
    }
    const C = choose(grams);
    machine.write(small.table, C);
    machine.run([combine]);
    return await Promise.all(range(0, C.cols).map((j) => machine.download(right.column(j))));
  } finally {
    machine.destroy();
  }
}

/** Gives an orthonormal basis of combinations of the vectors. It is shorter if they are dependent. */
export async function orthonormalized(vectors: readonly Numbers[]): Promise<Numbers[]> {
  let V = vectors.map((vector) => scaled(vector, 1 / (norm(vector) || 1)));
  for (let pass = 0; pass < 2; pass++)
    V = await rotated(V, [V], ([G]) => orthonormalizing(G, 1e-15));
  return V;
}
