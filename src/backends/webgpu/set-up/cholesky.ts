// A multifrontal Cholesky factorization in f32, from the values on the device into the blocks that
// factor-blocks.wgsl applies. Nothing is read back, and every sum has a fixed order.
//
// A level takes one dispatch to assemble its fronts, two for each panel of its widest front, and one
// for the updates that it hands to the next level.
import assemble from '../../../../shaders/factorization/assemble.wgsl?raw';
import frontSource from '../../../../shaders/factorization/front.wgsl?raw';
import panel from '../../../../shaders/factorization/panel.wgsl?raw';
import product from '../../../../shaders/factorization/product.wgsl?raw';
import scaling from '../../../../shaders/factorization/scales.wgsl?raw';
import patternSource from '../../../../shaders/set-up/pattern.wgsl?raw';
import type { Pattern } from '../../../matrix/csr.js';
import { paced } from '../../../yield.js';
import { type BlockStructure, type FactorBlocks, padded, QUAD } from '../../factor-blocks.js';
import { endOf, partsOf, type ResidentTriangle } from '../factor-layout.js';
import { Kernel } from '../kernel.js';
import { HARDWARE_MODEL } from '../model.js';
import { assemblyLists, type Batch, batchesOf, type Front, originOf } from './front-lists.js';
import { clear } from './matrices.js';
import type { DeviceArray, DeviceMatrix, DeviceWork } from './work.js';

/** So many pivots are eliminated together. The squares of their triangle each get a thread. */
const PANEL = 32;
const THREADS = 64;
/** One dispatch takes so many columns into an update, so that no thread's loop grows with the front. */
const DEEPEST_PRODUCT = 512;
/** Columns of fronts are short, and wider workgroups would leave threads idle. */
const COLUMN_THREADS = 32;
/** No dispatch is estimated to take longer, which is far from any watchdog. */
const DISPATCH_MILLISECONDS = 100;
/** An array has up to so many numbers of padding, and the product reads a quad past a panel's end. */
const SPARE_NUMBERS = 256;
/** The fields of `Task` in the shader. */
const TASK_WORDS = 6;
/** A dispatch's work is counted in bytes, and a multiplication with its addition takes as long as so many. */
const MULTIPLICATION_BYTES = (2 * HARDWARE_MODEL.integratedBytes) / HARDWARE_MODEL.integratedFlops;

/**
 * Every block has to be in the level just below its parent's. The factors
 * are of a matrix with a positive diagonal if they have to be `definite`. `failed` is set for values that
 * are indefinite or not finite.
 */
export async function factorCholesky(
  work: DeviceWork,
  a: DeviceMatrix,
  pattern: Pattern,
  structure: BlockStructure,
  definite: boolean,
): Promise<{ factors: FactorBlocks; failed: DeviceArray; firstTry: DeviceArray }> {
  const room = work.backend.target.bindingBytes / 4 - SPARE_NUMBERS;
  const batches = batchesOf(structure.blocks, room);
  const parts = partsOf(structure.blocks, room).map((blocks) => ({
    blocks,
    entries: work.array('f32', endOf(blocks.at(-1)!) - blocks[0].firstEntry, 'factors'),
  }));
  const { byColumn, distances } = await paced(
    assemblyLists(pattern, structure, batches),
    work.pause,
  );
  const updateSizes = new Map<number, number>();
  for (const { updateBuffer, updates } of batches)
    updateSizes.set(updateBuffer, Math.max(updateSizes.get(updateBuffer) ?? 0, updates));
  const widest = Math.max(...batches.map(({ entries }) => entries));
  const arrays: Arrays = {
    a,
    ...joined(work, byColumn),
    distances: uploaded(work, distances, 'places of the entries'),
    scales: work.array('f32', 3 * a.rows, 'scales'),
    failed: work.array('u32', 1, 'failure flag'),
    entries: parts.map(({ entries }) => entries),
    panels: work.array('f32', widest + QUAD, 'panels of the fronts'),
    updates: new Map(
      Array.from(updateSizes, ([key, size]) => [
        key,
        work.array('f32', size, 'updates of the fronts'),
      ]),
    ),
  };
  const { scales, failed } = arrays;
  const unknowns = uploaded(work, structure.unknowns, 'order of elimination');
  const coefficients = work.array('f32', 3 * a.rows, 'coefficients of the factors');
  const firstTry = work.array('u32', 1, 'flag of the first try');
  work.stage = 'factorization';
  work.withValues(() => {
    clear(work, failed);
    work.run(scaling, 'find_scales', a.rows, { a, scales, failed, first_try: firstTry });
  });
  for (const batch of batches) {
    const children = batches.filter(({ level }) => level === batch.level - 1);
    work.withValues(() => new BatchKernels(work, arrays, batch).queue(children));
    await work.pause();
  }
  const args = { unknowns, scales, failed, coefficients, definite };
  work.withValues(() => work.run(scaling, 'finish_factors', a.rows, args));
  const resident: ResidentTriangle = { parts, coefficients };
  const [empty, none] = [new Float32Array(0), { re: new Float64Array(0) }];
  const lower = { ...structure, resident, high: empty, low: empty, scales: undefined };
  return {
    factors: { lower, upper: lower, hermitian: true, inverse: none, below: none },
    failed,
    firstTry,
  };
}

