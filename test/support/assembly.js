// Systems as applications assemble them.
import { coo } from '../../src/index.ts';

export function assembly(rows, cols = rows) {
  const [rowIdx, colIdx, values] = [[], [], []];
  const add = (row, col, value) => {
    rowIdx.push(row);
    colIdx.push(col);
    values.push(value);
  };
  return {
    add,
    edge(i, j, weight = 1) {
      for (const [row, col] of [
        [i, j],
        [j, i],
      ]) {
        add(row, row, weight);
        add(row, col, -weight);
      }
    },
    finish: () => coo({ rows, cols, rowIdx, colIdx, values }),
  };
}

export function eachGridEdge(size, visit) {
  for (let node = 0; node < size * size; node++) {
    if (node % size) visit(node, node - 1);
    if (node >= size) visit(node, node - size);
  }
}

/** Laplace's equation between two edges at fixed values, so that the solution is linear. */
export function plate(size, { penalty, conductivity = 1, edges = [293, 393] }) {
  const [matrix, b] = [assembly(size * size), new Float64Array(size * size)];
  const exact = b.map((_, i) => edges[0] + ((edges[1] - edges[0]) * (i % size)) / (size - 1));
  const isFixed = (node) => node % size === 0 || node % size === size - 1;
  eachGridEdge(size, (i, j) => {
    for (const [row, col] of [
      [i, j],
      [j, i],
    ]) {
      if (isFixed(row) && !penalty) continue;
      matrix.add(row, row, conductivity);
      matrix.add(row, col, -conductivity);
    }
  });
  const flux = (conductivity * (edges[1] - edges[0])) / (size - 1);
  b.forEach((_, node) => {
    if (!isFixed(node)) return;
    matrix.add(node, node, penalty ?? 1);
    b[node] = penalty ? penalty * exact[node] + (node % size ? flux : -flux) : exact[node];
  });
  return { A: matrix.finish(), b, exact };
}

/** An Euler-Bernoulli beam clamped at one end, with a deflection and a slope at each other node. */
export function cantilever(elements, length, stiffness) {
  const [h, matrix] = [length / elements, assembly(2 * elements)];
  const shape = [
    [12, 6, -12, 6],
    [6, 4, -6, 2],
    [-12, -6, 12, -6],
    [6, 2, -6, 4],
  ];
  for (let first = -2; first < 2 * elements - 2; first += 2) {
    shape.forEach((row, i) =>
      row.forEach((value, j) => {
        const entry = (stiffness / h ** 3) * value * h ** ((i % 2) + (j % 2));
        if (first + Math.min(i, j) >= 0) matrix.add(first + i, first + j, entry);
      }),
    );
  }
  return matrix.finish();
}

/** A braced plane truss without supports, and its three rigid motions. */
export function freeTruss(size) {
  const matrix = assembly(2 * size * size);
  const at = (node) => [(node % size) + 0.3 * Math.sin(node), Math.floor(node / size)];
  const bar = (p, q) => {
    const along = at(q).map((value, axis) => value - at(p)[axis]);
    const terms = [0, 1].flatMap((c) => [
      [2 * p + c, -along[c]],
      [2 * q + c, along[c]],
    ]);
    for (const [i, first] of terms)
      for (const [j, second] of terms) matrix.add(i, j, first * second);
  };
  eachGridEdge(size, (p, q) => {
    bar(p, q);
    if (p - q === size && p % size) bar(p, q - 1);
  });
  const field = (value) =>
    Float64Array.from({ length: 2 * size * size }, (_, i) => value(at(i >> 1))[i % 2]);
  const modes = [() => [1, 0], () => [0, 1], ([x, y]) => [-y, x]].map(field);
  return { A: matrix.finish(), modes };
}

export const largest = (x) => x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
export const largestGap = (x, y) => largest(x.map((value, i) => value - y[i]));
export const mean = (x) => x.reduce((sum, value) => sum + value, 0) / x.length;
export const centred = (x, centre = mean(x)) => x.map((value) => value - centre);
