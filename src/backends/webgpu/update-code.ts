// Generates the body of a fused pass: each vector is loaded and stored at most once.
import {
  type Columns,
  type Operand,
  outputsOf,
  type Pass,
  sameColumns,
  type Term,
  type Update,
  vectorsOf,
  workOf,
} from '../program.js';
import { bytesPerNumber } from './format.js';
import type { Kernel } from './kernel.js';
import type { Layout } from './layout.js';

export interface Piece {
  readonly start: number;
  readonly count: number;
}

/** Binds the pass's vectors and defines SETUP, UPDATE and TOTALS. Gives the bytes moved per row. */
export function generateUpdate(
  kernel: Kernel,
  layout: Layout,
  pass: Pass,
  piece: Piece,
  quads: boolean,
): number {
  return new UpdateWriter(kernel, layout, pass, piece, quads).write();
}

/**
 * Whether each thread of a product works in every lane, so that the matrix is read once. One in
 * float pairs answers a check, which few lanes ask for at a time, so there a workgroup takes a lane.
 */
export function spansLanes({ lanes, format }: Kernel, { product }: Pass): boolean {
  return lanes > 1 && product !== undefined && !format.pair;
}

class UpdateWriter {
  private readonly vectors: Columns[];
  private readonly outputs: Columns[];
  private readonly setup: string[] = [];
  private readonly body: string[] = [];
  /** The WGSL name of each vector's present value. */
  private readonly values = new Map<number, string>();
  /** The accumulator of each distinct inner product. */
  private readonly accumulators = new Map<string, string>();
  private readonly prefix: string;
  private readonly acrossLanes: boolean;
  /** WGSL for the lane that UPDATE works in. */
  private readonly lane: string;
  private bytesPerRow = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly layout: Layout,
    private readonly pass: Pass,
    private readonly piece: Piece,
    private readonly quads: boolean,
  ) {
    this.vectors = vectorsOf(workOf(pass));
    this.outputs = workOf(pass).flatMap(outputsOf);
    this.acrossLanes = spansLanes(kernel, pass);
    const ofProduct = this.acrossLanes ? 'column' : layout.lanes > 1 ? 'group.y' : '0u';
    this.lane = pass.product ? ofProduct : 'lane';
    this.prefix = quads ? 'quad_' : '';
  }

  write(): number {
    const { product, updates } = this.pass;
    this.vectors.forEach((vector, id) => this.bind(vector, id));
    if (product) {
      const { target, minuend } = product;
      this.set(target, minuend ? this.call('sub', this.get(minuend), 'product') : 'product');
    }
    const totals: string[] = [];
    for (const update of updates) {
      if (update.kind === 'dot') totals.push(this.dot(update));
      else if (update.kind === 'sum') this.set(update.target, this.sum(update.terms));
      else if (update.kind === 'map') this.set(update.target, this.map(update));
      else
        this.set(
          update.target,
          this.call('mul', this.get(update.diagonal), this.get(update.source)),
        );
    }
    this.vectors.forEach((vector, id) => {
      if (!this.isOutput(vector)) return;
      const value = this.get(vector);
      const stored = this.isNarrow(vector) ? this.call('narrow', value) : value;
      this.body.push(`v${id}[${this.index(vector)}] = ${stored};`);
      this.count(vector);
    });
    this.kernel.parameters({
      stride: this.layout.vector(this.vectors[0]).stride / (this.quads ? 4 : 1),
    });
    if (this.acrossLanes) {
      this.setup.push('let open = open_lanes();');
      this.body.unshift('if ((open & (1u << column)) != 0u) {');
      this.body.push('}');
    } else if (this.lane === 'group.y') {
      this.setup.unshift('if (lane_closed(group.y)) { return; }', 'source_lane = group.y;');
    }
    this.kernel.define({
      SETUP: this.setup.join('\n'),
      UPDATE: this.body.join('\n'),
      TOTALS: `array(${totals.join(', ')})`,
      DOTS: totals.length,
      HAS_DOTS: totals.length > 0,
    });
    return this.bytesPerRow;
  }

  private bind(vector: Columns, id: number): void {
    const { start, count } = vector.count === 1 ? { start: 0, count: 1 } : this.piece;
    const range = this.layout.columns(vector, start, count);
    const narrow = this.isNarrow(vector);
    if (this.isSource(vector)) {
      this.kernel.bind('gathered', narrow ? 'Single' : 'Num', range, 'read');
      this.kernel.parameters({
        source_stride: this.isShared(vector) ? 0 : this.layout.vector(vector).stride,
      });
      const ownLane = this.lane === 'group.y';
      if (ownLane) this.kernel.include('var<private> source_lane: u32;');
      const at = ownLane ? 'source_lane * params.source_stride + i' : 'i';
      this.kernel.include(
        `fn source(i: u32) -> Num { return ${narrow ? 'widen' : ''}(gathered[${at}]); }`,
      );
      this.count(vector);
      return;
    }
    const [wide, single] = this.quads ? ['Quad', 'SingleQuad'] : ['Num', 'Single'];
    this.kernel.bind(
      `v${id}`,
      narrow ? single : wide,
      range,
      this.isOutput(vector) ? 'write' : 'read',
    );
  }

  private get(vector: Columns): string {
    const id = this.idOf(vector);
    return this.values.get(id) ?? this.set(vector, this.load(vector, id));
  }

  private load(vector: Columns, id: number): string {
    if (this.isSource(vector)) {
      const index = this.lane === 'group.y' ? 'item' : this.index(vector);
      // A second binding of the same range would be an error if its buffer is writable.
      if (!this.quads) return `source(${index})`;
      return `Quad(${[0, 1, 2, 3].map((i) => `source(4u * (${index}) + ${i}u)`).join(', ')})`;
    }
    this.count(vector);
    const loaded = `v${id}[${this.index(vector)}]`;
    return this.isNarrow(vector) ? this.call('widen', loaded) : loaded;
  }

  private set(vector: Columns, expression: string): string {
    const name = `value${this.body.length}`;
    this.body.push(`let ${name} = ${expression};`);
    this.values.set(this.idOf(vector), name);
    return name;
  }

  private sum(terms: readonly Term[]): string {
    let total: string | undefined;
    for (const { factor, vector } of terms) {
      const value = this.get(vector);
      if (total && factor === -1) {
        total = this.call('sub', total, value);
      } else {
        const term = factor === 1 ? value : this.scale(factor, value);
        total = total ? this.call('add', total, term) : term;
      }
    }
    return total ?? this.zero();
  }

  private scale(factor: Operand, value: string): string {
    const scale = this.quads ? 'quad_scale' : 'mul';
    const operand = this.kernel.operand(factor, this.lane);
    if (this.acrossLanes) return `${scale}(${operand}, ${value})`;
    const name = `factor${this.setup.length}`;
    this.setup.push(`let ${name} = ${operand};`);
    return `${scale}(${name}, ${value})`;
  }

  private map({ operator, source }: Extract<Update, { kind: 'map' }>): string {
    const value = this.get(source);
    const mapped = (entry: string): string =>
      operator === 'inverse'
        ? `div_or_zero(from_f32(1.0), ${entry})`
        : `modulus_or_root(${entry}, ${operator === 'abs'})`;
    if (!this.quads) return mapped(value);
    return `Quad(${[0, 1, 2, 3].map((i) => mapped(`${value}[${i}]`)).join(', ')})`;
  }

  private dot({ left, right, weights, absolute }: Extract<Update, { kind: 'dot' }>): string {
    const weighted = (vector: Columns): string =>
      weights ? this.call('mul', this.get(weights), this.get(vector)) : this.get(vector);
    const term = absolute
      ? this.call('absolute', this.get(left))
      : this.call('mul', this.call('conj', weighted(left)), weighted(right));
    let name = this.accumulators.get(term);
    if (!name) {
      const variable = `dot${this.accumulators.size}`;
      const zero = this.acrossLanes
        ? `array<${this.quads ? 'Quad' : 'Num'}, LANES>()`
        : this.zero();
      this.setup.push(`var ${variable} = ${zero};`);
      name = this.acrossLanes ? `${variable}[column]` : variable;
      this.accumulators.set(term, name);
      this.body.push(`${name} = ${this.call('add', name, term)};`);
    }
    return this.quads ? `quad_total(${name})` : name;
  }

  private call(operation: string, ...inputs: string[]): string {
    return `${this.prefix}${operation}(${inputs.join(', ')})`;
  }

  private zero(): string {
    return this.quads ? 'Quad()' : 'Num()';
  }

  private index(vector: Columns): string {
    return this.isShared(vector)
      ? 'item'
      : `${this.lane === 'group.y' ? this.lane : 'column'} * params.stride + item`;
  }

  private count(vector: Columns): void {
    const { format, lanes } = this.layout.vector(vector);
    this.bytesPerRow += bytesPerNumber(format) * lanes * Math.min(vector.count, this.piece.count);
  }

  private idOf(vector: Columns): number {
    return this.vectors.findIndex((other) => sameColumns(vector, other));
  }

  /** It serves every column and every lane. */
  private isShared(vector: Columns): boolean {
    return vector.count * this.layout.vector(vector).lanes === 1;
  }

  private isOutput(vector: Columns): boolean {
    return this.outputs.some((output) => sameColumns(vector, output));
  }

  private isSource(vector: Columns): boolean {
    return this.pass.product !== undefined && sameColumns(vector, this.pass.product.source);
  }

  /** Stored in f32 although the kernel computes in float pairs. */
  private isNarrow({ storage }: Columns): boolean {
    return this.kernel.format.pair && !storage.precise;
  }
}
