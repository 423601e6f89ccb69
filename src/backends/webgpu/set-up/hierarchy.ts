// Builds the levels of smoothed-aggregation multigrid on the device. Only sizes come back.
import aggregation from '../../../../shaders/set-up/aggregation.wgsl?raw';
import { KrylovError } from '../../../errors.js';
import { floatBits } from '../format.js';
import { invertCoarsest, invertDiagonal, type DiagonalContext } from './diagonals.js';
import {
  gatherValues,
  multiplyInto,
  newMatrix,
  productPattern,
  scan,
  transposePattern,
  type NewMatrix,
} from './matrices.js';
import type { DeviceWork } from './work.js';
import { WORKGROUP, type DeviceArray, type DeviceMatrix } from './work.js';

/** Each leaves about a third of the nodes undecided. */
const CONTEST_ROUNDS = 14;

/** The choices that the host's multigrid makes too. */
export interface CoarseningRules {
  readonly hermitian: boolean;
  /** Of the diagonal. */
  readonly sign: number;
  thresholdAt(level: number): number;
  readonly negligible: number;
  readonly damping: number;
  readonly mostLevels: number;
}

export interface DeviceLevel {
  readonly A: NewMatrix;
  /** D⁻¹ over a bound on the eigenvalues of D⁻¹A. */
  readonly damped: DeviceArray;
  readonly transfer?: { readonly R: NewMatrix; readonly minusP: NewMatrix };
  readonly inverse?: NewMatrix;
}

/** The nodes of a level, and the vectors that coarser ones must hold, one after another. */
export interface DeviceUnknowns {
  readonly size: number;
  readonly vectors: number;
  readonly nearNull: DeviceArray;
}

export async function buildOnDevice(
  work: DeviceWork,
  finest: NewMatrix,
  start: DeviceUnknowns,
  finestDiagonal: DiagonalContext,
  rules: CoarseningRules,
): Promise<DeviceLevel[]> {
  const levels: DeviceLevel[] = [];
  for (let [A, unknowns, context] = [finest, start, finestDiagonal]; ;) {
    await work.pause('multigrid', 1 - 4 ** -levels.length);
    if (A.rows <= WORKGROUP) {
      const { damped } = invertDiagonal(work, A, context);
      return [...levels, { A, damped, inverse: invertCoarsest(work, A, context, rules.sign) }];
    }
    const { inverse, damped } = invertDiagonal(work, A, context, rules);
    const graph = await couplingsOf(work, A, inverse, unknowns.size, rules.hermitian);
    const { aggregates, count } = await aggregateOnDevice(
      work,
      graph,
      rules.thresholdAt(levels.length),
      rules.negligible,
    );
    const rows = count * unknowns.vectors;
    if (rows === 0 || rows > 0.8 * A.rows || levels.length === rules.mostLevels)
      return [...levels, { A, damped }];

    const { T, ...coarse } = tentative(work, A.rows, aggregates, count, unknowns, context.anchors);
    const scalar = unknowns.size === 1 && unknowns.vectors === 1;
    const step = scalar
      ? strongPattern(work, graph)
      : { ...A, values: work.array('f32', A.count, 'Jacobi step') };
    work.free(
      aggregates,
      ...(scalar ? [] : [graph.values]),
      ...(graph.pattern === A.pattern ? [] : [graph.pattern]),
    );
    const minusP = await productPattern(work, step, T, 'prolongation');
    const R = transposePattern(work, minusP, 'restriction');
    const minusAP = await productPattern(work, A, minusP, 'smoothed columns');
    const next = await productPattern(work, R, minusAP, 'coarse level');
    if (next.rows > 2 * WORKGROUP && next.count > unknowns.vectors * A.count)
      throw new KrylovError('too-large', 'Hubs make the coarse level denser than the fine one.');
    const reference = work.array('f32', rows, 'diagonal sizes');
    work.withValues(() => {
      const { hermitian, damping } = rules;
      const args = { a: A, kept: step, damped, near_null: unknowns.nearNull, scalar, hermitian };
      work.run(aggregation, 'jacobi_step', A.rows, {
        ...args,
        result: step.values,
        damping: floatBits(damping),
      });
      multiplyInto(work, minusP, step, T, -1);
      gatherValues(work, R.sources, minusP.values, R.values, -1);
      multiplyInto(work, minusAP, A, minusP);
      multiplyInto(work, next, R, minusAP, -1);
      work.run(aggregation, 'restrict_reference', rows, {
        r: R,
        fine: context.reference,
        coarse: reference,
      });
    });
    levels.push({ A, damped, transfer: { R, minusP } });
    const { vectors } = unknowns;
    [A, unknowns] = [next, { size: vectors, vectors, nearNull: coarse.nearNull }];
    context = { reference, anchors: coarse.anchors, finest: false };
  }
}

