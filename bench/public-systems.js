import { readMatrix } from '../src/io/index.ts';
import { multiply } from '../src/matrix/csr.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { toVector } from '../src/matrix/values.ts';

export async function fetchFile(name) {
  if (typeof document !== 'undefined') return (await fetch(`/files/${name}`)).arrayBuffer();
  return process.getBuiltinModule('node:fs').readFileSync(`${process.env.MATRIX_DIR}/${name}`);
}

/** The square matrices among the named files, each with b = A·ones. */
export async function* publicSystems(names) {
  for (const file of names) {
    const A = await readMatrix(await fetchFile(file));
    if (A.rows !== A.cols) continue;
    const b = toVector(multiply(parseCsr(A), { re: new Float64Array(A.rows).fill(1) }));
    yield { name: file.replace(/\.\w+$/, ''), A, b };
  }
}
