// solve(A, b) to rtol 1e-10 with no option but the back end, on the public matrices.
import { solve } from '../src/index.ts';
import { readVector } from '../src/io/index.ts';
import { fetchFile, publicSystems } from './public-systems.js';
import { markdownTable } from './timing.js';

function summary({ attempts, converged, reason }) {
  const stretches = attempts.map(
    ({ method, preconditioner, precision, iterations }) =>
      `${method} + ${preconditioner}${precision === 'extended' ? ', extended' : ''}: ${iterations}`,
  );
  return `${stretches.join(', then ')}${converged ? '' : ` (${reason})`}`;
}

export default async function main({ names, backends = ['cpu', 'webgpu'] }, print) {
  const rows = [];
  for await (const { name, A, b } of publicSystems(names)) {
    const own = names.find((file) => file.startsWith(`${name}_`));
    const systems = [
      [name, b],
      ...(own ? [[`${name}, own b`, await readVector(await fetchFile(own))]] : []),
    ];
    for (const [label, rhs] of systems) {
      const row = [label, A.rows];
      for (const backend of backends)
        row.push(summary(await solve(A, rhs, { backend, rtol: 1e-10 })));
      rows.push(row);
    }
  }
  await print(
    markdownTable(['Matrix', 'Rows', ...backends.map((backend) => `Steps, ${backend}`)], rows),
  );
}
