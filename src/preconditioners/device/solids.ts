// A GPU's primitives for the levels of a real symmetric matrix whose nodes have several unknowns.
import * as aggregation from '../../backends/webgpu/set-up/aggregation.js';
import * as blocks from '../../backends/webgpu/set-up/blocks.js';
import { dampedClusterInverse, findClusters } from '../../backends/webgpu/set-up/clusters.js';
import * as diagonals from '../../backends/webgpu/set-up/diagonals.js';
import { negated } from '../../backends/webgpu/set-up/matrices.js';
import { tooDense } from '../../backends/webgpu/set-up/work.js';
import { rowSurvey } from '../../matrix/survey.js';
import type { CycleLevel } from '../multigrid/cycle.js';
import {
  buildLevels,
  type Aggregation,
  type Budget,
  type Coarsening,
  type Level,
} from '../multigrid/levels.js';
import {
  CLUSTERS,
  DAMPING,
  finestUnknowns,
  lacksRotations,
  NEGLIGIBLE,
  nodesInCluster,
  TRACE_SHIFT,
} from '../multigrid/settings.js';
import { relaxableInClusters } from '../polynomial.js';
import type { MultigridOptions } from '../spec.js';
import { residentPart, type DeviceInput } from './builder.js';
import { COARSEST_ROWS, deviceLevel, uploadUnknowns } from './point-levels.js';

export async function solidLevels(
  given: MultigridOptions,
  input: DeviceInput,
): Promise<CycleLevel[]> {
  const { work, raw, anchors } = input;
  const known = finestUnknowns(raw.rows, given, input);
  const A = await blocks.inBlocks(work, raw, known.size);
  const options = lacksRotations(raw.rows, given)
    ? await work.temporarily(() => learn(A, given, input))
    : given;
  const unknowns = uploadUnknowns(
    work,
    options === given ? known : finestUnknowns(raw.rows, options, input),
  );
  const finest = await solidLevel(
    A,
    diagonals.finestContext(work, raw.rows, anchors),
    unknowns,
    input,
  );
  return buildLevels(finest, options, work.pause);
}

async function learn(
  A: blocks.DeviceBlocks,
  options: MultigridOptions,
  input: DeviceInput,
): Promise<MultigridOptions> {
  const { work } = input;
  const { commonUnits, withLearntMotions } = await import('../multigrid/solids/positions.js');
  const units = commonUnits(input.raw.rows, A.height, input.constant);
  const { traces, turned } = blocks.turnedBlocks(work, A, units, TRACE_SHIFT);
  const ones = uploadUnknowns(work, finestUnknowns(A.rows, {}, {}));
  const own = { ...input, matrix: residentPart(traces.entries) };
  const finest = await solidLevel(traces, diagonals.finestContext(work, A.rows), ones, own);
  const levels = await buildLevels(finest, {}, work.pause);
  await work.flush(work.cutShort);
  return withLearntMotions(options, {
    B: residentPart(turned.entries),
    traces: levels,
    survey: rowSurvey(input.A),
    units,
    backend: work.backend,
    memoryLimit: work.memoryLimit - work.bytes,
    pause: work.pause,
    reuse: input.reuse,
  });
}

async function solidLevel(
  A: blocks.ListedBlocks,
  context: diagonals.DiagonalContext,
  unknowns: aggregation.DeviceUnknowns,
  input: DeviceInput,
): Promise<Level> {
  const { work } = input;
  const { entries } = A;
  if (entries.rows <= COARSEST_ROWS) return deviceLevel(entries, context, unknowns, input);
  const diagonal = diagonals.invertDiagonal(work, entries, context);
  const most = nodesInCluster(A.height);
  const clusters = await findClusters(work, A, diagonal.inverse, { ...CLUSTERS, most });
  const S = dampedClusterInverse(work, A, clusters, diagonal, CLUSTERS.shift.f32);

  async function aggregate(threshold: number): Promise<Aggregation> {
    const aggregates = await clusters.aggregate(threshold, NEGLIGIBLE);
    const nodes = aggregation.listTentative(work, A.rows, aggregates, {
      ...unknowns,
      size: 1,
      vectors: 1,
    });
    const {
      T: pieces,
      coarse,
      anchors,
    } = await aggregation.tentative(work, entries.rows, aggregates, unknowns, context.anchors);
    work.free(nodes.values, pieces.pattern);
    const T = { ...nodes, values: pieces.values, height: A.height, width: unknowns.vectors };

    async function smoothed({ multiplications }: Budget): Promise<blocks.DeviceBlocks | undefined> {
      const AT = await blocks.blockProduct(work, 1, A, T, 'rough columns');
      const minusP =
        AT &&
        (await blocks.blockProduct(work, DAMPING, S, AT, 'prolongation', { multiplications }));
      if (minusP) blocks.subtractTentative(work, minusP, T, entries, NEGLIGIBLE);
      return minusP;
    }

    async function galerkin(
      minusP: blocks.DeviceBlocks | undefined,
      budget: Budget,
    ): Promise<Coarsening> {
      const { multiplications } = budget;
      const AP =
        minusP &&
        (await blocks.blockProduct(work, -1, A, minusP, 'smoothed columns', { multiplications }));
      const R = AP && (await blocks.negatedTranspose(work, minusP, 'restriction'));
      const next = R && (await blocks.blockProduct(work, 1, R, AP, 'coarse level', budget));
      if (!next) return undefined;
      const restriction = blocks.listed(work, R, 'restriction').entries;
      const prolongation = blocks.listed(work, minusP, 'prolongation').entries;
      const reference = aggregation.restrictReference(work, restriction, context.reference);
      const below = { reference, anchors, finest: false };
      return {
        transfer: { R: residentPart(restriction), minusP: residentPart(prolongation) },
        coarse: await solidLevel(blocks.listed(work, next, 'coarse level'), below, coarse, input),
      };
    }

    async function coarsen(smooths: boolean, budget: Budget): Promise<Coarsening> {
      if (smooths) return work.attempt(async () => galerkin(await smoothed(budget), budget));
      negated(work, pieces);
      return (await galerkin(T, budget)) ?? tooDense();
    }
    return { coarseRows: pieces.cols, coarsen };
  }

  return {
    relaxable: relaxableInClusters(
      context.finest ? input.matrix : residentPart(entries),
      residentPart(S.entries),
      1,
      S.count / S.rows,
    ),
    entries: A.values.length,
    aggregate,
  };
}
