// Products, sums and assembly beside SciPy, with the checks of the input included. Runs in Node.
import { surfaceMesh } from '../src/gallery/index.ts';
import * as sparse from '../src/sparse/index.ts';
import { withNativePeers } from './peers.js';
import { markdownTable, medians, milliseconds, ratio } from './timing.js';

export default (_, print) =>
  withNativePeers(async (peers) => {
    const { laplacian: A, triangles } = surfaceMesh(250);
    const mesh = { nodes: A.rows, elements: Int32Array.from(triangles), nodesPerElement: 3 };
    const [x, entries] = [
      await peers.share({ ...A, ...mesh }),
      new Float64Array(3 * triangles.length).fill(1),
    ];
    const kept = sparse.assembler(mesh);
    const rows = [];
    for (const [name, task, ours] of [
      ['A·x', 'vector', () => sparse.multiply(A, x)],
      ['A·A', 'product', () => sparse.multiply(A, A)],
      ['A + 2A', 'sum', () => sparse.add(A, A, 2)],
      ['Transpose', 'transpose', () => sparse.transpose(A)],
      ['Assembly', 'assembly', () => sparse.assembler(mesh).matrix(entries)],
      ['Assembly on a known pattern', 'assembly', () => kept.values(entries)],
    ]) {
      const times = await medians({
        ours: () => milliseconds(ours),
        scipy: () => peers.call('toolkit', { task }),
      });
      rows.push([name, ratio(times.ours, times.scipy)]);
    }
    print(markdownTable(['125,000 vertices', "Our time over SciPy's"], rows));
  });
