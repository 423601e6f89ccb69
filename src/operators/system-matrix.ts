// The A of a problem, which is a stored matrix, a grid or a caller's code. kinds.ts says what each can do.
import type { Csr } from '../matrix/csr.js';
import { isGrid } from '../matrix/grid/stencil.js';
import {
  isOperator,
  type LinearOperator,
  type Matrix,
  parseOperator,
} from '../matrix/linear-operator.js';
import { filterEntries } from '../matrix/rearrange.js';
import { parseWithOrder, requireSquare, type ParsedMatrix } from '../matrix/sparse-matrix.js';
import { optionError } from '../option-checks.js';
import type { GridMatrix } from './grid/grid-matrix.js';

/** It stands for `factor` times the caller's operator. */
export interface MatrixFree {
  readonly kind: 'matrix-free';
  readonly rows: number;
  readonly cols: number;
  readonly operator: LinearOperator;
  readonly factor: number;
}

export type SystemMatrix = Csr | GridMatrix | MatrixFree;

/** A matrix with every entry that the caller stored, and the way from the caller's order to ours. */
export type StoredSystem = Omit<ParsedMatrix, 'matrix'> & { readonly matrix: SystemMatrix };

export function hasEntries(A: SystemMatrix): A is Csr {
  return 'colIdx' in A;
}

export function isGridMatrix(A: unknown): A is GridMatrix {
  return isGrid(A);
}

/** The entries of a grid are its couplings. */
export function entryCount(A: SystemMatrix): number {
  if (isGridMatrix(A)) return A.couplings.length;
  return hasEntries(A) ? A.colIdx.length : 0;
}

/** Assembles a grid, and leaves any other matrix as it is. */
export function withEntries(A: SystemMatrix): Csr | MatrixFree {
  return isGridMatrix(A) ? A.assembled() : A;
}

/** Refuses an operator on behalf of `user`, which begins the error's sentence. */
export function entriesOf(A: SystemMatrix, user: string): Csr {
  const own = withEntries(A);
  if (hasEntries(own)) return own;
  throw optionError(`${user} needs the entries of A, which an operator lacks.`);
}

export function callersOperator(A: SystemMatrix | undefined): LinearOperator | undefined {
  return A && 'operator' in A ? A.operator : undefined;
}

export function parseSystem(input: Matrix): SystemMatrix {
  return requireSquare(parseAnyShape(input));
}

export function parseAnyShape(input: Matrix): SystemMatrix {
  return compacted(withEntries(parseStored(input).matrix));
}

export function parseStored(input: Matrix): StoredSystem {
  if (isGridMatrix(input)) return { matrix: input };
  if (!isOperator(input)) return parseWithOrder(input);
  const operator = parseOperator(input);
  const { rows, cols } = operator;
  return { matrix: { kind: 'matrix-free', rows, cols, operator, factor: 1 } };
}

/** Drops the stored zeros, if they are most of the matrix. */
export function compacted(A: SystemMatrix): SystemMatrix {
  if (!hasEntries(A)) return A;
  const { re, im } = A.values;
  const isStored = (k: number): boolean => Boolean(re[k] || im?.[k]);
  const samples = Math.min(re.length, 1009);
  let stored = 0;
  for (let i = 0; i < samples && 2 * stored < samples; i++)
    if (isStored(Math.floor((i * re.length) / samples))) stored++;
  return 2 * stored >= samples ? A : filterEntries(A, (_, __, k) => isStored(k));
}
