// Pressure matrices of a tank whose walls, free surface and pins move, all on one five-point pattern.
import { poisson2d } from '../../src/gallery/index.ts';

/**
 * `cell(i, j)` is 'fluid', 'solid', 'air' or 'pin'. Solid and air cells get rows with only `idle` on
 * the diagonal. A pin adds `penalty` to its diagonal, or without one replaces its row.
 */
export function tank(side, cell, { penalty, idle = 1, conductance = () => 1 } = {}) {
  const A = poisson2d(side);
  const kinds = Array.from({ length: A.rows }, (_, p) => cell(p % side, Math.floor(p / side)));
  const isWet = (p) => kinds[p] === 'fluid' || kinds[p] === 'pin';
  const values = A.values.map(() => 0);
  kinds.forEach((kind, p) => {
    const coupled = kind === 'fluid' || (kind === 'pin' && penalty);
    let [sum, middle] = [kind === 'pin' ? (penalty ?? 1) : 0, 0];
    for (let k = A.rowPtr[p]; k < A.rowPtr[p + 1]; k++) {
      const q = A.colIdx[k];
      if (q === p) middle = k;
      else if (coupled && kinds[q] !== 'solid') {
        const face = conductance(Math.min(p, q), Math.max(p, q));
        sum += face;
        if (isWet(q)) values[k] = -face;
      }
    }
    values[middle] = sum || idle;
  });
  return { A: { ...A, values: values.map(Math.fround) }, kinds };
}

/** A scene with some discs, straight walls that may have a door, perhaps air on top, and a few pins. */
export function randomScene(side, random) {
  const upTo = (most) => Math.floor(random() * (most + 1));
  const some = (most, make) => Array.from({ length: upTo(most) }, make);
  const discs = some(2, () => [upTo(side), upTo(side), 2 + upTo(side / 6)]);
  const walls = some(3, () => [upTo(1), upTo(side - 1), random() < 0.3 ? upTo(side) : -9]);
  const pins = random() < 0.5 ? some(6, () => upTo(side * side - 1)) : [];
  const level = random() < 0.5 ? side * (0.2 + 0.7 * random()) : Infinity;
  return (i, j) => {
    const inWall = ([axis, at, door]) => [i, j][axis] === at && Math.abs([j, i][axis] - door) > 1;
    if (walls.some(inWall) || discs.some(([x, y, radius]) => Math.hypot(i - x, j - y) < radius))
      return 'solid';
    if (j > level + 2 * Math.sin(i / 4)) return 'air';
    return pins.includes(i + side * j) ? 'pin' : 'fluid';
  };
}

/** A smooth load with some noise, which is not balanced, and values of about 1 at the pins. */
export function loadOn({ A, kinds }, random, penalty = 1) {
  const phase = 6 * random();
  return Float64Array.from(kinds, (kind, p) => {
    if (kind === 'pin') return Math.fround(penalty * (1 + random()));
    if (kind !== 'fluid') return 0;
    return Math.fround(0.01 * Math.sin(phase + (40 * p) / A.rows) + 0.05 * (random() - 0.5));
  });
}
