// The flow problems of Arioli and Loghin (2008), on a mesh of squares.
import { residual } from '../../matrix/csr.js';
import type { RealArray } from '../../matrix/fields.js';
import { realMatrix, type BuiltMatrix } from '../../matrix/sparse-matrix.js';
import { checkOptions, POSITIVE } from '../../option-checks.js';
import { checkCells, parseCoefficients } from './inputs.js';
import { TaylorHood } from './taylor-hood.js';

interface FlowProblem {
  /** The matrix of the problem's norm: viscosity times the Laplacian, then the pressure mass matrix. */
  H: BuiltMatrix<RealArray>;
  /** The side of a cell. */
  h: number;
  /** The number of velocities. The pressures follow them. */
  split: number;
  /** The constant pressure, which the equations leave open. */
  nullSpace: Float64Array[];
  /** ‖u − x‖/‖x‖ in the problem's norm, against the solution u of the differential equations. */
  error(x: ArrayLike<number>): number;
}

export interface StokesProblem extends FlowProblem {
  /** The matrix. */
  A: BuiltMatrix<RealArray>;
  /** The right-hand side. */
  b: Float64Array;
}

export interface NavierStokesProblem extends FlowProblem {
  /** b − picard(x)·x, which is zero at the solution. */
  residual: (x: ArrayLike<number>) => Float64Array;
  /** The matrix with the wind frozen at x. Its convective part is skew-symmetric. */
  picard: (x: ArrayLike<number>) => BuiltMatrix<RealArray>;
  /** The Jacobian of picard(x)·x. */
  newton: (x: ArrayLike<number>) => BuiltMatrix<RealArray>;
}

const ENTRIES_PER_CELL = 468;

function flowProblem(elements: TaylorHood, cells: number): FlowProblem {
  const { split, size } = elements;
  return {
    H: realMatrix(elements.norm),
    h: 1 / cells,
    split,
    nullSpace: [new Float64Array(size).fill(1, split)],
    error: (x) => elements.error(x),
  };
}

/** −Δu + ∇p = f and div u = 0, by Taylor-Hood elements on n × n squares. */
export function stokesQ2Q1(n: number): StokesProblem {
  checkCells(n, ENTRIES_PER_CELL);
  const elements = new TaylorHood(n, 1);
  return { A: realMatrix(elements.stokes), b: elements.load(0), ...flowProblem(elements, n) };
}

/** −viscosity·Δu + (u·∇)u + ∇p = f and div u = 0, likewise. `viscosity` defaults to 0.1. */
export function navierStokesQ2Q1(
  n: number,
  options?: {
    /** The viscosity of the fluid. Default 0.1. */
    viscosity?: number;
  },
): NavierStokesProblem {
  checkCells(n, ENTRIES_PER_CELL);
  const { viscosity = 0.1 } = checkOptions(options, { viscosity: POSITIVE }, 'navierStokesQ2Q1');
  const elements = new TaylorHood(n, viscosity);
  const b = { re: elements.load(1) };
  return {
    residual: (x) =>
      residual(elements.picard(x), { re: parseCoefficients(x, elements.size) }, b).re,
    picard: (x) => realMatrix(elements.picard(x)),
    newton: (x) => realMatrix(elements.newton(x)),
    ...flowProblem(elements, n),
  };
}
