// The symbolic phase: an order, the tree of fronts, and what the factorization will cost.
import { blockSizeOf } from '../matrix/block-size.js';
import type { Pattern } from '../matrix/csr.js';
import { searchBreadthFirst } from '../matrix/graph.js';
import { isExhaustion, Portable } from '../portable/load.js';
import type { Pause } from '../yield.js';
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
}

/** From this many multiplications for each edge of the graph, dissection tends to pay for its time. */
const DISSECTION_WORK = 20_000;
/** Dissection has not been seen to beat minimum degree by more. */
const DISSECTION_GAIN = 5;
/** The memory goes with the square of a separator, and the work with its cube. */
const DISSECTION_MEMORY_GAIN = DISSECTION_GAIN ** (2 / 3);

/** The quick guess at the work on a cube of n unknowns is n² over about this. Other meshes take less. */
const CUBE_SHARE = 20;

/** Gives up, with undefined, once the work is sure to exceed `maxWork`, or the memory its limit. */
export async function analyse(
  A: Pattern,
  pause: Pause,
  maxWork: number = Infinity,
  memoryLimit: number = Infinity,
): Promise<Analysis | undefined> {
  const blockSize = blockSizeOf(A);
  // The ordering copies the pattern, and holds about 45 numbers for a node and 5 for an edge.
  const entries = A.colIdx.length;
  if (4 * (entries + (45 * A.rows) / blockSize + (5 * entries) / blockSize ** 2) > memoryLimit)
    return undefined;
  if (A.rows ** 2 > CUBE_SHARE * maxWork && leastWork(A) > maxWork) return undefined;
  return Portable.run(
    { entries, bytes: 2 ** 20 + 256 * A.rows + 40 * entries },
    {
      compiled: () => import('./ordering/index.ts?wasm'),
      plain: () => import('./ordering/index.js'),
    },
    (module) => orderAndCount(module, A, blockSize, pause, { maxWork, memoryLimit }),
  ).catch((error: unknown) => {
    if (isExhaustion(error)) return undefined;
    throw error;
  });
}

async function orderAndCount(
  module: Portable<typeof Ordering>,
  A: Pattern,
  blockSize: number,
  pause: Pause,
  { maxWork, memoryLimit }: { maxWork: number; memoryLimit: number },
): Promise<Analysis | undefined> {
  const { exports: ordering } = module;
  const maker = ordering.graphMaker(
    module.lendIntegers(A.rowPtr),
    module.lendIntegers(A.colIdx),
    blockSize,
  );
  while (ordering.makeGraph(maker)) await pause();
  const graph = ordering.graphOf(maker);
  await pause();

  const analysisBy = async (
    finder: FrontFinder,
    mostWork: number,
  ): Promise<Analysis | undefined> => {
    do await pause();
    while (ordering.findFronts(finder));
    const [entries, work, largestFront, stack] = module.reals(ordering.totalsOf(finder));
    if (work > mostWork) return undefined;
    const [order, shapes, rest] = [
      ordering.orderOf(finder, maker),
      ordering.shapesOf(finder),
      ordering.restOf(finder),
    ].map((list) => module.integers(list).slice());
    return { order, shapes, rest, entries, work, largestFront, stack };
  };

  const byDegree = ordering.minimumDegree(graph);
  const mostBytes = DISSECTION_MEMORY_GAIN * memoryLimit;
  for (let done = 0; done < 1;) {
    await pause('ordering', done);
    done = ordering.eliminate(byDegree);
    if (
      ordering.workOf(byDegree) > DISSECTION_GAIN * maxWork ||
      ordering.bytesOf(byDegree) > mostBytes
    )
      return undefined;
  }
  const work = ordering.workOf(byDegree);
  if (work > DISSECTION_WORK * ordering.edgesOf(graph)) {
    const parts = ordering.dissection(graph);
    for (let done = 0; done < 1; done = ordering.dissect(parts)) await pause('ordering', done);
    const dissected = await analysisBy(ordering.frontsByDissection(graph, parts), work);
    if (dissected) return dissected;
  }
  return analysisBy(ordering.frontsByDegree(graph, byDegree), Infinity);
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
