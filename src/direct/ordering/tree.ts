import { integers, type Integers } from '../../portable/arrays.js';
import { inverted } from '../../portable/lists.js';
import type { Graph } from './graph.js';

/** The elimination tree (Liu 1986), numbered so that each node follows its largest subtree. */
export class Tree {
  readonly order: Integers;
  /** By places in the order; -1 for a root. */
  readonly parents: Integers;

  constructor(graph: Graph, given: Integers) {
    const nodes = graph.nodes;
    const parents = parentsIn(graph, given);
    const moved = postorder(parents);
    this.order = integers(nodes);
    this.parents = integers(nodes);
    for (let place = 0; place < nodes; place++) {
      this.order[moved[place]] = given[place];
      this.parents[moved[place]] = parents[place] < 0 ? -1 : moved[parents[place]];
    }
  }
}

function parentsIn(graph: Graph, order: Integers): Integers {
  const places = inverted(order);
  const neighbours = graph.neighbours;
  const parents = integers(graph.nodes).fill(-1);
  const ancestors = integers(graph.nodes).fill(-1);
  for (let place = 0; place < graph.nodes; place++) {
    for (let k = graph.starts[order[place]], end = graph.starts[order[place] + 1]; k < end; k++) {
      for (let node = places[neighbours[k]]; node >= 0 && node < place;) {
        const next = ancestors[node];
        ancestors[node] = place;
        if (next < 0) parents[node] = place;
        node = next;
      }
    }
  }
  return parents;
}

/** The new place of each node. */
function postorder(parents: Integers): Integers {
  const nodes = parents.length;
  const sizes = integers(nodes).fill(1);
  const heirs = integers(nodes).fill(-1);
  for (let node = 0; node < nodes; node++) {
    const parent = parents[node];
    if (parent < 0) continue;
    sizes[parent] += sizes[node];
    if (heirs[parent] < 0 || sizes[node] >= sizes[heirs[parent]]) heirs[parent] = node;
  }
  const moved = integers(nodes);
  // The last place that is still free for the children of each node, beside its heir.
  const below = integers(nodes);
  for (let node = nodes - 1, top = node; node >= 0; node--) {
    const parent = parents[node];
    if (parent < 0) {
      moved[node] = top;
      top -= sizes[node];
    } else if (heirs[parent] === node) moved[node] = moved[parent] - 1;
    else {
      moved[node] = below[parent];
      below[parent] -= sizes[node];
    }
    below[node] = moved[node] - 1 - (heirs[node] < 0 ? 0 : sizes[heirs[node]]);
  }
  return moved;
}
