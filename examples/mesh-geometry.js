// The three computations of the mesh demo. They need only positions and triangles.
import { createSolver, eigsh, solveMany } from 'webkrylov';
import { add, assembler, constrain, diagonal, multiply } from 'webkrylov/sparse';
import { Vector3 } from 'three';

export function surfaceOf(positions, triangles) {
  const nodes = positions.length / 3;
  const corner = (face, i) => new Vector3().fromArray(positions, 3 * triangles[3 * face + (i % 3)]);
  // The gradient of a corner's hat function is the opposite edge, turned and divided by twice the area.
  const faces = Array.from({ length: triangles.length / 3 }, (_, face) => {
    const edges = [0, 1, 2].map((i) => corner(face, i + 2).sub(corner(face, i + 1)));
    const normal = edges[0].clone().cross(edges[1]);
    const square = normal.lengthSq() || Infinity;
    return {
      area: normal.length() / 2,
      gradients: edges.map((edge) => normal.clone().cross(edge).divideScalar(square)),
    };
  });
  const mesh = assembler({ nodes, elements: triangles, nodesPerElement: 3 });
  const L = mesh.matrix((face) =>
    faces[face].gradients.flatMap((g, _, all) => all.map((h) => faces[face].area * g.dot(h))),
  );
  const meanArea = faces.reduce((sum, { area }) => sum + area, 0) / faces.length;
  // A vertex that is in no proper triangle needs some mass too.
  const mass = mesh
    .vector((face) => Array(3).fill(faces[face].area / 3))
    .map((own) => own || meanArea);
  const M = diagonal(mass);
  let solvers, modes;

  return {
    /** Heat spreads from the source for a moment; the distance is the function with its directions. */
    async distancesFrom(source) {
      // Far from the source the heat must stay within the range of f64.
      const time = 2 * meanArea * Math.max(1, nodes / 20_000);
      solvers ??= Promise.all([
        createSolver(add(M, L, time), { method: 'direct' }),
        createSolver(L, { nullSpace: 'constant' }),
      ]);
      const [flow, poisson] = await solvers;
      const { x: heat } = await flow.solve(new Float64Array(nodes).fill(1, source, source + 1));
      const divergence = mesh.vector((face) => {
        const { area, gradients } = faces[face];
        const values = [0, 1, 2].map((i) => heat[triangles[3 * face + i]]);
        const most = Math.max(...values.map(Math.abs)) || 1;
        const away = gradients
          .reduce((sum, g, i) => sum.addScaledVector(g, -values[i] / most), new Vector3())
          .normalize();
        return gradients.map((g) => area * g.dot(away));
      });
      const { x } = await poisson.solve(divergence);
      return x.map((value, node) => (heat[node] === 0 ? 0 : value - x[source]));
    },

    /** For each handle, the share of its motion that every vertex takes. */
    async weightsOf(indices) {
      const bending = multiply(L, multiply(diagonal(mass.map((own) => 1 / own)), L));
      const systems = indices.map((_, j) =>
        constrain(bending, new Float64Array(nodes), {
          indices,
          values: indices.map((__, i) => Number(i === j)),
        }),
      );
      return (
        await solveMany(
          systems[0].A,
          systems.map(({ b }) => b),
          { method: 'direct' },
        )
      ).x;
    },

    modes: () => (modes ??= eigsh(L, { M, k: Math.min(16, nodes), which: 'smallest' })),

    destroy: async () => (await solvers)?.forEach((solver) => solver.destroy()),
  };
}