interface Arrays extends Record<
  'lists' | 'distances' | 'scales' | 'failed' | 'panels',
  DeviceArray
> {
  readonly a: DeviceMatrix;
  /** The lists start at these places. */
  readonly offsets: Record<string, number>;
  readonly entries: readonly DeviceArray[];
  readonly updates: ReadonlyMap<number, DeviceArray>;
}

function uploaded(work: DeviceWork, words: Int32Array, label: string): DeviceArray {
  const array = work.array('u32', words.length, label);
  work.write(array, words);
  return array;
}

/** The lists share one array, to save bindings. */
function joined(
  work: DeviceWork,
  named: Record<string, Int32Array>,
): Pick<Arrays, 'lists' | 'offsets'> {
  const offsets: Record<string, number> = {};
  let length = 0;
  for (const [name, list] of Object.entries(named)) {
    offsets[name] = length;
    length += list.length;
  }
  const lists = work.array('u32', length, 'lists of the fronts');
  for (const [name, list] of Object.entries(named)) work.write(lists, list, offsets[name]);
  return { lists, offsets };
}

/** A workgroup starts at a row and a column of its front, and has work in the panels before pivot `until`. */
interface Task {
  readonly front: Front;
  readonly row: number;
  readonly column: number;
  readonly until: number;
}

/** Those that last longest come first, so that each dispatch takes the start of the list. */
interface Tasks {
  readonly array: DeviceArray;
  readonly list: readonly Task[];
}

class BatchKernels {
  constructor(
    private readonly work: DeviceWork,
    private readonly arrays: Arrays,
    private readonly batch: Batch,
  ) {}

  queue(children: readonly Batch[]): void {
    this.assemble(children[0], true);
    for (const source of children.slice(1)) this.assemble(source, false);
    const { fronts } = this.batch;
    const tile = 2 * QUAD * this.side;
    const [strips, blockTiles, updateTiles] = [
      fronts.flatMap((front) => stripsOf(front)),
      fronts.flatMap((front) => tilesOf(front, 0, front.pivots, tile)),
      fronts.flatMap((front) =>
        front.rows > front.pivots ? tilesOf(front, originOf(front), front.rows, tile) : [],
      ),
    ].map((list) => this.upload(list));
    const most = strips.list[0].until;
    for (let first = 0; first < most; first += PANEL) {
      this.eliminate('factor panel', strips, first, PANEL, ({ rows }, width) => (rows * width) / 2);
      this.eliminate(
        'update blocks',
        blockTiles,
        first,
        PANEL,
        ({ rows, pivots }) => (rows - first) * pivots - (pivots - first) ** 2 / 2,
      );
    }
    for (let first = 0; first < most; first += DEEPEST_PRODUCT)
      this.eliminate(
        'update parents',
        updateTiles,
        first,
        DEEPEST_PRODUCT,
        ({ rows, pivots }) => (rows - pivots) ** 2 / 2,
      );
  }

  /** The first dispatch `begins` with the entries of A. Each adds the updates of one batch. */
  private assemble(source: Batch | undefined, begins: boolean): void {
    const { arrays, batch } = this;
    const { profile } = this.work.backend.target;
    const bytes = 16 * (source?.updates ?? 0) + (begins ? 4 * (batch.entries + batch.updates) : 0);
    this.dispatch('assemble fronts', batch.endRow - batch.firstRow, bytes, (kernel, first) => {
      kernel.workgroupSize = Math.min(COLUMN_THREADS, profile.workgroupSize);
      kernel.include(patternSource.replaceAll('M_', 'a_'), assemble);
      kernel.bind('a_pattern', 'u32', arrays.a.pattern, 'read');
      kernel.bind('a_values', 'f32', arrays.a.values, 'read');
      for (const name of ['lists', 'distances', 'scales'] as const)
        kernel.bind(name, arrays[name].type, arrays[name], 'read');
      kernel.bind('children', 'f32', source ? this.updatesOf(source) : arrays.panels, 'read');
      kernel.bind('entries', 'f32', arrays.entries[batch.part], 'write');
      kernel.bind('updates', 'f32', this.updatesOf(batch), 'write');
      kernel.parameters({
        ...arrays.offsets,
        a_base: arrays.a.base,
        first: batch.firstRow + first,
        first_source: source?.firstRow ?? 0,
        end_source: source?.endRow ?? 0,
        begins: Number(begins),
      });
    });
  }

