// Puts one dispatch together: arithmetic prelude, bindings, parameters and shader text.
import exactFloat from '../../../shaders/arithmetic/exact-float.wgsl?raw';
import number from '../../../shaders/arithmetic/number.wgsl?raw';
import pair from '../../../shaders/arithmetic/pair.wgsl?raw';
import single from '../../../shaders/arithmetic/single.wgsl?raw';
import gateSource from '../../../shaders/gate.wgsl?raw';
import { type Gate, type Operand, TOTAL_SLOTS } from '../program.js';
import type { BufferPlan, BufferRange } from './buffers.js';
import { encode, floatsPerNumber, type Format, roundUp, SLOT_FORMAT } from './format.js';
import type { Profile } from '../profile.js';
import { OnDemand } from './on-demand.js';
import { type Definitions, expand } from './template.js';

type BindingType = 'uniform' | 'storage' | 'read-only-storage';

/** How float pairs get their exact rounding errors. 'unguarded' exists to test the device check. */
export type PairKind = 'guarded' | 'integer' | 'unguarded';

/** What code is generated for. */
export interface Target {
  readonly profile: Profile;
  readonly pairKind: PairKind;
  readonly bindingBytes: number;
  readonly maxWorkgroups: number;
  /** From how many items on kernels run in bursts, if not the usual. */
  readonly burstItems?: number | undefined;
  /** From how many rows on a matrix is sliced for hardware, if not the usual. */
  readonly slicedRows?: number | undefined;
  /** Default 1. */
  readonly lanes?: number;
}

export interface Binding extends BufferRange {
  readonly type: BindingType;
}

export interface Dispatch {
  readonly label: string;
  readonly code: string;
  /** Bindings 1 and up; binding 0 holds the parameters. */
  readonly bindings: readonly Binding[];
  readonly parameters: Uint32Array;
  readonly parameterType: BindingType;
  readonly workgroups: readonly [x: number, y: number];
  /** Memory traffic, weighted by the cost of the arithmetic. */
  readonly work: number;
}

type Access = 'read' | 'write' | 'uniform';

const BURST_ITEMS = 2048;

/** The default limit for one shader. */
export const MAX_STORAGE_BUFFERS = 8;

/** Only a device whose compiler spoils float pairs needs it. */
export const integerPairCode = new OnDemand<{ default: string }>(
  () => import('../../../shaders/arithmetic/exact-integer.wgsl?raw'),
);

export class Kernel {
  readonly format: Format;
  workgroupSize: number;
  /** Along x, as chosen by `spread`. */
  workgroups = 1;
  /** The slots that the kernel computes itself, in the order of its `results`. */
  foldedSlots: readonly number[] = [];
  private readonly bound: { name: string; type: string; access: Access; range: BufferRange }[] = [];
  private readonly words: Record<string, number> = { zero: 0 };
  private readonly constants: number[] = [];
  private burstLength = 1;
  private tail: readonly number[] | undefined;
  private readonly sources: string[] = [];
  private readonly definitions: Record<string, Definitions[string]> = {};

  constructor(
    private readonly label: string,
    private readonly target: Target,
    /** Undefined for a kernel that needs no arithmetic of ours. */
    format: Format | undefined,
  ) {
    this.format = format ?? { complex: false, pair: false };
    this.workgroupSize = target.profile.workgroupSize;
    if (format?.pair) {
      const exact = target.pairKind === 'integer' ? integerPairCode.loaded.default : exactFloat;
      this.include(exact, pair, number);
    } else if (format) this.include(single, number);
  }

  get lanes(): number {
    return this.target.lanes ?? 1;
  }

  /** How many shares of a sum each workgroup leaves. */
  get writers(): number {
    return this.target.profile.reduction === 'serial' ? this.workgroupSize : 1;
  }

  /** A uniform cannot end in an array of unknown length. */
  private get parameterType(): BindingType {
    return this.tail ? 'read-only-storage' : 'uniform';
  }

  include(...sources: string[]): void {
    this.sources.push(...sources.filter((source) => !this.sources.includes(source)));
  }

  /** Numbers become u32 constants; flags and strings serve the template's directives. */
  define(definitions: Definitions): void {
    Object.assign(this.definitions, definitions);
  }

  /** Run-time u32 values, read as `params.name`. */
  parameters(values: Record<string, number>): void {
    Object.assign(this.words, values);
  }

  /** Words of any number, read as `params.data`, four at a time. */
  data(words: readonly number[]): void {
    this.tail = words;
  }

  /** WGSL for a scalar. Which one is told at run time, so that more passes share a pipeline. */
  operand(operand: Operand, lane: string = '0u'): string {
    if (typeof operand === 'number') {
      return `from_slot(params.constants[${this.constants.push(operand) - 1}])`;
    }
    if (this.foldedSlots.includes(operand.slot))
      return `results[${this.foldedSlots.indexOf(operand.slot)}]`;
    const name = `slot${Object.keys(this.words).length}`;
    this.parameters({ [name]: operand.slot });
    return `from_slot(scalars[params.${name} * LANES + ${lane}])`;
  }

