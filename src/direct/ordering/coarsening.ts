// A hierarchy of ever smaller graphs, made by joining nodes in pairs.
import { integers, real, type int, type Integers } from '../../portable/arrays.js';
import { Graph } from './graph.js';

export class Level {
  /** In the next coarser level, once there is one. */
  private readonly nodeOf: Integers;

  /** `strengths` counts the edges of the finest graph that each edge stands for. */
  constructor(
    readonly graph: Graph,
    private readonly strengths: Integers | null,
    readonly finer: Level | null,
  ) {
    this.nodeOf = integers(graph.nodes);
  }

  /** Each node gets the side of the coarser node that it is in. */
  inherited(coarseSides: Integers): Integers {
    const nodeOf = this.nodeOf;
    const sides = integers(nodeOf.length);
    for (let node = 0, end = sides.length; node < end; node++)
      sides[node] = coarseSides[nodeOf[node]];
    return sides;
  }

  coarsened(): Level {
    const graph = this.graph;
    const nodeOf = this.nodeOf;
    const partners = this.matched();
    let count = 0;
    for (let node = 0; node < graph.nodes; node++) {
      if (partners[node] < node) continue;
      nodeOf[node] = count;
      nodeOf[partners[node]] = count;
      count++;
    }
    const edges = graph.starts[graph.nodes];
    const coarse = new Graph(count, integers(count + 1), integers(edges), integers(count));
    const sums = integers(edges);
    const places = integers(count).fill(-1);
    for (let node = 0, end = 0; node < graph.nodes; node++) {
      if (partners[node] < node) continue;
      end = this.addEdges(node, coarse, sums, places, end);
      if (partners[node] > node) end = this.addEdges(partners[node], coarse, sums, places, end);
      coarse.starts[nodeOf[node] + 1] = end;
    }
    return new Level(coarse, sums, this);
  }

  /** Each node is paired with the free neighbour that it is most strongly tied to, or with itself. */
  private matched(): Integers {
    const nodes = this.graph.nodes;
    const starts = this.graph.starts;
    const neighbours = this.graph.neighbours;
    const weights = this.graph.weights;
    const strengths = this.strengths;
    const partners = integers(nodes).fill(-1);
    // A stride that shares no factor with the count visits all nodes, out of step with any grid.
    const stride = (nodes % 7919 === 0 ? 104729 : 7919) % nodes;
    for (let turn = 0, node = 0; turn < nodes; turn++) {
      node += node + stride < nodes ? stride : stride - nodes;
      if (partners[node] >= 0) continue;
      let partner = node;
      let best = 0.0;
      for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
        const other = neighbours[k];
        if (partners[other] >= 0) continue;
        const strength = real(strengths ? strengths[k] : 1) / real(weights[other]);
        if (strength <= best) continue;
        partner = other;
        best = strength;
      }
      partners[node] = partner;
      partners[partner] = node;
    }
    return partners;
  }

  /** Adds a node to its coarse one, whose edges so far stop at `before`. Gives their new end. */
  private addEdges(node: int, coarse: Graph, sums: Integers, places: Integers, before: int): int {
    const neighbours = this.graph.neighbours;
    const strengths = this.strengths;
    const nodeOf = this.nodeOf;
    const own = nodeOf[node];
    const first = coarse.starts[own];
    let end = before;
    coarse.weights[own] += this.graph.weights[node];
    for (let k = this.graph.starts[node], last = this.graph.starts[node + 1]; k < last; k++) {
      const other = nodeOf[neighbours[k]];
      if (other === own) continue;
      if (places[other] < first) {
        places[other] = end;
        coarse.neighbours[end] = other;
        end++;
      }
      sums[places[other]] += strengths ? strengths[k] : 1;
    }
    return end;
  }
}
