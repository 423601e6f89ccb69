// Where the Hessian is indefinite, Newton's step may lead to a saddle. Adding a multiple of the
// identity until every eigenvalue is positive makes it a step downhill. This chain of double wells
// starts near the top of its barriers.
import { factorize, type SparseMatrix } from 'webkrylov';
import { poisson2d } from 'webkrylov/gallery';
import { add, diagonal, multiply } from 'webkrylov/sparse';

// The energy is uᵀKu/2 + Σ (u⁴/4 − 3u²).
const K = poisson2d(50, 1);
let u: Float64Array = new Float64Array(50).fill(0.01);
const energy = (v: Float64Array): number =>
  multiply(K, v).reduce((sum, Kv, i) => sum + (v[i] * Kv) / 2 + v[i] ** 4 / 4 - 3 * v[i] ** 2, 0);
const hessian = (shift: number): SparseMatrix<Float64Array> =>
  add(K, diagonal(u.map((v) => 3 * v ** 2 - 6 + shift)));

const F = await factorize(hessian(0));
for (let turn = 0; turn < 50; turn++) {
  F.update(hessian(0).values);
  for (let shift = 0.1; F.inertia?.positive !== 50; shift *= 4) F.update(hessian(shift).values);
  const step = F.solve(multiply(K, u).map((Ku, i) => Ku + u[i] ** 3 - 6 * u[i]));
  if (Math.hypot(...step) < 1e-6) break;
  const moved = (length: number): Float64Array => u.map((v, i) => v - length * step[i]);
  let length = 1;
  while (energy(moved(length)) > energy(u)) length /= 2;
  u = moved(length);
}
console.assert(Math.abs(u[25] - 2) < 1e-5, 'The middle of the chain lies in a well.');
