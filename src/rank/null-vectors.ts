// Builds the null spaces of A and Aᴴ.
import { range } from '../dense/matrix.js';
import type { KrylovError } from '../errors.js';
import { adjoint, multiply, type Csr, lineMaxima } from '../matrix/csr.js';
import { asComplex, norm, randomNumbers, type Numbers } from '../matrix/numbers.js';
import { scaleLines } from '../matrix/rearrange.js';
import { findAsymmetry, rowSurvey } from '../matrix/survey.js';
import { hasEntries, isGridMatrix, withEntries } from '../operators/system-matrix.js';
import { optionError } from '../option-checks.js';
import { once } from '../scheduler/operator.js';
import { anchorsOf } from './anchors.js';
import { connectedParts, unbalanced, unmarkedParts, type Parts } from './constants.js';
import type { NullSpace, SquareProblem } from './null-space.js';
import { type ConsistentSolver, defectOf, polished, probe, probeParts } from './probing.js';
import { Subspace } from './subspace.js';
import { RANK_TOLERANCES } from './tolerances.js';

export interface Helper extends ConsistentSolver {
  destroy(): void;
}

export type HelperFor = (A: Csr, nullSpace?: NullSpace) => Helper;
export type NamedNullSpace = 'constant' | readonly Numbers[];

const ones = (length: number): Numbers => ({ re: new Float64Array(length).fill(1) });

function constantsOn({ partOf, count }: Parts, length: number): Subspace {
  return count > 0 ? Subspace.ofPieces(ones(length), partOf, count) : Subspace.empty(length);
}

export function nullSpaceOf(right: Subspace, left: Subspace, given = false, defect = 0): NullSpace {
  return { right, left, given, defect, anchors: once(() => anchorsOf(whereBothMove(right, left))) };
}

/**
 * A spring removes a null vector only where the left one is large too. The left vector of a Markov
 * chain, its stationary distribution, can be all but zero at most unknowns.
 */
function whereBothMove(right: Subspace, left: Subspace): Subspace {
  if (right === left || right.dimension !== left.dimension)
    return right.dimension >= left.dimension ? right : left;
  const { coordinates } = right;
  const weights = lineMaxima(left.coordinates).columns.map((size) =>
    Math.max(size, RANK_TOLERANCES.moved),
  );
  return new Subspace(scaleLines(coordinates, new Float64Array(coordinates.rows).fill(1), weights));
}

async function withHelper<T>(helper: Helper, work: (helper: Helper) => Promise<T>): Promise<T> {
  return work(helper).finally(() => helper.destroy());
}

/** The null space of Aᴴ that goes with constants on some parts. */
async function leftOfConstants(
  A: Csr,
  parts: Parts,
  helperFor: HelperFor,
  defect: number,
): Promise<Subspace | undefined> {
  const [Ah, none] = [adjoint(A), Subspace.empty(A.rows)];
  const start = { re: Float64Array.from(parts.partOf, (part) => Number(part >= 0)) };
  const own = nullSpaceOf(none, constantsOn(parts, A.rows), true, defect);
  const enough = Math.max(RANK_TOLERANCES.exactDefect, 4 * defect);
  const y = await withHelper(helperFor(Ah, own), (one) => polished(Ah, one, start, none, enough));
  return y && Subspace.ofPieces(y, parts.partOf, parts.count);
}

/** For parts whose rows, and parts whose columns, sum to zero. */
export async function constantNullSpace(
  A: Csr,
  right: Parts,
  left: Parts,
  helperFor: HelperFor,
): Promise<NullSpace> {
  const constants = constantsOn(right, A.rows);
  if (left === right) return nullSpaceOf(constants, constants);
  const covered = right.partOf.every((part, i) => part < 0 || left.partOf[i] >= 0);
  const solved = covered ? undefined : await leftOfConstants(A, right, helperFor, 0);
  return nullSpaceOf(constants, solved ?? constantsOn(left, A.rows));
}

/** For the parts of a grid that nothing holds. */
export function pocketNullSpace(pockets: Parts, given: boolean): NullSpace {
  const constants = constantsOn(pockets, pockets.partOf.length);
  return nullSpaceOf(constants, constants, given);
}

