// Problems on procedural meshes, as geometry and solid mechanics pose them.
import { range } from '../dense/matrix.js';
import type { RealArray } from '../matrix/fields.js';
import { randomNumbers } from '../matrix/numbers.js';
import type { BuiltMatrix } from '../matrix/sparse-matrix.js';
import { checkArgument, checkOptions, integer, number, POSITIVE } from '../option-checks.js';
import { assembler, submatrix } from '../sparse/index.js';

type Point = readonly number[];

const minus = (p: Point, q: Point): Point => p.map((value, axis) => value - q[axis]);
const dot = (p: Point, q: Point): number => p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
const cross = (p: Point, q: Point): Point =>
  [0, 1, 2].map((i) => p[(i + 1) % 3] * q[(i + 2) % 3] - p[(i + 2) % 3] * q[(i + 1) % 3]);

export interface SurfaceMesh {
  /** Three coordinates for each vertex. */
  positions: RealArray;
  /** Three vertices for each triangle. */
  triangles: number[];
  /** The cotangent Laplacian. It is semidefinite, and the constants are its null space. */
  laplacian: BuiltMatrix<RealArray>;
  /** The area that belongs to each vertex. */
  mass: RealArray;
}

/** A rippled torus of 2n² vertices, moved at random so that many triangles are obtuse. */
export function surfaceMesh(n: number): SurfaceMesh {
  checkArgument(n, integer(3, 2048), 'n');
  const nodes = 2 * n * n;
  const noise = randomNumbers(2 * nodes, false, 0).re;
  const points = range(0, nodes).map((node): Point => {
    const u = (Math.PI * (Math.floor(node / n) + 0.3 * noise[2 * node])) / n;
    const v = (2 * Math.PI * ((node % n) + 0.3 * noise[2 * node + 1])) / n;
    const radius = 0.4 + 0.08 * Math.sin(5 * u) * Math.cos(3 * v);
    return [
      (1 + radius * Math.cos(v)) * Math.cos(u),
      (1 + radius * Math.cos(v)) * Math.sin(u),
      radius * Math.sin(v),
    ];
  });
  const triangles = range(0, nodes).flatMap((node) => {
    const beside = node - (node % n) + ((node + 1) % n);
    const [next, across] = [(node + n) % nodes, (beside + n) % nodes];
    return [node, next, across, node, across, beside];
  });
  const edgesOf = (face: number): Point[] =>
    [0, 1, 2].map((i) =>
      minus(
        points[triangles[3 * face + ((i + 2) % 3)]],
        points[triangles[3 * face + ((i + 1) % 3)]],
      ),
    );
  const areaOf = ([first, second]: Point[]): number => Math.hypot(...cross(first, second)) / 2;
  const mesh = assembler({ nodes, elements: triangles, nodesPerElement: 3 });
  const laplacian = mesh.matrix((face) => {
    const edges = edgesOf(face);
    const area = areaOf(edges);
    return edges.flatMap((p) => edges.map((q) => dot(p, q) / (4 * area)));
  });
  const mass = mesh.vector((face) => Array<number>(3).fill(areaOf(edgesOf(face)) / 3));
  return { positions: Float64Array.from(points.flat()), triangles, laplacian, mass };
}

/** The six ways along the edges of a cell from its first corner to its last. */
const PATHS = [
  [0, 1],
  [0, 2],
  [1, 0],
  [1, 2],
  [2, 0],
  [2, 1],
];

