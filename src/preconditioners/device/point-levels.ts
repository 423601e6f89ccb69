// A GPU's primitives for the levels of multigrid that smooth one unknown at a time.
import * as aggregation from '../../backends/webgpu/set-up/aggregation.js';
import * as diagonals from '../../backends/webgpu/set-up/diagonals.js';
import * as matrices from '../../backends/webgpu/set-up/matrices.js';
import {
  tooDense,
  WORKGROUP,
  type DeviceMatrix,
  type DeviceWork,
} from '../../backends/webgpu/set-up/work.js';
import { scaled, unitScale, largestPart } from '../../matrix/numbers.js';
import type { Aggregation, Budget, Coarsening, Level } from '../multigrid/levels.js';
import { DAMPING, NEGLIGIBLE, finestUnknowns, type Unknowns } from '../multigrid/settings.js';
import type { MultigridOptions } from '../spec.js';
import type { DeviceInput } from './builder.js';
import { diagonalSign, relaxableOnDevice, residentPart } from './builder.js';

/** One workgroup inverts the coarsest level, with a thread for each row. */
export const COARSEST_ROWS = WORKGROUP;

export function finestLevel(spec: MultigridOptions, input: DeviceInput): Level {
  const { work, raw, anchors } = input;
  const unknowns = uploadUnknowns(work, finestUnknowns(raw.rows, spec, input));
  return deviceLevel(raw, diagonals.finestContext(work, raw.rows, anchors), unknowns, input);
}

export function uploadUnknowns(
  work: DeviceWork,
  { size, nearNullSpace }: Unknowns,
): aggregation.DeviceUnknowns {
  const [rows, vectors] = [nearNullSpace[0].length, nearNullSpace.length];
  const nearNull = work.array('f32', rows * vectors, 'near null space');
  nearNullSpace.forEach((re, j) => {
    const unit = scaled({ re }, unitScale(largestPart({ re })));
    work.write(nearNull, new Float32Array(unit.re), j * rows);
  });
  return { size, vectors, nearNull };
}

export function deviceLevel(
  A: matrices.NewMatrix,
  context: diagonals.DiagonalContext,
  unknowns: aggregation.DeviceUnknowns,
  input: DeviceInput,
): Level {
  const { work, hermitian } = input;
  // The coarsest level is never smoothed, so it needs no bound on its eigenvalues.
  const bounded = A.rows > COARSEST_ROWS ? input : undefined;
  const { inverse, damped } = diagonals.invertDiagonal(work, A, context, bounded);

  async function aggregate(threshold: number): Promise<Aggregation> {
    const graph = await aggregation.couplingsOf(work, A, inverse, unknowns.size, hermitian);
    const aggregates = await aggregation.aggregate(work, graph, threshold, NEGLIGIBLE);
    const { T, coarse, anchors } = await aggregation.tentative(
      work,
      A.rows,
      aggregates,
      unknowns,
      context.anchors,
    );

    async function galerkin(step: DeviceMatrix | undefined, budget: Budget): Promise<Coarsening> {
      const { multiplications } = budget;
      const minusP = step
        ? await matrices.productPattern(work, step, T, 'prolongation')
        : matrices.negated(work, T);
      const minusAP =
        minusP &&
        (await matrices.productPattern(work, A, minusP, 'smoothed columns', { multiplications }));
      const R = minusAP && (await matrices.transposePattern(work, minusP, 'restriction'));
      const next = R && (await matrices.productPattern(work, R, minusAP, 'coarse level', budget));
      if (!next) return undefined;
      work.withValues(() => {
        if (step) matrices.multiplyInto(work, minusP, step, T, -1);
        matrices.gatherValues(work, R.sources, minusP.values, R.values, -1);
        matrices.multiplyInto(work, minusAP, A, minusP);
        matrices.multiplyInto(work, next, R, minusAP, -1);
      });
      const reference = aggregation.restrictReference(work, R, context.reference);
      return {
        transfer: { R: residentPart(R), minusP: residentPart(minusP) },
        coarse: deviceLevel(next, { reference, anchors, finest: false }, coarse, input),
      };
    }

    async function coarsen(smoothed: boolean, budget: Budget): Promise<Coarsening> {
      const level = { A, damped, unknowns };
      if (smoothed)
        return work.attempt(() =>
          galerkin(
            aggregation.jacobiStep(work, level, graph, DAMPING, NEGLIGIBLE, hermitian),
            budget,
          ),
        );
      work.free(graph.values);
      return (await galerkin(undefined, budget)) ?? tooDense();
    }
    return { coarseRows: T.cols, coarsen };
  }

  return {
    relaxable: relaxableOnDevice(context.finest ? input.matrix : residentPart(A), damped),
    entries: A.count,
    invert: bounded
      ? undefined
      : () => residentPart(diagonals.invertCoarsest(work, A, context, diagonalSign(input))),
    aggregate,
  };
}
