// Turns the options into the plans to try, in order. Everything that 'auto' decides is here.
import type { Csr } from '../matrix/csr.js';
import { meanBandwidth, reverseCuthillMcKee } from '../matrix/graph.js';
import { positionsIn } from '../matrix/rearrange.js';
import { METHODS, type MethodName } from '../methods/registry.js';
import { optionError } from '../option-checks.js';
import { partsOf } from '../preconditioners/parse.js';
import type { Spec } from '../preconditioners/spec.js';
import type { Settings } from './method-choice.js';
import type { Plan } from './plan.js';
import { type Properties, propertiesOf } from './properties.js';
import type { SystemMatrix } from './system-matrix.js';

/** The caller's choices; undefined means 'auto'. */
export interface Wishes {
  readonly method: MethodName | undefined;
  readonly preconditioner: Spec | undefined;
  readonly restart: number | undefined;
  readonly settings: Settings;
}

interface Rung {
  readonly method: MethodName;
  readonly preconditioner: Spec;
  readonly restart?: number;
}

const DEFAULT_RESTART = 30;
/** Smaller matrices are factored faster than multigrid pays off. */
const MULTIGRID_ROWS = 2000;
/** Beyond this, threshold Cholesky is too slow to set up and too serial to apply. */
const CHOLESKY_ENTRIES = 2_000_000;
/** With rows further apart, rounding in the small ones swamps GMRES, or f32 runs out of range. */
const SPREAD = { general: 2 ** 20, hermitian: 2 ** 50 };

/** From this many entries in a row, a product costs more than the rest of a step of block CG. */
const HEAVY_ROWS = 24;

/** From the cheapest that suits the matrix to the most robust. */
function ladder(matrix: Properties): Rung[] {
  const { hermitian, signedDiagonal, rows } = matrix;
  const maybeDefinite = hermitian && signedDiagonal;
  const diffusive =
    signedDiagonal && matrix.diffusiveShare > 0.75 && matrix.meanOffDiagonalWeight < 1.5;
  // Hubs make paths short, so Jacobi tends to suffice, and they make any factor or coarse level dense.
  const smallWorld = diffusive && matrix.hubs && !matrix.emptyRows;
  const cheap = maybeDefinite ? 'cg' : 'bicgstab';
  const rungs: (Rung | false)[] = [
    (matrix.offDiagonalWeight <= 0.9 || smallWorld) && {
      method: cheap,
      preconditioner: { type: 'jacobi' },
    },
    diffusive &&
      rows >= MULTIGRID_ROWS && {
        method: maybeDefinite ? 'cg' : 'gmres',
        preconditioner: { type: 'amg' },
      },
    maybeDefinite &&
      !diffusive &&
      matrix.entries > CHOLESKY_ENTRIES && { method: 'cg', preconditioner: { type: 'amg' } },
    maybeDefinite && !matrix.emptyRows && { method: 'cg', preconditioner: { type: 'ict' } },
    { method: 'gmres', preconditioner: { type: 'ilut' } },
    {
      method: 'gmres',
      preconditioner: { type: 'ilut', dropTolerance: 1e-6, fill: 40, sweeps: 'exact' },
      restart: 60,
    },
    { method: 'gmres', preconditioner: { type: 'lu' } },
    // For matrices too large to factor, and singular ones that factors make worse.
    { method: hermitian ? 'minres' : 'gmres', preconditioner: { type: 'none' }, restart: 100 },
  ];
  return rungs.filter((rung) => rung !== false);
}

/** The methods to try with a preconditioner that the caller chose. */
function methodsFor(preconditioner: Spec, matrix: Properties): MethodName[] {
  if (isVariable(preconditioner)) return ['fgmres'];
  const symmetric = [
    'none',
    'jacobi',
    'block-jacobi',
    'chebyshev',
    'sgs',
    'ilu0',
    'block-ilu0',
    'ic0',
    'ict',
    'amg',
  ];
  if (matrix.hermitian && symmetric.includes(preconditioner.type)) {
    if (matrix.signedDiagonal) return ['cg', 'minres', 'gmres'];
    if (['none', 'jacobi'].includes(preconditioner.type)) return ['minres', 'gmres'];
  }
  return ['gmres', 'bicgstab'];
}

/** The preconditioner for a method that the caller chose. */
function preconditionerFor(method: MethodName, matrix: Properties): Spec {
  const suits = (rung: Rung): boolean =>
    !METHODS[method].hermitian || Boolean(METHODS[rung.method].hermitian);
  return ladder(matrix).find(suits)?.preconditioner ?? { type: 'none' };
}

