// The constructor of grids, which checks and copies the caller's description.
import { KrylovError, show } from '../../errors.js';
import { couplingsOf } from '../../matrix/grid/faces.js';
import { type Axis, type Grid, HELD, UNKNOWN, WALL } from '../../matrix/grid/stencil.js';
import { MAX_DIMENSION } from '../../matrix/sparse-matrix.js';
import { isArrayLike } from '../../matrix/values.js';
import { CHECKED_LATER, checkOptions, type Rules } from '../../option-checks.js';
import { GridMatrix } from './grid-matrix.js';

/** Cell p = i + nx·(j + ny·k) has the equation diagonal·x[p] + Σ w·(x[p] − x[q]) = b[p], over its neighbours q. */
export interface GridInput {
  /** The number of cells along each axis, as [nx, ny] or [nx, ny, nz]. */
  shape: ArrayLike<number>;
  /** For each cell: 0 is an unknown, 1 is held at zero, and 2 is a wall. In 1 and 2, x is 0 and b is ignored. Default 0. */
  cells?: ArrayLike<number> | undefined;
  /** With n cells, weights[axis·n + p] is w between cell p and the next along that axis. Default 1. */
  weights?: ArrayLike<number> | undefined;
  /** One number for all cells, or one for each. Default 0. */
  diagonal?: number | ArrayLike<number> | undefined;
  /** Whether each axis wraps round. Default: none does, and outside the box is a wall. */
  periodic?: ArrayLike<boolean> | undefined;
}

const RULES: Rules<GridInput> = {
  shape: CHECKED_LATER,
  cells: CHECKED_LATER,
  weights: CHECKED_LATER,
  diagonal: CHECKED_LATER,
  periodic: CHECKED_LATER,
};

/** Builds the Poisson or diffusion matrix of a box of cells, without storing its entries. The arrays are copied. */
export function grid(input: GridInput): Grid {
  const given = checkOptions(input, RULES, 'grid');
  const shape = parseShape(given.shape);
  const described = {
    axes: axesOf(shape, parsePeriodic(given.periodic, shape)),
    cells: parseCells(given.cells, shape),
    weights: parseWeights(given.weights, shape),
    diagonal: parseDiagonal(given.diagonal, shape),
  };
  return new GridMatrix({ shape, ...described, couplings: couplingsOf(described), factor: 1 });
}

function invalid(message: string): KrylovError {
  return new KrylovError('invalid-matrix', message);
}

function sizeOf(shape: readonly number[]): number {
  return shape.reduce((size, extent) => size * extent);
}

function parseShape(input: unknown): readonly number[] {
  if (!isArrayLike(input) || (input.length !== 2 && input.length !== 3)) {
    const found = isArrayLike(input) ? `has length ${input.length}` : `is ${show(input)}`;
    throw invalid(`A grid's shape must be [nx, ny] or [nx, ny, nz], but it ${found}.`);
  }
  const shape = Array.from(input, (extent, axis) => {
    if (typeof extent === 'number' && Number.isInteger(extent) && extent > 0) return extent;
    throw invalid(`shape[${axis}] is ${show(extent)}; it must be a positive integer.`);
  });
  if (sizeOf(shape) <= MAX_DIMENSION) return Object.freeze(shape);
  throw new KrylovError(
    'too-large',
    `A grid of ${shape.join(' × ')} cells has more than the ${MAX_DIMENSION} rows that a matrix may have.`,
  );
}

function parsePeriodic(input: unknown, shape: readonly number[]): boolean[] {
  if (input === undefined) return shape.map(() => false);
  const flags = isArrayLike(input) ? Array.from(input) : [];
  if (flags.length === shape.length && flags.every((flag) => typeof flag === 'boolean'))
    return flags;
  const found = isArrayLike(input) ? `[${flags.map(show).join(', ')}]` : show(input);
  throw invalid(
    `periodic must be true or false for each of the ${shape.length} axes, but it is ${found}.`,
  );
}

function axesOf(shape: readonly number[], periodic: readonly boolean[]): Axis[] {
  const all = shape.map((extent, index) => ({
    index,
    extent,
    stride: sizeOf([1, ...shape.slice(0, index)]),
    periodic: periodic[index] && extent > 1,
  }));
  const long = all.filter(({ extent }) => extent > 1);
  const flat = all.filter(({ extent }) => extent === 1);
  return [...long, ...flat].slice(0, Math.max(2, long.length));
}

function parseCells(input: unknown, shape: readonly number[]): Uint8Array {
  const cells = new Uint8Array(sizeOf(shape));
  if (input === undefined) return cells;
  const codes = withLength(input, 'cells', shape, 1);
  for (let p = 0; p < cells.length; p++) {
    const code = codes[p];
    if (code !== UNKNOWN && code !== HELD && code !== WALL)
      throw invalid(
        `cells[${p}], for cell ${placeOf(p, shape)}, is ${show(code)}; it must be 0 for an ` +
          'unknown, 1 for a cell that is held at zero, or 2 for a wall.',
      );
    cells[p] = code;
  }
  return cells;
}

function parseWeights(input: unknown, shape: readonly number[]): Float64Array | undefined {
  if (input === undefined) return undefined;
  const size = sizeOf(shape);
  return finiteCopy(withLength(input, 'weights', shape, shape.length), 0, (k, weight) =>
    invalid(
      `weights[${k}], between cell ${placeOf(k % size, shape)} and the next along ` +
        `${'xyz'[Math.floor(k / size)]}, is ${show(weight)}; it must be finite and at least 0.`,
    ),
  );
}

function parseDiagonal(input: unknown, shape: readonly number[]): Float64Array | number {
  if (input === undefined) return 0;
  if (typeof input === 'number' && Number.isFinite(input)) return input;
  if (!isArrayLike(input))
    throw invalid(
      `diagonal must be a finite number or an array of such, but it is ${show(input)}.`,
    );
  return finiteCopy(withLength(input, 'diagonal', shape, 1), -Number.MAX_VALUE, (p, entry) =>
    invalid(`diagonal[${p}], for cell ${placeOf(p, shape)}, is ${show(entry)}; it must be finite.`),
  );
}

function withLength(
  input: unknown,
  name: string,
  shape: readonly number[],
  perCell: number,
): ArrayLike<unknown> {
  if (!isArrayLike(input))
    throw invalid(`${name} must be an array of numbers, but it is ${show(input)}.`);
  const needed = perCell * sizeOf(shape);
  if (input.length === needed) return input;
  throw invalid(
    `${name} has length ${input.length}, but a grid of ${shape.join(' × ')} cells needs ${needed}: ` +
      `one for each cell${perCell > 1 ? ' and axis' : ''}.`,
  );
}

function finiteCopy(
  input: ArrayLike<unknown>,
  least: number,
  refusal: (index: number, value: unknown) => KrylovError,
): Float64Array {
  const copy = new Float64Array(input.length);
  for (let k = 0; k < copy.length; k++) {
    const value = input[k];
    if (typeof value !== 'number' || !(value >= least && value < Infinity)) throw refusal(k, value);
    copy[k] = value;
  }
  return copy;
}

function placeOf(p: number, shape: readonly number[]): string {
  const place = shape.map(
    (extent, axis) => Math.floor(p / sizeOf([1, ...shape.slice(0, axis)])) % extent,
  );
  return `(${place.join(', ')})`;
}
