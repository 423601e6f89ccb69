import { paced } from '../yield.js';
import type { Pattern } from './csr.js';
import { adjacency } from './graph.js';
import { MinHeap } from './heap.js';

/**
 * An elimination order that keeps fill low: minimum degree on the quotient graph, with the degree
 * bound of Amestoy, Davis and Duff (1996). Gives undefined once a triangular factor would need
 * more than `maxEntries`.
 */
export async function minimumDegree(
  A: Pattern,
  maxEntries: number,
  pause: () => Promise<void>,
): Promise<Int32Array | undefined> {
  const graph = new QuotientGraph(await paced(adjacency(A), pause));
  const order: number[] = [];
  let entries = 0;
  for (let pivot = graph.next(); pivot >= 0; pivot = graph.next()) {
    order.push(pivot);
    entries += graph.eliminate(pivot);
    if (entries > maxEntries) return undefined;
    if (order.length % 64 === 0) await pause();
  }
  return Int32Array.from([...order, ...graph.hubs]);
}

/** An eliminated node stays as a clique: the list of the nodes that it has joined. */
class QuotientGraph {
  /** Nodes with so many neighbours that they are left to the end. */
  readonly hubs: number[] = [];
  private readonly neighbours: number[][] = [];
  private readonly cliquesOf: number[][] = [];
  private readonly members: (number[] | undefined)[] = [];
  private readonly degrees: Int32Array;
  private readonly heap = new MinHeap();
  /** The latest pivot that reached each node or clique. */
  private readonly reachedBy: Int32Array;
  /** How many members of each clique are outside the latest pivot's. */
  private readonly outside: Int32Array;

  constructor({ rows, rowPtr, colIdx }: Pattern) {
    this.degrees = new Int32Array(rows).fill(-1);
    this.reachedBy = new Int32Array(rows).fill(-1);
    this.outside = new Int32Array(rows);
    const isHub = (node: number): boolean => rowPtr[node + 1] - rowPtr[node] > 10 * Math.sqrt(rows);
    for (let node = 0; node < rows; node++) {
      this.neighbours.push(
        [...colIdx.subarray(rowPtr[node], rowPtr[node + 1])].filter((other) => !isHub(other)),
      );
      this.cliquesOf.push([]);
      this.members.push(undefined);
      if (isHub(node)) this.hubs.push(node);
      else this.setDegree(node, this.neighbours[node].length);
    }
  }

  /** The node of least degree, or -1. */
  next(): number {
    while (this.heap.size > 0) {
      const degree = this.heap.smallestKey;
      const node = this.heap.pop();
      if (this.degrees[node] === degree) return node;
    }
    return -1;
  }

  /** Gives the length of the pivot's column in the factor. */
  eliminate(pivot: number): number {
    const { members, reachedBy, outside, cliquesOf, neighbours } = this;
    const clique: number[] = [];
    this.degrees[pivot] = -1;
    reachedBy[pivot] = pivot;
    for (const nodes of [neighbours[pivot], ...cliquesOf[pivot].map((old) => members[old] ?? [])]) {
      for (const node of nodes) {
        if (reachedBy[node] !== pivot) clique.push(node);
        reachedBy[node] = pivot;
      }
    }
    for (const old of cliquesOf[pivot]) members[old] = undefined;
    for (const node of clique) {
      for (const other of cliquesOf[node]) {
        if (reachedBy[other] !== pivot) outside[other] = members[other]?.length ?? 0;
        reachedBy[other] = pivot;
        outside[other]--;
      }
    }
    for (const node of clique) {
      neighbours[node] = neighbours[node].filter((other) => reachedBy[other] !== pivot);
      cliquesOf[node] = cliquesOf[node].filter((other) => outside[other] > 0);
      const inside = neighbours[node].length + clique.length - 1;
      this.setDegree(
        node,
        cliquesOf[node].reduce((sum, other) => sum + outside[other], inside),
      );
      cliquesOf[node].push(pivot);
    }
    members[pivot] = clique;
    return clique.length;
  }

  private setDegree(node: number, degree: number): void {
    if (degree !== this.degrees[node]) this.heap.push(degree, node);
    this.degrees[node] = degree;
  }
}
