import { type Complex, mul } from '../dense/complex.js';
import { hermitianEigen, hermitianPart } from '../dense/hermitian-eigen.js';
import { type Dense, innerProduct, multiplyBy, range } from '../dense/matrix.js';
import { schurForm, triangularRoot } from '../dense/schur.js';

export interface Outline {
  /** Points of the set's edge, anticlockwise. */
  readonly edge: Complex[];
  /** Points along a closed curve round the set. */
  readonly enclosure: Complex[];
}

/** W(A^(1/root))^root, where W is the field of values and `root` is a power of two. */
export function outlineOfField(A: Dense, root: number): Outline {
  let M = root === 1 ? A : schurForm(A).T;
  for (let power = root; power > 1; power /= 2) M = triangularRoot(M);
  // Each angle costs an eigenproblem.
  const angles = A.rows <= 64 ? 360 : 90;
  const turn = (index: number): Complex => [
    Math.cos((2 * Math.PI * index) / angles),
    Math.sin((2 * Math.PI * index) / angles),
  ];

  // Each direction gives a supporting line and the point where it touches (Johnson 1978).
  const supports = range(0, angles).map((index) => {
    const turned = M.clone();
    multiplyBy(turned, ...turn(-index));
    const { values, vectors } = hermitianEigen(hermitianPart(turned));
    const x = vectors.pick(range(0, M.rows), [M.rows - 1]);
    return { reach: values[M.rows - 1], point: innerProduct(x, M.times(x)) };
  });
  const [cosine, sine] = turn(1);
  const corners = supports.map(({ reach }, index) =>
    mul(turn(index), [reach, (supports[(index + 1) % angles].reach - reach * cosine) / sine]),
  );
  const raise = (z: Complex): Complex =>
    range(0, Math.log2(root)).reduce((power) => mul(power, power), z);
  return {
    edge: supports.map(({ point }) => raise(point)),
    enclosure: alongSides(corners).map(raise),
  };
}

const POINTS_ALONG_SIDES = 1000;

function alongSides(corners: readonly Complex[]): Complex[] {
  const sides = corners.map((from, i) => {
    const to = corners[(i + 1) % corners.length];
    return { from, dx: to[0] - from[0], dy: to[1] - from[1] };
  });
  const perimeter = sides.reduce((sum, { dx, dy }) => sum + Math.hypot(dx, dy), 0) || 1;
  return sides.flatMap(({ from, dx, dy }) => {
    const count = Math.max(1, Math.ceil((POINTS_ALONG_SIDES * Math.hypot(dx, dy)) / perimeter));
    return range(0, count).map((k): Complex => [
      from[0] + (dx * k) / count,
      from[1] + (dy * k) / count,
    ]);
  });
}
