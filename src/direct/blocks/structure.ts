// Finds the blocks of one triangle, and the way that contributions take between them.
import { type BlockStructure, type FactorBlock, padded } from '../../backends/factor-blocks.js';
import type { Job } from '../../yield.js';
import type { Analysis } from '../analysis.js';
import type { StoredTriangle } from '../stored-factors.js';
import {
  costOf,
  costWithFactoring,
  type FrontTree,
  LARGEST_BLOCK,
  type Merging,
  mergeFronts,
} from './merging.js';

type Shape = Pick<StoredTriangle, 'shapes' | 'rows' | 'unknowns'>;

/** A block in the making. Its pivots and its other rows are given by their places. */
interface Group {
  level: number;
  readonly pivots: number[];
  rest: Int32Array;
  children: Group[];
  firstRow?: number;
}

/** Siblings share a block for as long as it has at most so many pivots. */
const PACKED_PIVOTS = 16;
/** One thread adds up the contributions to a row, so a hub gets its own in bundles of so many. */
const MOST_SUMMANDS = 128;
const NO_ROWS = new Int32Array(0);

/** Without its padding, a block has at most about `largest` entries. */
export function* blockStructure(triangle: Shape, largest: number): Job<BlockStructure> {
  const groups = yield* groupsOf(triangle, largest, false);
  groups.sort((a, b) => a.level - b.level);
  return yield* numbered(groups, triangle.unknowns);
}

/**
 * This is for a GPU that makes the blocks itself. Each block is put in the level just below its parent's,
 * so that only the updates of two levels need room at one time.
 */
export function* structureToFactor(
  { shapes, rest, order }: Analysis,
  bindingBytes: number,
): Job<BlockStructure> {
  const shape = { shapes: shapes.filter((_, i) => i % 3 < 2), rows: rest, unknowns: order };
  const largest = Math.min(LARGEST_BLOCK, bindingBytes / 16);
  const groups = yield* groupsOf(shape, largest, true);
  for (const { level, children } of groups.toReversed())
    for (const child of children) child.level = level - 1;
  groups.sort((a, b) => a.level - b.level);
  return yield* numbered(groups, order);
}

/** Each group comes after its children. */
function* groupsOf(triangle: Shape, largest: number, toFactor: boolean): Job<Group[]> {
  const groups = yield* mergedGroups(triangle, largest, toFactor ? costWithFactoring : costOf);
  const counts = new Int32Array(triangle.unknowns.length);
  const all: Group[] = [];
  for (const group of groups) {
    group.children = packed(group.children, toFactor ? packWidth(group, largest) : PACKED_PIVOTS);
    while (mostSummands(group.children, counts) > MOST_SUMMANDS)
      group.children = bundled(group.children, all);
    group.level = levelAbove(group.children);
    for (const child of group.children) all.push(child);
    yield;
  }
  return all;
}

/** Each group comes after its children. The last has no pivots, and holds the roots. */
function* mergedGroups(
  triangle: Shape,
  largest: number,
  cost: (merging: Merging) => number,
): Job<Group[]> {
  const { firsts, restOf, ...tree } = frontsOf(triangle, largest);
  yield;
  const { levelOf } = mergeFronts(tree, largest, cost);
  yield;
  const groups: Group[] = [{ level: 0, pivots: [], rest: NO_ROWS, children: [] }];
  const groupOf = new Int32Array(firsts.length);
  for (let front = firsts.length - 1; front >= 0; front--) {
    const parent = tree.parents[front];
    if (parent >= 0 && levelOf[parent] === levelOf[front]) groupOf[front] = groupOf[parent];
    else {
      const group = { level: 0, pivots: [], rest: restOf(front), children: [] };
      groups[parent < 0 ? 0 : groupOf[parent]].children.push(group);
      groupOf[front] = groups.push(group) - 1;
    }
  }
  yield;
  firsts.forEach((first, front) => {
    for (let j = 0; j < tree.pivots[front]; j++) groups[groupOf[front]].pivots.push(first + j);
  });
  return groups.toReversed();
}

/** Postponed pivots have changed the analysis's tree. A front too large for a block is cut into a chain. */
function frontsOf(
  { shapes, rows, unknowns }: Shape,
  largest: number,
): FrontTree & { firsts: number[]; restOf: (front: number) => Int32Array } {
  const [firsts, pivots, others, nextPlaces, listEnds, laterPivots]: number[][] = Array.from(
    { length: 6 },
    () => [],
  );
  const frontAt = new Int32Array(unknowns.length + 1).fill(-1);
  for (let shape = 0, first = 0, listed = 0; shape < shapes.length; shape += 2) {
    const [end, below] = [first + shapes[shape], shapes[shape + 1]];
    let least = unknowns.length;
    for (let i = 0; i < below; i++) least = Math.min(least, rows[listed++]);
    while (first < end) {
      const width = Math.min(end - first, Math.ceil(largest / (end - first + below)));
      frontAt.fill(firsts.length, first, first + width);
      firsts.push(first);
      first += width;
      pivots.push(width);
      others.push(end - first + below);
      nextPlaces.push(first < end ? first : least);
      listEnds.push(listed);
      laterPivots.push(end - first);
    }
  }
  const restOf = (front: number): Int32Array => {
    const [rest, later] = [new Int32Array(others[front]), laterPivots[front]];
    for (let i = 0; i < later; i++) rest[i] = nextPlaces[front] + i;
    rest.set(rows.subarray(listEnds[front] - rest.length + later, listEnds[front]), later);
    return rest;
  };
  return { firsts, pivots, others, parents: nextPlaces.map((place) => frontAt[place]), restOf };
}

