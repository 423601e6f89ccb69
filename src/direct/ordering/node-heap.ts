import { integers, type int, type Integers } from '../../portable/arrays.js';

/** Nodes by smallest key first, where keys can be lowered. */
export class NodeHeap {
  size: int = 0;
  private readonly keys: Integers;
  private readonly nodes: Integers;
  private readonly places: Integers;

  constructor(count: int) {
    this.keys = integers(count);
    this.nodes = integers(count);
    this.places = integers(count);
  }

  push(node: int, key: int): void {
    this.size++;
    this.rise(this.size - 1, node, key);
  }

  /** The node must be in the heap. */
  lower(node: int, by: int): void {
    const place = this.places[node];
    this.rise(place, node, this.keys[place] - by);
  }

  pop(): int {
    const keys = this.keys;
    const top = this.nodes[0];
    const size = --this.size;
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && keys[child + 1] < keys[child]) child++;
      if (keys[child] >= keys[size]) break;
      this.put(at, this.nodes[child], keys[child]);
      at = child;
    }
    this.put(at, this.nodes[size], keys[size]);
    return top;
  }

  /** Among equal keys the latest comes first, so that a run of moves stays in one place. */
  private rise(from: int, node: int, key: int): void {
    let at = from;
    for (let parent = (at - 1) >> 1; at > 0 && this.keys[parent] >= key; parent = (at - 1) >> 1) {
      this.put(at, this.nodes[parent], this.keys[parent]);
      at = parent;
    }
    this.put(at, node, key);
  }

  private put(place: int, node: int, key: int): void {
    this.keys[place] = key;
    this.nodes[place] = node;
    this.places[node] = place;
  }
}
