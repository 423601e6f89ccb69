// The test problem of Arioli, Loghin and Wathen (2005): −ν·Δu + w·∇u = f on (−1, 1)², with a
// circulating wind w and a known solution that has boundary layers.
import type { RealArray } from '../../matrix/fields.js';
import { realMatrix, type BuiltMatrix } from '../../matrix/sparse-matrix.js';
import { checkOptions, POSITIVE } from '../../option-checks.js';
import { checkCells, parseCoefficients } from './inputs.js';
import { Integrals, type Point } from './integrals.js';
import { gradientGapSquared, gradientProduct, type Local, Space } from './space.js';

export interface ScalarProblem {
  /** The matrix. */
  A: BuiltMatrix<RealArray>;
  /** The right-hand side. */
  b: Float64Array;
  /** The matrix of the problem's norm: the diffusive part of A, which is its symmetric part. */
  H: BuiltMatrix<RealArray>;
  /** The side of a cell. */
  h: number;
  /** The solution of the differential equation at the nodes. */
  exact: Float64Array;
  /** |u − x|₁/|x|₁, against the solution u of the differential equation. */
  error(x: ArrayLike<number>): number;
}

const ASSEMBLY_POINTS = 3;
/** The layers are thinner than a cell. */
const ERROR_POINTS = 8;

const windAt = ({ x, y }: Point): number[] => [2 * y * (1 - x * x), -2 * x * (1 - y * y)];

/** u = X(x)·Y(y). The paper prints a wrong sign in Y, which breaks the boundary condition. */
function solutionAt(x: number, y: number, nu: number): Local & { laplacian: number } {
  const rate = 1 / Math.sqrt(nu);
  const [right, left] = [x - 1, -x - 1].map((t) => Math.exp(t * rate) / (1 + Math.exp(-2 * rate)));
  const [X, X1, X2] = [1 - right - left, rate * (left - right), -(right + left) / nu];
  const top = (-2 * Math.exp((y - 1) / nu)) / Math.expm1(-2 / nu);
  const [Y, Y1, Y2] = [1 + y + top * Math.expm1((-1 - y) / nu), 1 - top / nu, -top / nu / nu];
  return { value: X * Y, dx: X1 * Y, dy: X * Y1, laplacian: X2 * Y + X * Y2 };
}

/** Bilinear elements on n × n squares, without stabilization. `diffusion` defaults to 0.1. */
export function convectionDiffusionQ1(
  n: number,
  options?: {
    /** The coefficient of diffusion. Default 0.1. */
    diffusion?: number;
  },
): ScalarProblem {
  checkCells(n, 16);
  const { diffusion = 0.1 } = checkOptions(
    options,
    { diffusion: POSITIVE },
    'convectionDiffusionQ1',
  );
  const mesh = { cells: n, corner: -1, h: 2 / n };
  const space = new Space(mesh, 1, 'zero');
  const integrals = new Integrals(mesh, ASSEMBLY_POINTS);
  const diffusive = (u: Local, v: Local): number => diffusion * gradientProduct(u, v);
  const A = integrals.matrix(space, space, (at) => {
    const [wx, wy] = windAt(at);
    return (u, v) => diffusive(u, v) + (wx * u.dx + wy * u.dy) * v.value;
  });
  return {
    A: realMatrix(A),
    b: integrals.load(space, (at) => {
      const [[wx, wy], u] = [windAt(at), solutionAt(at.x, at.y, diffusion)];
      return wx * u.dx + wy * u.dy - diffusion * u.laplacian;
    }),
    H: realMatrix(integrals.matrix(space, space, () => diffusive)),
    h: mesh.h,
    exact: space.interpolate((x, y) => solutionAt(x, y, diffusion).value),
    error(x) {
      const fine = new Integrals(mesh, ERROR_POINTS);
      const field = fine.field(space, parseCoefficients(x, space.size));
      const gap = fine.total((at) =>
        gradientGapSquared(field(at), solutionAt(at.x, at.y, diffusion)),
      );
      return Math.sqrt(gap / fine.total((at) => gradientProduct(field(at), field(at))));
    },
  };
}
