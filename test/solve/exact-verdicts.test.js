// Small systems with the features of real ones, drawn at random and checked in exact arithmetic.
import { expect, it } from 'vitest';
import { dense, lstsq, solve } from '../../src/index.ts';
import { describeEach } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { exactLeastSquares, exactResidual } from '../support/exact.js';

function dice(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b9);
  return (sides) => {
    state = (Math.imul(state ^ (state >>> 15), 0x85ebca6b) + 0x6d2b79f5) | 0;
    return (state >>> 8) % sides;
  };
}

const length = (x) => Math.hypot(...x);
const filled = (count, entry) => Array.from({ length: count }, (_, i) => entry(i));

/** Small integers times powers of two, so that a singular matrix is exactly singular. */
function drawSystem(roll) {
  const n = 2 + roll(7);
  let rows = filled(n, () => filled(n, () => 0));
  const kind = ['network', 'network', 'general', 'dependent'][roll(4)];
  if (kind === 'network') {
    for (let edge = 0; edge < 2 * n; edge++) {
      const [i, j, weight] = [roll(n), roll(n), 1 + roll(9)];
      for (const [p, q] of [
        [i, j],
        [j, i],
      ]) {
        rows[p][p] += weight;
        rows[p][q] -= weight;
      }
    }
  } else rows = filled(n, (i) => filled(n, (j) => roll(9) - 4 + (i === j ? 9 : 0)));
  if (kind === 'dependent') rows[n - 1] = rows[0].map((value, j) => 2 * value - rows[n - 2][j]);
  const x = filled(n, () => roll(19) - 9);
  let b = rows.map((row) => row.reduce((sum, value, j) => sum + value * x[j], 0));
  if (roll(3) === 0) b[roll(n)] += 2 ** -roll(16);
  const feature = ['none', 'penalty', 'rows', 'columns'][roll(4)];
  const powers = filled(n, () => 2 ** (roll(41) - 20));
  if (feature === 'penalty') {
    const [node, penalty] = [roll(n), 2 ** (13 + roll(70))];
    rows[node][node] += penalty;
    b[node] += penalty * roll(4);
  } else if (feature === 'rows') {
    rows = rows.map((row, i) => row.map((value) => value * powers[i]));
    b = b.map((value, i) => value * powers[i]);
  } else if (feature === 'columns') rows = rows.map((row) => row.map((v, j) => v * powers[j]));
  return { rows, b, feature, units: feature === 'columns' ? powers : filled(n, () => 1) };
}

function errorIn(units, x, exact) {
  const gap = length(units.map((unit, j) => unit * (x[j] - exact[j])));
  return gap && gap / length(units.map((unit, j) => unit * exact[j]));
}

const SEEDS = BACKENDS.flatMap((backend) => {
  const few = backend === 'cpu' ? 300 : 16;
  return [
    [backend, 0, few],
    [backend, few, 10 * few],
  ];
});

describeEach(SEEDS, ([, first]) => first === 0)(
  'exact verdicts on %s, seeds %d to %d',
  (backend, first, end) => {
    it('solve', async () => {
      for (let seed = first; seed < end; seed++) {
        const roll = dice(seed);
        const { rows, b, feature, units } = drawSystem(roll);
        const method = ['auto', 'auto', 'gmres', 'bicgstab'][roll(4)];
        const result = await solve(dense(rows), b, { backend, method });
        const label = `seed ${seed}, ${feature}, ${method}: ${result.reason} ${result.diagnosis?.code}`;
        const exact = exactLeastSquares(rows, b);
        const [residual, least] = [exactResidual(rows, result.x, b), exact.residual].map(
          (r) => length(r) / (length(b) || 1),
        );
        expect(Math.abs(result.relativeResidual - residual), label).toBeLessThan(
          1e-8 + 0.01 * residual,
        );
        if (result.converged) expect(residual, label).toBeLessThanOrEqual(1e-8);
        if (result.diagnosis?.code === 'inconsistent') {
          expect(least, label).toBeGreaterThan(0);
          expect(residual, label).toBeLessThan(1.01 * least + 2e-8);
        }
        if (result.diagnosis?.code === 'singular') expect(exact.nullity, label).toBeGreaterThan(0);
        const solved = result.converged || result.diagnosis?.code === 'precision-limit';
        if (solved && exact.nullity === 0)
          expect(errorIn(units, result.x, exact.x), label).toBeLessThan(1e-5);
        if (method === 'auto' && !solved)
          expect(result.diagnosis?.code, label).toBe('inconsistent');
      }
    });

    it('lstsq', async () => {
      for (let seed = first; seed < end; seed++) {
        const roll = dice(seed);
        const [m, n] = [2 + roll(8), 2 + roll(5)];
        let rows = filled(m, () => filled(n, () => roll(19) - 9));
        if (roll(3) === 0) rows = rows.map((row) => row.with(n - 1, 2 * row[0]));
        const feature = ['none', 'rows', 'columns'][roll(3)];
        const weights = filled(m, () =>
          feature === 'rows' && roll(3) === 0 ? 2 ** (10 + roll(30)) : 1,
        );
        const units = filled(n, () => (feature === 'columns' ? 2 ** (roll(31) - 15) : 1));
        rows = rows.map((row, i) => row.map((value, j) => value * weights[i] * units[j]));
        const b = weights.map((weight) => weight * (roll(19) - 9));
        const result = await lstsq(dense(rows), b, { backend });
        const label = `seed ${seed}, ${feature}: ${result.reason}`;
        const exact = exactLeastSquares(rows, b);
        // Rounding x may already give a heavy row with a zero in b too large a normal residual.
        if (feature !== 'rows') expect(result.converged, label).toBe(true);
        if (result.converged) expect(result.normalResidual, label).toBeLessThanOrEqual(1e-8);
        expect(
          errorIn(exact.nullity ? filled(n, () => 1) : units, result.x, exact.x),
          label,
        ).toBeLessThan(1e-5);
      }
    });
  },
);
