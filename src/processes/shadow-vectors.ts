// Shadow vectors that make two-sided Lanczos follow a chosen course (Tichý 2002). A residual r is
// orthogonal to K(Aᴴ, z) exactly when z is orthogonal to K(A, r), so each is a projection.
import { addMultiple, type Column, Dense, innerProduct, multiplyBy } from '../dense/matrix.js';
import { isRecord, KrylovError, show } from '../errors.js';
import { solve } from '../index.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { addScaled, asComplex, copyOf, norm, type Numbers, zeros } from '../matrix/numbers.js';
import { parseValues, toVector, type Values, type Vector } from '../matrix/values.js';
import { isComplex } from '../operators/kinds.js';
import { parseSystem } from '../operators/system-matrix.js';
import { checkArgument, integer, optionError } from '../option-checks.js';
import { Problem } from '../problem/problem.js';
import { arnoldi } from './arnoldi.js';
import { parseStart } from './run-process.js';

/** A step with the residual that BiCG is to have there. A step alone asks for that of GMRES. */
export type ShadowTarget =
  | number
  | {
      /** The step of BiCG. */
      step: number;
      /** The residual that BiCG is to have at that step. */
      residual: Values;
    };

/** What is left of a vector below this share of it is rounding noise. */
const NOISE = 1e-12;

/**
 * A shadow vector with which BiCG, from the residual r0, has each target's residual at its step.
 * That residual must lie in r0 + A·K(A, r0). About log₂n targets can be met, at steps 1, 2, 4, ….
 */
export async function shadowForResiduals(
  input: Matrix,
  r0: Values,
  targets: readonly ShadowTarget[],
): Promise<Vector> {
  const A = parseSystem(input);
  const start = parseStart(r0, 'r0', A);
  if (!Array.isArray(targets) || targets.length === 0)
    throw optionError(`targets must be a nonempty array, but it is ${show(targets)}.`);
  const wanted = targets.map((target: ShadowTarget, j) => {
    const { step, residual } = isRecord(target) ? target : { step: target, residual: undefined };
    checkArgument(step, integer(1, A.rows), `The step of targets[${j}]`);
    const given = isRecord(target) ? parseStart(residual, `targets[${j}].residual`, A) : undefined;
    return { step, given };
  });
  const excluded: Numbers[] = [];
  for (const { step, given } of wanted)
    excluded.push(
      ...(await krylovBasis(input, given ?? (await gmresResidual(input, start, step)), step)),
    );
  return complement(start, excluded, [zeros(0, isComplex(A))]);
}

/**
 * A shadow vector with which two-sided Lanczos regenerates a basis that obeys any three-term
 * recurrence in A. The basis has at most n/2 + 1 vectors, or all n.
 */
export async function shadowForBasis(input: Matrix, basis: readonly Values[]): Promise<Vector> {
  const A = parseSystem(input);
  if (!Array.isArray(basis) || basis.length < 2)
    throw new KrylovError('invalid-vector', 'basis must be an array of at least two vectors.');
  const [first, ...later] = basis.map((vector, j) => parseStart(vector, `basis[${j}]`, A));
  const further =
    basis.length < A.rows ? await krylovBasis(input, later[later.length - 1], later.length) : [];
  return complement(first, [...later, ...further], [zeros(0, isComplex(A))]);
}

async function krylovBasis(A: Matrix, start: Numbers, dimension: number): Promise<Numbers[]> {
  if (dimension === 1) return [start];
  const { V } = await arnoldi(A, toVector(start), { steps: dimension - 1, backend: 'cpu' });
  return V.map(numbersOf);
}

async function gmresResidual(input: Matrix, r0: Numbers, steps: number): Promise<Numbers> {
  const options = { method: 'gmres', backend: 'cpu', rtol: 0, restart: steps } as const;
  const { x } = await solve(input, toVector(r0), { ...options, maxIterations: steps });
  const { product } = new Problem(parseSystem(input), options);
  const image = await product.multiply(numbersOf(x));
  const residual = image.im ? asComplex(copyOf(r0)) : copyOf(r0);
  addScaled(residual, -1, image);
  return residual;
}

export function numbersOf(vector: Vector): Numbers {
  return parseValues(vector, 'A basis vector', 'invalid-matrix');
}

/** The part of `start` that is orthogonal to all of `excluded`, with length 1. */
function complement(start: Numbers, excluded: readonly Numbers[], others: Numbers[]): Vector {
  const basis: Column[] = [];
  const remainder = (vector: Numbers): Column | undefined => {
    const column = Dense.from(vector.re.length, 1, vector).column(0);
    for (const q of [...basis, ...basis]) {
      const [re, im] = innerProduct(q, column);
      addMultiple(column, -re, -im, q);
    }
    if (!(norm(column) > NOISE * norm(vector))) return undefined;
    multiplyBy(column, 1 / norm(column), 0);
    return column;
  };
  for (const vector of excluded) basis.push(...[remainder(vector) ?? []].flat());
  const shadow = remainder(start);
  if (!shadow) {
    throw new KrylovError(
      'unsuitable-matrix',
      'No shadow vector meets these conditions, which exclude the start itself. Ask for fewer or earlier steps.',
    );
  }
  return [start, ...excluded, ...others].some(({ im }) => im) ? shadow : shadow.re;
}
