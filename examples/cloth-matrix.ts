// The pattern of the cloth's matrix: a block of 3 × 3 for each vertex, and for each spring between two.
import { coo, type SparseMatrix } from 'webkrylov';
import { entryIndex } from 'webkrylov/sparse';

/** Where a vertex finds itself, and the other ends of its threads, its shear springs and its bending springs. */
// prettier-ignore
const NEIGHBOURS = [
  [0, 0],
  [1, 0], [-1, 0], [0, 1], [0, -1],
  [1, 1], [-1, -1], [1, -1], [-1, 1],
  [2, 0], [-2, 0], [0, 2], [0, -2],
];
const AXES = [0, 1, 2];

export interface ClothMatrix {
  /** Its values only stand in for those that the shader computes. */
  A: SparseMatrix<Float64Array>;
  /** The shader's `Link` for each vertex and neighbour: where the block's rows start in `A.values`, and the neighbour. */
  links: Int32Array;
}

export function clothMatrix(side: number): ClothMatrix {
  const inside = (place: number): boolean => place >= 0 && place < side;
  const pairs = Array.from({ length: side * side }, (_, vertex) =>
    NEIGHBOURS.map(([right, down]) => {
      const [column, row] = [(vertex % side) + right, Math.floor(vertex / side) + down];
      return { vertex, other: inside(column) && inside(row) ? row * side + column : -1 };
    }),
  ).flat();

  const [rowIdx, colIdx, values]: number[][] = [[], [], []];
  for (const { vertex, other } of pairs.filter((pair) => pair.other >= 0))
    for (const i of AXES)
      for (const j of AXES) {
        rowIdx.push(3 * vertex + i);
        colIdx.push(3 * other + j);
        values.push(vertex === other && i === j ? 3 * NEIGHBOURS.length : -1);
      }
  const A = coo({ rows: 3 * side * side, cols: 3 * side * side, rowIdx, colIdx, values });

  const links = pairs.flatMap(({ vertex, other }) => [
    ...AXES.map((i) => (other < 0 ? -1 : entryIndex(A, 3 * vertex + i, 3 * other))),
    other,
  ]);
  return { A, links: Int32Array.from(links) };
}