  bind(name: string, element: string, range: BufferRange, access: 'read' | 'write'): void {
    this.bound.push({ name, type: `array<${element}>`, access, range });
  }

  get bindings(): number {
    return this.bound.length;
  }

  bindScalars(buffer: BufferPlan, access: 'uniform' | 'write'): void {
    const type = `array<vec4f, ${this.lanes * TOTAL_SLOTS}>`;
    const fitting = access === 'uniform' && this.lanes > 1 ? 'read' : access;
    this.bound.push({ name: 'scalars', type, access: fitting, range: { buffer } });
  }

  gate(scalars: BufferPlan, gate: Gate, access: 'uniform' | 'write' = 'uniform'): void {
    this.bindScalars(scalars, access);
    this.parameters({ gate_slot: gate.slot, gate_value: gate.value });
    this.include(gateSource);
  }

  /**
   * Lets a thread take up to `most` items per turn of its loop. A software
   * adapter pays for bounds checks once per turn; the longer code is worth it only on `items`
   * enough. A workgroup's turn stays within the 16 quads that vectors are padded to.
   */
  burst(items: number, most: number = Infinity): void {
    const worthIt = items >= (this.target.burstItems ?? BURST_ITEMS) && !this.format.pair;
    this.burstLength = worthIt ? Math.max(1, Math.min(most, 4, 16 / this.workgroupSize)) : 1;
  }

  /**
   * Gives each workgroup a run of `params.span` items out of `params.items`, in whole turns of
   * `turn` items. Runs grow with the problem, so no size exceeds the dispatch limit.
   */
  spread(items: number, options: { turn?: number; turns?: number; most?: number } = {}): void {
    const { profile, maxWorkgroups } = this.target;
    const { turn = this.workgroupSize, turns = profile.itemsPerThread, most = Infinity } = options;
    const limit = Math.min(most, profile.maxWorkgroups, maxWorkgroups);
    const span = roundUp(Math.max(turn * turns, Math.ceil(items / limit)), turn * this.burstLength);
    this.workgroups = Math.max(1, Math.ceil(items / span));
    this.parameters({ items, span });
  }

  finish(bytes: number, workgroupsY: number = 1): Dispatch {
    const writable = this.bound.filter(({ access }) => access === 'write');
    // A buffer cannot be both read-only and writable in a dispatch, even in separate ranges.
    const bindings = this.bound.map(({ access, range }): Binding => {
      if (access === 'uniform') return { ...range, type: 'uniform' };
      const written = writable.some((other) => other.range.buffer === range.buffer);
      return { ...range, type: written ? 'storage' : 'read-only-storage' };
    });
    const words = Object.values(this.words);
    const constants = encode({ re: Float64Array.from(this.constants) }, SLOT_FORMAT);
    while (words.length % 4 !== 0) words.push(0);
    const parameters = Uint32Array.from([
      ...words,
      ...new Uint32Array(constants.buffer),
      ...(this.tail ?? []),
    ]);
    const pairCost = this.target.pairKind === 'integer' ? 16 : 4;
    return {
      label: this.label,
      code: this.code(bindings),
      bindings,
      parameters,
      parameterType: this.parameterType,
      workgroups: [this.workgroups, workgroupsY],
      work: this.format.pair ? pairCost * bytes : bytes,
    };
  }

  private code(bindings: readonly Binding[]): string {
    const { profile, pairKind } = this.target;
    const { complex, pair: isPair } = this.format;
    // subgroupAdd knows nothing of float pairs.
    const subgroups = profile.reduction === 'subgroup' && !isPair;
    const definitions: Definitions = {
      WORKGROUP: this.workgroupSize,
      BURST: this.burstLength,
      LANES: this.lanes,
      LANED: this.lanes > 1,
      COMPLEX: complex,
      PAIR: isPair,
      PLAIN: floatsPerNumber(this.format) === 1,
      // Unrolled float-pair code takes long to compile and gains little.
      UNROLL: !isPair,
      UNGUARDED: pairKind === 'unguarded',
      SERIAL: profile.reduction === 'serial',
      SUBGROUPS: subgroups,
      ...this.definitions,
    };
    const fields = Object.keys(this.words).map((name) => `${name}: u32`);
    if (this.constants.length > 0) fields.push(`constants: array<vec4f, ${this.constants.length}>`);
    if (this.tail) fields.push('data: array<vec4u>');
    return [
      subgroups ? 'enable subgroups;' : '',
      `struct Params { ${fields.join(', ')} }`,
      `@group(0) @binding(0) var<${ADDRESS_SPACE[this.parameterType]}> params: Params;`,
      ...this.bound.map(
        ({ name, type }, i) =>
          `@group(0) @binding(${i + 1}) var<${ADDRESS_SPACE[bindings[i].type]}> ${name}: ${type};`,
      ),
      ...Object.entries(definitions).flatMap(([name, value]) =>
        typeof value === 'number' ? [`const ${name} = ${value}u;`] : [],
      ),
      ...this.sources.map((source) => expand(source, definitions)),
    ].join('\n');
  }
}

const ADDRESS_SPACE: Record<BindingType, string> = {
  uniform: 'uniform',
  storage: 'storage, read_write',
  'read-only-storage': 'storage, read',
};
