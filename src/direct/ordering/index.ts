// The symbolic phase as a portable module. It works in slices, so that its caller can pause.
import { real, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { Dissection } from './dissection.js';
import { FrontFinder } from './fronts.js';
import { GraphMaker, type Graph } from './graph.js';
import { MinimumDegree } from './minimum-degree.js';
import { Tree } from './tree.js';

export { allocated, confine, integers, reals } from '../../portable/arrays.js';

export function graphMaker(rowPtr: Integers, colIdx: Integers, blockSize: int): GraphMaker {
  return new GraphMaker(rowPtr, colIdx, blockSize);
}

/** Tells whether work is left. */
export function makeGraph(maker: GraphMaker): boolean {
  return maker.advance();
}

export function graphOf(maker: GraphMaker): Graph {
  return maker.finish();
}

export function edgesOf(graph: Graph): int {
  return graph.starts[graph.nodes];
}

export function minimumDegree(graph: Graph): MinimumDegree {
  return new MinimumDegree(graph);
}

/** Gives the share that is done. */
export function eliminate(elimination: MinimumDegree): number {
  return elimination.advance() ? real(elimination.count) / real(elimination.order.length) : 1;
}

export function workOf(elimination: MinimumDegree): number {
  return elimination.work;
}

/** Gives what a triangle, the largest front and its update take so far. */
export function bytesOf(elimination: MinimumDegree): number {
  return 8 * (elimination.entries + 1.5 * elimination.largestFront * elimination.largestFront);
}

export function frontsByDegree(graph: Graph, elimination: MinimumDegree): FrontFinder {
  return new FrontFinder(graph, new Tree(graph, elimination.order));
}

export function dissection(graph: Graph): Dissection {
  return new Dissection(graph);
}

/** Gives the share that is done. */
export function dissect(parts: Dissection): number {
  return parts.advance() ? real(parts.placed) / real(parts.order.length) : 1;
}

export function frontsByDissection(graph: Graph, parts: Dissection): FrontFinder {
  return new FrontFinder(graph, new Tree(graph, parts.order));
}

/** Tells whether work is left. */
export function findFronts(finder: FrontFinder): boolean {
  return finder.advance();
}

export function totalsOf(finder: FrontFinder): Reals {
  return finder.totals();
}

export function orderOf(finder: FrontFinder, maker: GraphMaker): Integers {
  return finder.unknowns(maker.firstUnknowns);
}

export function shapesOf(finder: FrontFinder): Integers {
  return finder.shapes();
}

export function restOf(finder: FrontFinder): Integers {
  return finder.rest();
}
