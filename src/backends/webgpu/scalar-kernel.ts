// Assembles a stage of scalar instructions for the interpreter in shaders/scalars.wgsl.
import functions from '../../../shaders/arithmetic/functions.wgsl?raw';
import reduce from '../../../shaders/reduce.wgsl?raw';
import scalars from '../../../shaders/scalars.wgsl?raw';
import {
  BREAKDOWN,
  slotsRead,
  slotsWritten,
  TOTAL_SLOTS,
  type Gate,
  type Operand,
  type ScalarInstruction,
  type ScalarStage,
  type TablePlace,
} from '../program.js';
import { encode, floatBits, SLOT_FORMAT } from './format.js';
import { type Dispatch, Kernel } from './kernel.js';
import { LOCALS, type Layout, type PartialDots } from './layout.js';

/** The interpreter relies on this order: cheap ones, roots, divisions, table access. */
const OPERATIONS = [
  ['assign', 'neg', 'conj', 'real', 'add', 'sub', 'mul', 'less', 'select', 'jumpIfZero'],
  ['abs', 'sqrt', 'divide', 'divOrZero', 'load', 'store'],
].flat();
const OPERATION_CONSTANTS = Object.fromEntries(
  OPERATIONS.map((name, code) => [name.replace(/[A-Z]/g, '_$&').toUpperCase(), code]),
);

export function scalarKernel(
  { instructions }: ScalarStage,
  layout: Layout,
  { dots, shares, first }: PartialDots,
): Dispatch {
  const kernel = new Kernel('scalars', layout.target, layout.format);
  if (layout.target.profile.reduction === 'serial') {
    kernel.workgroupSize = 1;
    kernel.bind('locals', 'Num', { buffer: layout.locals }, 'write');
  }
  kernel.workgroups = layout.lanes;
  kernel.include(`const BREAKDOWN = ${BREAKDOWN}f;`, functions, reduce, scalars);
  kernel.define({ ...OPERATION_CONSTANTS, LOCALS, SLOTS: TOTAL_SLOTS });
  kernel.bindScalars(layout.scalars, 'write');
  kernel.bind('partials', 'vec4f', layout.partialSums(), 'read');
  kernel.bind('tables', 'Num', { buffer: layout.tableBuffer }, 'write');

  const sum = instructions.find((instruction) => instruction.kind === 'tableSum');
  const startOf = (place?: TablePlace): number =>
    place ? layout.tableStart(place.table) + place.offset * layout.lanes : 0;
  const assembler = new InstructionWriter(instructions, layout, dots);
  const { constants, links, code } = assembler;
  kernel.parameters({
    dots,
    shares,
    first,
    terms: sum?.count ?? 0,
    left: startOf(sum?.left),
    right: startOf(sum?.right),
    constant_count: constants.length,
    links: links.length,
    instructions: code.length,
  });
  const constantBits = new Uint32Array(
    encode({ re: Float64Array.from(constants) }, SLOT_FORMAT).buffer,
  );
  const written = new Set(instructions.flatMap(slotsWritten));
  kernel.data([
    ...constantBits,
    ...links.flatMap((slot) => [slot, Number(written.has(slot)), 0, 0]),
    ...code.flat(),
  ]);
  return kernel.finish(0);
}

function constantsOf(instruction: ScalarInstruction): number[] {
  const inputs: readonly Operand[] = instruction.inputs;
  const own = inputs.filter((input) => typeof input === 'number');
  return instruction.kind === 'loop' ? [...own, ...instruction.body.flatMap(constantsOf)] : own;
}

class InstructionWriter {
  readonly constants: number[];
  /** The slots that the stage touches. */
  readonly links: number[];
  readonly code: number[][] = [];
  private readonly firstDot: number;
  /** Takes results that nothing keeps. */
  private readonly scratch: number;

  constructor(
    instructions: readonly ScalarInstruction[],
    private readonly layout: Layout,
    dots: number,
  ) {
    this.constants = [...new Set([0, 1, ...instructions.flatMap(constantsOf)])];
    this.links = [
      ...new Set(instructions.flatMap((one) => [...slotsRead(one), ...slotsWritten(one)])),
    ];
    this.firstDot = this.constants.length + this.links.length;
    this.scratch = this.firstDot + dots + 1;
    if (this.scratch >= LOCALS) throw new RangeError('A stage has too many scalars.');
    for (const instruction of instructions) this.assemble(instruction);
  }

  private assemble(instruction: ScalarInstruction): void {
    const { gate } = instruction;
    const { scratch } = this;
    const [a = 0, b = 0, c = 0] = instruction.inputs.map((input) => this.local(input));
    const target = instruction.kind === 'store' ? scratch : this.local(instruction.target);
    switch (instruction.kind) {
      case 'collect':
        return this.emit('assign', gate, target, this.firstDot + instruction.index);
      case 'tableSum':
        return this.emit('assign', gate, target, scratch - 1);
      case 'load':
      case 'store':
        return this.emit(
          instruction.kind,
          gate,
          target,
          a,
          b,
          this.layout.tableStart(instruction.table),
        );
      case 'loop': {
        this.emit('assign', gate, target, this.local(0));
        const test = this.code.length;
        this.emit('less', gate, scratch, target, a);
        this.emit('jumpIfZero', gate, scratch, scratch);
        for (const inner of instruction.body) this.assemble(inner);
        this.emit('add', gate, target, target, this.local(1));
        this.emit('jumpIfZero', gate, scratch, this.local(0), 0, test);
        this.code[test + 1][2] += this.code.length;
        return;
      }
      case 'unary':
      case 'binary':
        return this.emit(instruction.operator, gate, target, a, b);
      default:
        return this.emit(instruction.kind, gate, target, a, b, c);
    }
  }

  private emit(
    operation: string,
    gate: Gate,
    target: number,
    a: number,
    b: number = 0,
    c: number = 0,
  ): void {
    this.code.push([
      OPERATIONS.indexOf(operation) + (target << 8) + (this.local(gate) << 20),
      a + (b << 16),
      c,
      floatBits(gate.value),
    ]);
  }

  private local(operand: Operand): number {
    if (typeof operand === 'number') return this.constants.indexOf(operand);
    return this.constants.length + this.links.indexOf(operand.slot);
  }
}