  /**
   * Runs a dense kernel on the fronts that have any of the `count` pivots from `column` on.
   * `touched` gives the multiplications that it does in a front for each of them.
   */
  private eliminate(
    label: 'factor panel' | 'update blocks' | 'update parents',
    tasks: Tasks,
    column: number,
    count: number,
    touched: (front: Front, width: number) => number,
  ): void {
    const { arrays, batch } = this;
    let bytes = 0;
    for (const front of batch.fronts) {
      const width = Math.min(count, front.pivots - column);
      if (width > 0) bytes += touched(front, width) * (8 + padded(width) * MULTIPLICATION_BYTES);
    }
    const [isPanel, isUpdate] = [label === 'factor panel', label === 'update parents'];
    const active = tasks.list.findLastIndex(({ until }) => until > column) + 1;
    this.dispatch(label, active, bytes, (kernel, first) => {
      kernel.workgroupSize = isPanel ? THREADS : this.side ** 2;
      kernel.include(frontSource, isPanel ? panel : product);
      kernel.define({ PANEL, SIDE: this.side, FOUR: QUAD, UPDATE: isUpdate });
      kernel.bind('tasks', 'Task', tasks.array, 'read');
      kernel.bind('panels', 'vec4f', arrays.panels, isPanel ? 'write' : 'read');
      if (isUpdate) kernel.bind('updates', 'vec4f', this.updatesOf(batch), 'write');
      else kernel.bind('entries', 'vec4f', arrays.entries[batch.part], isPanel ? 'read' : 'write');
      if (isPanel) kernel.bind('failed', 'atomic<u32>', arrays.failed, 'write');
      kernel.parameters({
        first,
        first_column: column / QUAD,
        end_column: (column + count) / QUAD,
        panel_shift: batch.fronts[0].entryOffset / QUAD,
      });
    });
  }

  /** Cuts the workgroups into as many dispatches as their number and their work call for. */
  private dispatch(
    label: string,
    workgroups: number,
    bytes: number,
    describe: (kernel: Kernel, first: number) => void,
  ): void {
    const { target } = this.work.backend;
    const pieces = Math.ceil(
      (1 + bytes) / DISPATCH_MILLISECONDS / target.profile.bytesPerMillisecond,
    );
    const most = Math.min(target.maxWorkgroups, Math.ceil(workgroups / pieces));
    for (let first = 0; first < workgroups; first += most) {
      const kernel = new Kernel(label, { ...target, pairKind: 'guarded' }, undefined);
      describe(kernel, first);
      kernel.workgroups = Math.min(most, workgroups - first);
      this.work.queue(kernel.finish((bytes * kernel.workgroups) / workgroups));
    }
  }

  private upload(tasks: readonly Task[]): Tasks {
    const list = tasks.toSorted((a, b) => b.until - a.until);
    const words = new Int32Array(TASK_WORDS * list.length);
    list.forEach(({ front: { entryOffset, updateOffset, pivots, rows }, row, column }, i) =>
      words.set(
        [entryOffset / QUAD, updateOffset / QUAD, pivots, rows, row / QUAD, column / QUAD],
        TASK_WORDS * i,
      ),
    );
    return { list, array: uploaded(this.work, words, 'tasks of the fronts') };
  }

  /** A workgroup of the product is a square of threads with this side. */
  private get side(): number {
    const { workgroupSize } = this.work.backend.target.profile;
    return Math.floor(Math.sqrt(Math.min(THREADS, workgroupSize)));
  }

  private updatesOf({ updateBuffer }: Batch): DeviceArray {
    return this.arrays.updates.get(updateBuffer)!;
  }
}

function stripsOf(front: Front): Task[] {
  const strips: Task[] = [];
  for (let row = 0; row < front.rows; row += QUAD * THREADS)
    strips.push({ front, row, column: 0, until: front.pivots });
  return strips;
}

/** Covers some columns from the diagonal down. The rows of a pivot are finished with its panel. */
function tilesOf(front: Front, first: number, end: number, size: number): Task[] {
  const tiles: Task[] = [];
  for (let column = first; column < end; column += size)
    for (let row = column; row < front.rows; row += size)
      tiles.push({ front, row, column, until: Math.min(front.pivots, row + size) });
  return tiles;
}
