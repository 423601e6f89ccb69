// Rounding in heavy rows hides dependent columns from a factorization. The null space does not
// depend on the rows' weights, so it is sought with them at like size.
import { adjoint, multiply, transpose, type Csr } from '../matrix/csr.js';
import { scaled, unitScale } from '../matrix/numbers.js';
import { matrixProduct } from '../matrix/products.js';
import { indexRange, scaleLines, selection } from '../matrix/rearrange.js';
import { rowSurvey } from '../matrix/survey.js';
import { anchorsOf } from './anchors.js';
import { connectedParts } from './constants.js';
import { hasFullRank, normalFactors } from './normal-factors.js';
import { probeParts } from './probing.js';
import type { Subspace } from './subspace.js';

export interface Dependence {
  readonly nullSpace: Subspace;
  /** The columns of A that are independent. */
  readonly independent: Csr;
  /** Puts their unknowns back among all. */
  readonly embedding: Csr;
}

/** Gives undefined if there is none, or if finding it would cost too much. */
export async function findDependence(
  A: Csr,
  limits: Parameters<typeof normalFactors>[2],
): Promise<Dependence | undefined> {
  const level = scaleLines(A, rowSurvey(A).maxima.map(unitScale), new Float64Array(A.cols).fill(1));
  const found = await normalFactors(level, 0, limits);
  if (!found || hasFullRank(found)) return undefined;
  const { factors, scale, normal } = found;
  const backward = adjoint(level);
  const nullSpace = await probeParts(
    level,
    {
      async solve(b) {
        await limits.pause();
        return factors.solve(scaled(multiply(backward, b), scale ** 2));
      },
    },
    connectedParts(normal),
  );
  if (nullSpace.dimension === 0 || nullSpace.dimension < factors.nullity) return undefined;
  const anchors = anchorsOf(nullSpace);
  const embedding = transpose(
    selection(
      indexRange(0, A.cols).filter((col) => !anchors[col]),
      A.cols,
    ),
  );
  return { nullSpace, independent: matrixProduct(A, embedding), embedding };
}