export function choosePlans(A: SystemMatrix, wishes: Wishes): Plan[] {
  const { method, preconditioner, settings } = wishes;
  const plans = (rungs: Rung[], extras: Partial<Plan> = {}): Plan[] =>
    rungs.map((rung, index) => {
      const restart = wishes.restart ?? rung.restart ?? DEFAULT_RESTART;
      const choice = [
        rung.method,
        preconditioner ? 'given' : rung.preconditioner,
        extras.equilibrate,
      ];
      const patience = index === rungs.length - 1 ? Infinity : patienceOf(rung, restart, A.rows);
      const blockMethod = !method && paysInBlocks(rung, A) ? 'block-cg' : undefined;
      return {
        ...rung,
        ...extras,
        blockMethod,
        restart,
        settings,
        patience,
        key: JSON.stringify(choice),
      };
    });

  if (A.free) requireNoEntriesNeeded(preconditioner);
  if (A.free && !(method && preconditioner)) {
    const given = preconditioner ?? { type: 'none' };
    const methods: MethodName[] = method
      ? [method]
      : isVariable(given)
        ? ['fgmres']
        : ['bicgstab', 'gmres'];
    return plans(methods.map((one) => ({ method: one, preconditioner: given })));
  }
  if (method && preconditioner) {
    if (isVariable(preconditioner) && !METHODS[method].flexible) {
      throw optionError(
        `A solver as preconditioner changes from step to step, which method '${method}' cannot take. Use 'fgmres'.`,
      );
    }
    return plans([{ method, preconditioner }]);
  }
  const matrix = propertiesOf(A);
  const { hermitian } = matrix;
  if (method)
    return plans([{ method, preconditioner: preconditionerFor(method, matrix) }], { hermitian });
  // A caller's configuration may refer to the scale and order of the matrix, so only a name allows a change.
  const free =
    !settings.stop &&
    !settings.smoothing &&
    (!preconditioner || Object.keys(preconditioner).length === 1);
  const equilibrate = free && matrix.spread > (hermitian ? SPREAD.hermitian : SPREAD.general);
  if (preconditioner) {
    return plans(
      methodsFor(preconditioner, matrix).map((one) => ({ method: one, preconditioner })),
      { hermitian, equilibrate },
    );
  }
  return plans(ladder(matrix), {
    hermitian,
    equilibrate,
    order: free ? narrowerOrder(A) : undefined,
  });
}

/**
 * Block CG about halves a long run, and doubles the vector work of a step. Multigrid leaves it no
 * steps to save, and the nonsymmetric block methods lost in every case; see docs/performance.md.
 */
function paysInBlocks({ method, preconditioner }: Rung, A: SystemMatrix): boolean {
  return method === 'cg' && preconditioner.type !== 'amg' && A.colIdx.length >= HEAVY_ROWS * A.rows;
}

function requireNoEntriesNeeded(preconditioner: Spec | undefined): void {
  if (!preconditioner || ['none', 'matrix', 'operator'].includes(preconditioner.type)) return;
  if (preconditioner.type === 'solver' && preconditioner.matrix) return;
  throw optionError(
    `Preconditioner '${preconditioner.type}' needs the entries of A, which an operator lacks. Give an ` +
      'operator, a matrix, or a solver for an assembled approximation of A.',
  );
}

function isVariable(preconditioner: Spec): boolean {
  return partsOf(preconditioner).some(({ type }) => type === 'solver');
}

/** Weak preconditioners have long plateaus on large meshes, and CG's residual is not monotone. */
function patienceOf({ method, preconditioner }: Rung, restart: number, rows: number): number {
  const strong = ['amg', 'ilut', 'lu'].includes(preconditioner.type);
  const plateau = strong ? 0 : 4 * Math.sqrt(rows);
  return Math.ceil(plateau + (method === 'gmres' ? 1.5 * restart : 100));
}

/** Scattered numbering makes every product miss the cache, and spoils aggregation. */
function narrowerOrder(A: Csr): Int32Array | undefined {
  const present = meanBandwidth(A);
  if (A.rows < MULTIGRID_ROWS || present < A.rows / 16) return undefined;
  const order = reverseCuthillMcKee(A);
  return 4 * meanBandwidth(A, positionsIn(order)) < present ? order : undefined;
}
