// Finite differences on the interior points of the unit square or cube, with zero boundary
// values. Matrices are multiplied by h², and point (i, j, k) has the index i + nx·(j + ny·k).
import { add, identity } from '../sparse/index.js';
import type { RealArray } from '../matrix/fields.js';
import type { BuiltMatrix } from '../matrix/sparse-matrix.js';
import { checkOptions, NON_NEGATIVE, oneOf, POSITIVE, type Rule } from '../option-checks.js';
import { stencilMatrix } from './stencil.js';

export interface ConvectionOptions {
  /** One component per dimension. Default 1 in each. */
  velocity?: readonly number[];
  /** The coefficient of diffusion. Default 0.01. */
  diffusion?: number;
  /** How the convection is discretized. Default 'upwind'. */
  scheme?: 'upwind' | 'central';
}

function laplacian(sizes: readonly number[]): BuiltMatrix<RealArray> {
  return stencilMatrix(
    2 * sizes.length,
    sizes.map((points) => ({ points, before: -1, after: -1 })),
  );
}

/** The five-point Laplacian: 4 on the diagonal and −1 for each neighbour. */
export function poisson2d(nx: number, ny: number = nx): BuiltMatrix<RealArray> {
  return laplacian([nx, ny]);
}

/** The seven-point Laplacian: 6 on the diagonal and −1 for each neighbour. */
export function poisson3d(nx: number, ny: number = nx, nz: number = nx): BuiltMatrix<RealArray> {
  return laplacian([nx, ny, nz]);
}

/** −diffusion·Δu + velocity·∇u on n × n points. */
export function convectionDiffusion2d(
  n: number,
  options?: ConvectionOptions,
): BuiltMatrix<RealArray> {
  return convectionDiffusion(n, 2, options);
}

/** −diffusion·Δu + velocity·∇u on n × n × n points. */
export function convectionDiffusion3d(
  n: number,
  options?: ConvectionOptions,
): BuiltMatrix<RealArray> {
  return convectionDiffusion(n, 3, options);
}

function convectionDiffusion(
  n: number,
  dimensions: number,
  options?: ConvectionOptions,
): BuiltMatrix<RealArray> {
  const vector: Rule = {
    expected: `an array of ${dimensions} finite numbers`,
    accepts: (value) =>
      Array.isArray(value) && value.length === dimensions && value.every(Number.isFinite),
  };
  const rules = {
    velocity: vector,
    diffusion: POSITIVE,
    scheme: oneOf(['upwind', 'central']),
  };
  const {
    velocity = Array<number>(dimensions).fill(1),
    diffusion = 0.01,
    scheme = 'upwind',
  } = checkOptions(options, rules, `convectionDiffusion${dimensions}d`);
  const axes = velocity.map((speed) => {
    const half = speed / (n + 1) / 2;
    // Upwinding is the central scheme with this much more diffusion.
    const spread = diffusion + (scheme === 'upwind' ? Math.abs(half) : 0);
    return { points: n, before: -spread - half, after: -spread + half };
  });
  return stencilMatrix(
    axes.reduce((sum, { before, after }) => sum - before - after, 0),
    axes,
  );
}

/** −Δ − κ²·(1 + i·absorption), with `pointsPerWave` grid points to a wavelength. It is indefinite. */
export function helmholtz2d(
  n: number,
  options?: {
    /** The grid points to a wavelength. Default 16. */
    pointsPerWave?: number;
    /** The imaginary share of the shift, which damps the waves. Default 0. */
    absorption?: number;
  },
): BuiltMatrix {
  const { pointsPerWave = 16, absorption = 0 } = checkOptions(
    options,
    { pointsPerWave: POSITIVE, absorption: NON_NEGATIVE },
    'helmholtz2d',
  );
  const shift = -(((2 * Math.PI) / pointsPerWave) ** 2);
  return add(
    poisson2d(n),
    identity(n * n),
    absorption ? { re: shift, im: shift * absorption } : shift,
  );
}