/** A bar of 2n × n × n cells, each cut into six tetrahedra and moved at random, clamped at x = 0. */
export function tetrahedralSolid(
  n: number,
  options?: {
    /** Poisson's ratio of the material. Default 0.3. */
    poissonRatio?: number;
  },
): {
  /** The matrix. */
  A: BuiltMatrix<RealArray>;
  /** Three coordinates for each node that has unknowns. */
  coordinates: RealArray;
  /** The translations and rotations of those nodes. */
  rigidBodyModes: RealArray[];
} {
  checkArgument(n, integer(1, 100), 'n');
  const rules = {
    poissonRatio: number('a number above -1 and below 0.5', (value) => value > -1 && value < 0.5),
  };
  const { poissonRatio: nu = 0.3 } = checkOptions(options, rules, 'tetrahedralSolid');
  const [lambda, mu] = [nu / (1 + nu) / (1 - 2 * nu), 0.5 / (1 + nu)];
  const strides = [(n + 1) ** 2, n + 1, 1];
  const nodes = (2 * n + 1) * strides[0];
  const placeOf = (node: number): number[] => [
    Math.floor(node / strides[0]),
    Math.floor(node / strides[1]) % (n + 1),
    node % (n + 1),
  ];
  const noise = randomNumbers(3 * nodes, false, 0).re;
  const points = range(0, nodes).map((node) =>
    placeOf(node).map((index, axis) => (index + 0.2 * noise[3 * node + axis]) / n),
  );
  const elements = range(0, nodes - strides[0])
    .filter((node) =>
      placeOf(node)
        .slice(1)
        .every((index) => index < n),
    )
    .flatMap((node) =>
      PATHS.flatMap(([a, b]) => [
        node,
        node + strides[a],
        node + strides[a] + strides[b],
        node + strides[0] + strides[1] + 1,
      ]),
    );
  const whole = assembler({ nodes, elements, nodesPerElement: 4, unknownsPerNode: 3 }).matrix(
    (element) => {
      const edges = [1, 2, 3].map((i) =>
        minus(points[elements[4 * element + i]], points[elements[4 * element]]),
      );
      const normals = edges.map((_, i) => cross(edges[(i + 1) % 3], edges[(i + 2) % 3]));
      const gradients = [normals.reduce(minus, [0, 0, 0]), ...normals];
      const weight = 1 / (6 * Math.abs(dot(edges[0], normals[0])));
      return new Float64Array(144).map((_, k) => {
        const [row, col] = [Math.floor(k / 12), k % 12];
        const [g, h, i, j] = [
          gradients[Math.floor(row / 3)],
          gradients[Math.floor(col / 3)],
          row % 3,
          col % 3,
        ];
        return (
          weight * (lambda * (g[i] * h[j]) + mu * (g[j] * h[i]) + (i === j ? mu * dot(g, h) : 0))
        );
      });
    },
  );
  const [free, unknowns] = [points.slice(strides[0]), range(3 * strides[0], 3 * nodes)];
  const axes = [0, 1, 2].map((axis) => [0, 1, 2].map((other) => Number(other === axis)));
  const motions = [
    ...axes.map((axis) => free.map(() => axis)),
    ...axes.map((axis) => free.map((point) => cross(axis, point))),
  ];
  return {
    A: submatrix(whole, unknowns, unknowns),
    coordinates: Float64Array.from(free.flat()),
    rigidBodyModes: motions.map((motion) => Float64Array.from(motion.flat())),
  };
}

/** Bilinear elements on n × n inner nodes, for a conductivity of 1 along `angle` and of `ratio` across it. */
export function anisotropic2d(
  n: number,
  options?: {
    /** The conductivity across the main direction. Default 1e-3. */
    ratio?: number;
    /** The main direction, in radians. Default π/6. */
    angle?: number;
  },
): BuiltMatrix<RealArray> {
  checkArgument(n, integer(1, 4096), 'n');
  const rules = { ratio: POSITIVE, angle: number('a finite number', Number.isFinite) };
  const { ratio = 1e-3, angle = Math.PI / 6 } = checkOptions(options, rules, 'anisotropic2d');
  const [c, s, side] = [Math.cos(angle), Math.sin(angle), n + 2];
  const [xx, yy, xy] = [c * c + ratio * s * s, s * s + ratio * c * c, (1 - ratio) * c * s];
  const signs = [
    [-1, -1],
    [1, -1],
    [-1, 1],
    [1, 1],
  ];
  const local = signs.flatMap(([x, y]) =>
    signs.map(
      ([u, v]) =>
        (xx * x * u * (3 + y * v) + yy * y * v * (3 + x * u)) / 12 + (xy * (x * v + y * u)) / 4,
    ),
  );
  const all = range(0, side * (side - 1));
  const elements = all
    .filter((node) => node % side <= n)
    .flatMap((node) => [node, node + 1, node + side, node + side + 1]);
  const inner = all.filter((node) => node > side && node % side > 0 && node % side <= n);
  return submatrix(
    assembler({ nodes: side * side, elements, nodesPerElement: 4 }).matrix(() => local),
    inner,
    inner,
  );
}
