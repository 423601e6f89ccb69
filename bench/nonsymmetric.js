// Products that the methods for general matrices need on the public ones, which 'auto' goes by.
import { propertiesOf } from '../src/matrix/properties.ts';
import { solve } from '../src/index.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { publicSystems } from './public-systems.js';
import { markdownTable } from './timing.js';

const METHODS = [
  'gmres',
  'bicgstab',
  'bicgstab-l',
  'bicg-mr2',
  'qmrcgstab',
  'tfqmr',
  'cgs',
  'qmr',
  'bicg',
];
const PRECONDITIONERS = ['none', 'jacobi', 'ilut'];

async function productsOf(A, b, method, preconditioner) {
  const options = { method, preconditioner, backend: 'cpu', rtol: 1e-10, maxIterations: 5000 };
  try {
    const { converged, matvecs } = await solve(A, b, options);
    return converged ? matvecs : Infinity;
  } catch (error) {
    if (error.code === 'unsuitable-matrix') return Infinity;
    throw error;
  }
}

export default async function main({ names }, print) {
  const systems = [];
  for await (const system of publicSystems(names))
    if (!propertiesOf(parseCsr(system.A)).hermitian) systems.push(system);
  const rows = METHODS.map((method) => [`\`'${method}'\``]);
  for (const preconditioner of PRECONDITIONERS) {
    const counts = METHODS.map(() => []);
    for (const { A, b } of systems)
      for (const [i, method] of METHODS.entries())
        counts[i].push(await productsOf(A, b, method, preconditioner));
    counts.forEach((own, i) => {
      const logs = own.map((count, k) => Math.log(count / counts[0][k])).filter(Number.isFinite);
      const mean = Math.exp(logs.reduce((sum, log) => sum + log) / logs.length);
      rows[i].push(`${own.filter(Number.isFinite).length}, ${mean.toFixed(2)}`);
    });
  }
  print(
    markdownTable([`Solved of ${systems.length}, products over GMRES's`, ...PRECONDITIONERS], rows),
  );
}
