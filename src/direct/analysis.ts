// The symbolic phase: an order, the tree of fronts, and what the factorization will cost.
import { blockSizeOf } from '../matrix/block-size.js';
import type { Pattern } from '../matrix/csr.js';
import { searchBreadthFirst } from '../matrix/graph.js';
import { type Forms, isExhaustion, Portable } from '../portable/load.js';
import type { Job } from '../yield.js';
import { costOf, mergeFronts, treeOf } from './blocks/merging.js';
import type { FrontFinder } from './ordering/fronts.js';
import type * as Ordering from './ordering/index.js';

export interface Analysis {
  /** The unknowns are listed in the order of elimination. Fronts name them by their place in it. */
  readonly order: Int32Array;
  /** Each front has three counts: its pivots, its later unknowns, and its children, which come before it. */
  readonly shapes: Int32Array;
  /** This lists the later unknowns of each front, in order. */
  readonly rest: Int32Array;
  /** One triangular factor has so many entries. */
  readonly entries: number;
  /** A symmetric factorization takes so many multiplications. */
  readonly work: number;
  readonly largestFront: number;
  /** At most so many entries of square updates wait for their parents at one time. */
  readonly stack: number;
  /** Whether the order is by nested dissection. */
  readonly dissected: boolean;
}

/** From this many multiplications for each edge of the graph, dissection tends to pay for its time. */
const DISSECTION_WORK = 20_000;
/** Dissection has not been seen to beat minimum degree by more. */
const DISSECTION_GAIN = 5;
/** The memory goes with the square of a separator, and the work with its cube. */
const DISSECTION_MEMORY_GAIN = DISSECTION_GAIN ** (2 / 3);

/** The quick guess at the work on a cube of n unknowns is n² over about this. Other meshes take less. */
const CUBE_SHARE = 20;

/** With more levels of blocks than this, dissection is tried for a GPU's sake. */
const FEW_LEVELS = 6;

export const ORDERING_FORMS: Forms<typeof Ordering> = {
  compiled: () => import('./ordering/index.ts?wasm'),
  plain: () => import('./ordering/index.js'),
};

/** Gives up, with undefined, once the work is sure to exceed `maxWork`, or the memory its limit. */
export function* analyse(
  A: Pattern,
  maxWork: number = Infinity,
  memoryLimit: number = Infinity,
): Job<Analysis | undefined> {
  const blockSize = blockSizeOf(A);
  // The ordering copies the pattern, and holds about 45 numbers for a node and 5 for an edge.
  const entries = A.colIdx.length;
  if (4 * (entries + (45 * A.rows) / blockSize + (5 * entries) / blockSize ** 2) > memoryLimit)
    return undefined;
  if (A.rows ** 2 > CUBE_SHARE * maxWork && leastWork(A) > maxWork) return undefined;
  return yield* withGraph(A, blockSize, (graph) => orderAndCount(graph, { maxWork, memoryLimit }));
}

/** Minimum degree makes a chain of a band, which dissection turns into a tree for some more fill. */
export function* withLowTree(A: Pattern, analysis: Analysis): Job<Analysis> {
  if (analysis.dissected) return analysis;
  const present = mergeFronts(treeOf(analysis.shapes));
  if (present.levels <= FEW_LEVELS) return analysis;
  const other = yield* withGraph(A, blockSizeOf(A), (graph) => byDissection(graph, Infinity));
  return other && costOf(mergeFronts(treeOf(other.shapes))) < costOf(present) ? other : analysis;
}

/** The graph of a pattern, in the module that orders it. */
interface LoadedGraph {
  readonly module: Portable<typeof Ordering>;
  readonly maker: ReturnType<typeof Ordering.graphMaker>;
  readonly graph: ReturnType<typeof Ordering.graphOf>;
}

/** Gives undefined if the memory runs out. */
function* withGraph(
  A: Pattern,
  blockSize: number,
  work: (graph: LoadedGraph) => Job<Analysis | undefined>,
): Job<Analysis | undefined> {
  const entries = A.colIdx.length;
  const size = { entries, bytes: 2 ** 20 + 256 * A.rows + 40 * entries };
  try {
    return yield* Portable.job(size, ORDERING_FORMS, function* (module: Portable<typeof Ordering>) {
      const { exports: ordering } = module;
      const maker = ordering.graphMaker(
        module.lendIntegers(A.rowPtr),
        module.lendIntegers(A.colIdx),
        blockSize,
      );
      while (ordering.makeGraph(maker)) yield;
      const graph = ordering.graphOf(maker);
      yield;
      return yield* work({ module, maker, graph });
    });
  } catch (error) {
    if (isExhaustion(error)) return undefined;
    throw error;
  }
}

function* orderAndCount(
  loaded: LoadedGraph,
  { maxWork, memoryLimit }: { maxWork: number; memoryLimit: number },
): Job<Analysis | undefined> {
  const { module, graph } = loaded;
  const { exports: ordering } = module;
  const byDegree = ordering.minimumDegree(graph);
  const mostBytes = DISSECTION_MEMORY_GAIN * memoryLimit;
  for (let done = 0; done < 1;) {
    yield { stage: 'ordering', fraction: done };
    done = ordering.eliminate(byDegree);
    if (
      ordering.workOf(byDegree) > DISSECTION_GAIN * maxWork ||
      ordering.bytesOf(byDegree) > mostBytes
    )
      return undefined;
  }
  const work = ordering.workOf(byDegree);
  const dissected =
    work > DISSECTION_WORK * ordering.edgesOf(graph) && (yield* byDissection(loaded, work));
  return (
    dissected ||
    (yield* analysisBy(loaded, ordering.frontsByDegree(graph, byDegree), false, Infinity))
  );
}

function* byDissection(loaded: LoadedGraph, mostWork: number): Job<Analysis | undefined> {
  const { module, graph } = loaded;
  const { exports: ordering } = module;
  const parts = ordering.dissection(graph);
  for (let done = 0; done < 1; done = ordering.dissect(parts))
    yield { stage: 'ordering', fraction: done };
  return yield* analysisBy(loaded, ordering.frontsByDissection(graph, parts), true, mostWork);
}

function* analysisBy(
  { module, maker }: LoadedGraph,
  finder: FrontFinder,
  dissected: boolean,
  mostWork: number,
): Job<Analysis | undefined> {
  const { exports: ordering } = module;
  do yield;
  while (ordering.findFronts(finder));
  const [entries, work, largestFront, stack] = module.reals(ordering.totalsOf(finder));
  if (work > mostWork) return undefined;
  const [order, shapes, rest] = [
    ordering.orderOf(finder, maker),
    ordering.shapesOf(finder),
    ordering.restOf(finder),
  ].map((list) => module.integers(list).slice());
  return { order, shapes, rest, entries, work, largestFront, stack, dissected };
}

/** Smaller matrices are analysed in no time. */
const GUESSED_ENTRIES = 500_000;

/**
 * A low guess at the work, for one pass over the matrix: the levels of a breadth-first search are
 * separators, and on a mesh not much wider than the best.
 */
function leastWork(A: Pattern): number {
  if (A.colIdx.length < GUESSED_ENTRIES || A.colIdx.length < 4 * A.rows) return 0;
  const { reached, levels } = searchBreadthFirst(A);
  return (reached / levels) ** 3;
}