function levelAbove(children: readonly Group[]): number {
  return children.reduce((level, child) => Math.max(level, child.level + 1), 0);
}

function restOfAll(groups: readonly Group[]): Int32Array {
  const places = new Set<number>();
  for (const { rest } of groups) for (const place of rest) places.add(place);
  return Int32Array.from(places).toSorted();
}

/** Narrow children with many rows in common, as beside dense rows, would have updates far larger than their blocks. */
function packWidth({ pivots, rest, children }: Group, largest: number): number {
  const rows = pivots.length + rest.length;
  const surplus = children.reduce(
    (sum, child) => sum + child.rest.length ** 2 / 2 - child.pivots.length * rows,
    0,
  );
  return Math.max(PACKED_PIVOTS, surplus > 0 ? Math.min(rows, largest / (2 * rows)) : 0);
}

/** The result is sorted by level. */
function packed(siblings: readonly Group[], width: number): Group[] {
  const packs: Group[][] = [];
  let room = 0;
  const sorted = siblings.toSorted(
    (a, b) => a.level - b.level || a.pivots.length - b.pivots.length,
  );
  for (const group of sorted) {
    if (group.pivots.length > room || group.level > packs.at(-1)![0].level) {
      packs.push([]);
      room = width;
    }
    packs.at(-1)!.push(group);
    room -= group.pivots.length;
  }
  return packs.map((pack) =>
    pack.length === 1
      ? pack[0]
      : {
          level: pack[0].level,
          pivots: pack.flatMap(({ pivots }) => pivots),
          rest: restOfAll(pack),
          children: pack.flatMap(({ children }) => children),
        },
  );
}

/** `counts` is zero before and after. */
function mostSummands(children: readonly Group[], counts: Int32Array): number {
  if (children.length <= MOST_SUMMANDS) return children.length;
  let most = 0;
  for (const { rest } of children) for (const place of rest) most = Math.max(most, ++counts[place]);
  for (const { rest } of children) for (const place of rest) counts[place] = 0;
  return most;
}

/** Puts groups without pivots above the siblings, which are then finished. */
function bundled(siblings: readonly Group[], finished: Group[]): Group[] {
  const bundles: Group[] = [];
  for (let first = 0; first < siblings.length; first += MOST_SUMMANDS) {
    const children = siblings.slice(first, first + MOST_SUMMANDS);
    finished.push(...children);
    bundles.push({ level: levelAbove(children), pivots: [], rest: restOfAll(children), children });
  }
  return bundles;
}

function* numbered(groups: readonly Group[], unknowns: Int32Array): Job<BlockStructure> {
  const order = unknowns.length;
  const total = groups.reduce((sum, { pivots, rest }) => sum + pivots.length + rest.length, 0);
  const [places, starts] = [new Int32Array(total), new Int32Array(total + 2)];
  const [summands, rowAt] = [new Int32Array(total - order), new Int32Array(order)];
  const blocks: FactorBlock[] = [];
  let [firstRow, entries] = [0, 0];
  for (const group of groups) {
    const { level, pivots, rest, children } = group;
    const rows = pivots.length + rest.length;
    blocks.push({ level, pivots: pivots.length, rows, firstRow, firstEntry: entries });
    places.set(pivots, firstRow);
    places.set(rest, firstRow + pivots.length);
    for (let row = firstRow; row < firstRow + rows; row++) rowAt[places[row]] = row;
    // A row's count is kept two entries on, so that filling its list leaves its end one entry on.
    for (const child of children) for (const place of child.rest) starts[rowAt[place] + 2]++;
    for (let row = firstRow; row < firstRow + rows; row++) starts[row + 2] += starts[row + 1];
    for (const child of children) {
      let from = child.firstRow! + child.pivots.length;
      for (const place of child.rest) summands[starts[rowAt[place] + 1]++] = from++;
    }
    group.firstRow = firstRow;
    firstRow += rows;
    entries += padded(rows) * padded(pivots.length);
    yield;
  }
  return { blocks, places, starts: starts.subarray(0, total + 1), summands, unknowns, entries };
}
