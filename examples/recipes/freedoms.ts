// The null space of a stiffness matrix holds the motions that nothing resists. This square of bars
// is pinned at its two lower corners, and can still shear.
import { dense, factorize } from 'webkrylov';
import { multiply, transpose } from 'webkrylov/sparse';

// A row gives one bar's stretch from the motions x₁, y₁, x₂, y₂ of the two upper corners.
const J = dense([
  [0, 1, 0, 0],
  [0, 0, 0, 1],
  [-1, 0, 1, 0],
]);
const F = await factorize(multiply(transpose(J), J));
const [sway] = F.nullSpace();
console.assert(
  F.rank === 3 && Math.abs(sway[0] - sway[2]) < 1e-12,
  'Both corners move sideways together.',
);
