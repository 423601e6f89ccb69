// Nested dissection (George 1973), with separators found on a hierarchy of ever smaller graphs and
// improved on the way back (Karypis and Kumar 1998).
import {
  allocated,
  freeSince,
  integers,
  real,
  type int,
  type Integers,
} from '../../portable/arrays.js';
import { sequence } from '../../portable/lists.js';
import { Level } from './coarsening.js';
import { Graph, SLICE, subgraph } from './graph.js';
import { MinimumDegree } from './minimum-degree.js';
import { bestSeparation, Separation, SEPARATOR } from './separation.js';

/** Minimum degree does as well on so few nodes. */
const LEAF_NODES = 120;
const COARSEST_NODES = 80;

/** Rearranges `order` one part at a time: both sides of a part come before its separator. */
export class Dissection {
  readonly order: Integers;
  /** The nodes that have their final place. */
  placed: int = 0;
  private readonly places: Integers;
  /** The parts that wait, as pairs of a start and an end in `order`. */
  private readonly parts: Integers;
  private height: int = 2;
  /** Of the last part, once work on it has begun. It is coarsened until it has `sides`. */
  private level: Level | null = null;
  private sides: Integers | null = null;
  private moment: int = 0;

  constructor(private readonly graph: Graph) {
    const parts = integers(2 * graph.nodes + 2);
    parts[1] = graph.nodes;
    this.parts = parts;
    this.order = sequence(graph.nodes);
    this.places = sequence(graph.nodes);
  }

  /** Tells whether parts are left. */
  advance(): boolean {
    for (let effort = 0; effort < SLICE && this.height > 0;) {
      const level = this.level;
      const sides = this.sides;
      if (level) effort += level.graph.starts[level.graph.nodes] + 8 * level.graph.nodes;
      if (!level) this.open();
      else if (!sides) this.descend(level);
      else this.ascend(level, sides);
    }
    return this.height > 0;
  }

  private open(): void {
    const start = this.parts[this.height - 2];
    const end = this.parts[this.height - 1];
    this.moment = allocated();
    this.level = new Level(subgraph(this.graph, this.order, this.places, start, end), null, null);
    if (end - start <= LEAF_NODES) this.sides = integers(end - start);
  }

  private descend(level: Level): void {
    const nodes = level.graph.nodes;
    const coarse = nodes > COARSEST_NODES ? level.coarsened() : level;
    if (real(coarse.graph.nodes) < 0.9 * real(nodes)) this.level = coarse;
    else this.sides = bestSeparation(level.graph);
  }

  private ascend(level: Level, coarseSides: Integers): void {
    const finer = level.finer;
    if (!finer) {
      this.close(level.graph, coarseSides);
      return;
    }
    const separation = new Separation(finer.graph, finer.inherited(coarseSides));
    separation.improve();
    this.sides = separation.sides;
    this.level = finer;
  }

  private close(part: Graph, sides: Integers): void {
    this.height -= 2;
    const start = this.parts[this.height];
    const grouped = integers(part.nodes);
    const ends = integers(3);
    for (let side = 0, count = 0; side <= SEPARATOR; side++) {
      for (let node = 0; node < part.nodes; node++) {
        if (sides[node] !== side) continue;
        grouped[count] = node;
        count++;
      }
      ends[side] = count;
    }
    const divided = ends[0] > 0 && ends[1] > ends[0];
    this.rearrange(start, divided ? grouped : byDegree(part));
    this.placed += divided ? part.nodes - ends[1] : part.nodes;
    if (divided) {
      this.parts[this.height + 1] = start + ends[0];
      this.parts[this.height + 2] = start + ends[0];
      this.parts[this.height + 3] = start + ends[1];
      this.height += 4;
    }
    this.level = null;
    this.sides = null;
    freeSince(this.moment);
  }

  /** `local` counts from `start`, and is used up. */
  private rearrange(start: int, local: Integers): void {
    for (let i = 0; i < local.length; i++) local[i] = this.order[start + local[i]];
    for (let i = 0; i < local.length; i++) {
      this.order[start + i] = local[i];
      this.places[local[i]] = start + i;
    }
  }
}

function byDegree(part: Graph): Integers {
  const elimination = new MinimumDegree(part);
  while (elimination.advance());
  return elimination.order;
}