export async function namedNullSpace(
  problem: SquareProblem,
  named: NamedNullSpace,
  helperFor: HelperFor,
): Promise<NullSpace | undefined> {
  // The pockets of a grid come and go, so there need not be any now.
  if (isGridMatrix(problem.A) && named === 'constant')
    return pocketNullSpace(problem.A.pockets(), true);
  const [A, { rows }] = [withEntries(problem.A), problem];
  if (!hasEntries(A))
    return operatorNullSpace(problem, named === 'constant' ? [ones(rows)] : named);
  const inexact = (defect: number): number =>
    defect > 4 * RANK_TOLERANCES.exactDefect ? defect : 0;
  if (named === 'constant') {
    // A part with a boundary value has no constant to give up.
    const parts = unmarkedParts(
      connectedParts(A),
      unbalanced(rowSurvey(A), RANK_TOLERANCES.toleratedDefect),
    );
    if (parts.count === 0) throw notNull('The constant vector', defectOf(A, ones(rows)));
    const right = constantsOn(parts, rows);
    const defect = inexact(defectOf(A, multiply(right.basis, ones(parts.count))));
    const left = await leftOfConstants(A, parts, helperFor, defect);
    return nullSpaceOf(right, left ?? right, true, defect);
  }
  if (named.length === 0) return undefined;
  const defects = named.map((vector) => defectOf(A, vector));
  const wrong = defects.findIndex((defect) => defect > RANK_TOLERANCES.toleratedDefect);
  if (wrong >= 0) throw notNull(`nullSpace[${wrong}]`, defects[wrong]);
  const [right, defect] = [spanOf(named, rows), inexact(Math.max(...defects))];
  if (!findAsymmetry(A)) return nullSpaceOf(right, right, true, defect);
  const Ah = adjoint(A);
  const helper = helperFor(Ah, nullSpaceOf(Subspace.empty(rows), right, true, defect));
  const starts = range(0, right.dimension).map((j) => right.vector(j));
  const left = await withHelper(helper, () => probe(Ah, helper, starts, 4 * defect));
  return nullSpaceOf(right, left, true, defect);
}

function spanOf(vectors: readonly Numbers[], length: number): Subspace {
  return vectors.reduce(
    (span, vector) => span.with(vector, RANK_TOLERANCES.dependent),
    Subspace.empty(length),
  );
}

function notNull(name: string, defect: number): KrylovError {
  return optionError(
    `${name} is not in the null space: A maps it to ${defect.toExponential(0)} times the size of ` +
      'the terms. Leave nullSpace out if the system is regular, as it is with a boundary value.',
  );
}

/** An operator's two null spaces have to be the same. */
async function operatorNullSpace(
  problem: SquareProblem,
  vectors: readonly Numbers[],
): Promise<NullSpace> {
  const { product, rows, roundoff, complex } = problem;
  const [space, size] = [spanOf(vectors, rows), await product.size()];
  let defect = 0;
  for (let j = 0; j < space.dimension; j++) {
    const z = space.vector(j);
    defect = Math.max(defect, norm(await product.multiply(complex ? asComplex(z) : z)) / size || 0);
    if (defect > RANK_TOLERANCES.toleratedDefect)
      throw notNull('A vector of the option nullSpace', defect);
  }
  if (await isOutsideRange(problem, space, RANK_TOLERANCES.toleratedDefect))
    return nullSpaceOf(
      space,
      space,
      true,
      defect > RANK_TOLERANCES.operatorRoundoffs * roundoff ? defect : 0,
    );
  throw optionError(
    'With an operator, nullSpace has to be the null space of its transpose too. Assemble the matrix.',
  );
}

/** For an operator that annihilates the constant vector. */
export async function operatorConstant(problem: SquareProblem): Promise<NullSpace | undefined> {
  const space = spanOf([ones(problem.rows)], problem.rows);
  const both = await isOutsideRange(
    problem,
    space,
    RANK_TOLERANCES.operatorRoundoffs * problem.roundoff,
  );
  return both ? nullSpaceOf(space, space) : undefined;
}

async function isOutsideRange(
  problem: SquareProblem,
  space: Subspace,
  share: number,
): Promise<boolean> {
  const image = await problem.product.multiply(randomNumbers(problem.rows, problem.complex, 1));
  return norm(multiply(space.coordinates, image)) <= share * norm(image);
}

/** Null spaces of any kind, from random vectors. Undefined if there is none. */
export async function probedNullSpace(
  A: Csr,
  helperFor: HelperFor,
): Promise<NullSpace | undefined> {
  const parts = connectedParts(A);
  const search = (B: Csr): Promise<Subspace> =>
    withHelper(helperFor(B), (helper) => probeParts(B, helper, parts));
  const right = await search(A);
  if (right.dimension === 0) return undefined;
  return nullSpaceOf(right, findAsymmetry(A) ? await search(adjoint(A)) : right);
}