/** The sizes of the couplings between nodes of `size` unknowns. */
async function couplingsOf(
  work: DeviceWork,
  a: DeviceMatrix,
  inverse: DeviceArray,
  size: number,
  hermitian: boolean,
): Promise<DeviceMatrix> {
  const sizes = work.array('f32', a.count, 'couplings');
  work.run(aggregation, 'weigh_entries', a.rows, { a, inverse, sizes, hermitian });
  const entries = { ...a, values: sizes };
  if (size === 1) return entries;
  const nodes = newMatrix(work, 'nodes', [a.rows, a.rows / size, a.rows]);
  work.run(aggregation, 'list_nodes', a.rows, {
    pattern: nodes.pattern,
    ones: nodes.values,
    base: nodes.base,
    size,
  });
  const sum = transposePattern(work, nodes, 'node sums');
  const byColumns = await productPattern(work, entries, nodes, 'couplings to nodes');
  const graph = await productPattern(work, sum, byColumns, 'couplings of nodes');
  multiplyInto(work, byColumns, entries, nodes);
  multiplyInto(work, graph, { ...sum, values: nodes.values }, byColumns);
  work.free(
    sizes,
    sum.sources,
    ...[nodes, sum, byColumns].flatMap(({ pattern, values }) => [pattern, values]),
  );
  return graph;
}

/** For each node its aggregate, or all bits set. Weak couplings are left with a minus sign. */
export async function aggregateOnDevice(
  work: DeviceWork,
  graph: DeviceMatrix,
  threshold: number,
  least: number,
): Promise<{ aggregates: DeviceArray; count: number }> {
  const { rows } = graph;
  const negligible = floatBits(least);
  const strongest = work.array('f32', rows, 'strongest couplings');
  const [keys, near] = ['keys', 'nearby keys'].map((label) => work.array('u32', rows, label));
  const counts = work.array('u32', rows + 1, 'root counts');
  work.run(aggregation, 'find_strongest', rows, { graph, strongest });
  work.run(aggregation, 'mark_weak', rows, {
    graph,
    strongest,
    sizes: graph.values,
    keys,
    negligible,
    threshold: floatBits(threshold),
  });
  for (let round = 0; round < CONTEST_ROUNDS; round++) {
    work.run(aggregation, 'contest', rows, { graph, near: keys, keys: near, decide: false });
    work.run(aggregation, 'contest', rows, { graph, near, keys, decide: true });
  }
  work.run(aggregation, 'count_roots', rows, { keys, counts });
  scan(work, counts);
  work.run(aggregation, 'number_roots', rows, { keys, counts, aggregates: near });
  for (const turn of [0, 1, 2]) {
    const [known, joined] = turn === 1 ? [keys, near] : [near, keys];
    work.run(aggregation, 'join', rows, { graph, known, joined, negligible, weak: turn === 2 });
  }
  const [count] = await work.flush(counts, rows);
  work.free(strongest, near, counts);
  return { aggregates: keys, count };
}

function tentative(
  work: DeviceWork,
  rows: number,
  aggregates: DeviceArray,
  count: number,
  { size, vectors, nearNull: fine }: DeviceUnknowns,
  fineAnchors: DeviceArray,
): { T: DeviceMatrix; nearNull: DeviceArray; anchors: DeviceArray } {
  const T = newMatrix(work, 'tentative prolongation', [rows, count * vectors, rows * vectors]);
  const { pattern, values, base } = T;
  work.run(aggregation, 'count_tentative', rows, { aggregates, pattern, size, vectors });
  scan(work, pattern, rows + 1);
  work.run(aggregation, 'list_tentative', rows, {
    aggregates,
    near_null: fine,
    pattern,
    values,
    size,
    vectors,
    base,
  });
  const members = transposePattern(work, T, 'members');
  const nearNull = work.array('f32', T.cols * vectors, 'near null space');
  const anchors = work.array('f32', T.cols, 'anchors');
  const { sources } = members;
  work.run(aggregation, 'orthonormalize', count, {
    members,
    sources,
    anchors: fineAnchors,
    values,
    near_null: nearNull,
    coarse_anchors: anchors,
    vectors,
  });
  work.free(members.pattern, members.values, sources);
  return { T, nearNull, anchors };
}

/** It takes over the array of the couplings, for the values of the Jacobi step. */
function strongPattern(work: DeviceWork, graph: DeviceMatrix): DeviceMatrix {
  const pattern = work.array('u32', graph.pattern.length, 'strong columns');
  work.run(aggregation, 'list_step', graph.rows, { a: graph, pattern, base: graph.base });
  return { ...graph, pattern };
}
