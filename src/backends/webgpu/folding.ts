// Folds scalar stages into the updates that follow them. They go in pairs: the first moves the
// scalars to a second bank, and the second brings them back before anything else looks.
import functions from '../../../shaders/arithmetic/functions.wgsl?raw';
import folded from '../../../shaders/folded-scalars.wgsl?raw';
import {
  BREAKDOWN,
  slotsRead,
  slotsWritten,
  TOTAL_SLOTS,
  vectorsOf,
  workOf,
  type Gate,
  type Operand,
  type Pass,
  type Program,
  type ScalarInstruction,
  type ScalarStage,
  type Slot,
  type Stage,
} from '../program.js';
import { floatBits } from './format.js';
import { type Kernel, MAX_STORAGE_BUFFERS } from './kernel.js';
import type { Layout, PartialDots } from './layout.js';

/** Every workgroup repeats the stage, so it has to be short. */
const MOST_INSTRUCTIONS = 96;

/** A scalar stage, with what the pass before it has left. */
export interface Fold {
  readonly stage: ScalarStage;
  readonly before: PartialDots;
}

/** The indices of the stages to fold. Those of a routine are also run by other programs. */
export function chooseFolds(
  { stages, hot }: Program,
  { lanes, format, target }: Layout,
  isShared: (stage: Stage) => boolean,
): Set<number> {
  const chosen = new Set<number>();
  if (!hot || lanes > 1 || format.pair || target.profile.reduction === 'serial') return chosen;
  for (let [index, open] = [0, -1]; index < stages.length; index++) {
    const [stage, next] = [stages[index], stages[index + 1]];
    if (stage.kind === 'pass' && !isShared(stage)) continue;
    if (
      stage.kind !== 'scalars' ||
      isShared(stage) ||
      next?.kind !== 'pass' ||
      isShared(next) ||
      !fits(stage, next)
    )
      open = -1;
    else if (open < 0) open = index;
    else {
      chosen.add(open).add(index);
      open = -1;
    }
  }
  return chosen;
}

function fits({ instructions }: ScalarStage, pass: Pass): boolean {
  const vectors = vectorsOf(workOf(pass));
  const buffers = vectors.length + 2 + Number(instructions.some(({ kind }) => kind === 'store'));
  return (
    !pass.product &&
    buffers <= MAX_STORAGE_BUFFERS &&
    instructions.length <= MOST_INSTRUCTIONS &&
    vectors.every(({ storage, count }) => count === 1 && !storage.precise) &&
    instructions.every(({ kind }) => !['load', 'loop', 'tableSum'].includes(kind))
  );
}

const EXPRESSIONS: Record<string, (a: string, b: string, c: string) => string> = {
  assign: (a) => a,
  neg: (a) => `-${a}`,
  conj: (a) => `conj(${a})`,
  real: (a) => `from_real(re(${a}))`,
  abs: (a) => `modulus_or_root(${a}, true)`,
  sqrt: (a) => `root(${a})`,
  add: (a, b) => `add(${a}, ${b})`,
  sub: (a, b) => `sub(${a}, ${b})`,
  mul: (a, b) => `mul(${a}, ${b})`,
  less: (a, b) => `less(${a}, ${b})`,
  divide: (a, b) => `div_or_zero(${a}, ${b})`,
  divOrZero: (a, b) => `div_or_zero(${a}, ${b})`,
  select: (a, b, c) => `select(${c}, ${b}, nonzero(${a}))`,
};

/** Generates the stage as straight code. The update then takes its factors from `results`. */
export function addFold(
  kernel: Kernel,
  layout: Layout,
  { stage, before }: Fold,
  gate: Gate,
  bank: number,
): void {
  const { instructions } = stage;
  const written = [...new Set(instructions.flatMap(slotsWritten))];
  const slots = [...new Set([...written, gate.slot, ...instructions.flatMap(slotsRead)])];
  const name = ({ slot }: Slot): string => `s${slots.indexOf(slot)}`;
  const constants = new Map<number, string>();
  const valueOf = (operand: Operand): string => {
    if (typeof operand !== 'number') return name(operand);
    if (!constants.has(operand)) constants.set(operand, kernel.operand(operand));
    return constants.get(operand)!;
  };
  const isOpen = (own: Gate): string =>
    `bitcast<u32>(lead(${name(own)})) == ${floatBits(own.value)}u`;
  const lineOf = (instruction: ScalarInstruction, index: number): string => {
    const [a, b, c] = instruction.inputs.map(valueOf);
    if (instruction.kind === 'store') {
      kernel.parameters({ [`table${index}`]: layout.tableStart(instruction.table) });
      return `if (first) { tables[params.table${index} + u32(lead(${a}))] = ${b}; }`;
    }
    const operation = 'operator' in instruction ? instruction.operator : instruction.kind;
    const value =
      instruction.kind === 'collect'
        ? `total${instruction.index}`
        : EXPRESSIONS[operation](a, b, c);
    const line = `${name(instruction.target)} = ${value};`;
    if (instruction.kind !== 'divide') return line;
    return `if (can_divide(${a}, ${b})) { ${line} } else { ${name(instruction.gate)} = from_f32(${BREAKDOWN}f); }`;
  };
  const lines = [
    ...slots.map((_, i) => `var s${i} = from_slot(scalars[params.link${i}]);`),
    ...instructions.map((one, index) => `if (${isOpen(one.gate)}) { ${lineOf(one, index)} }`),
    ...written.map(
      (_, i) =>
        `results[${i}] = s${i}; if (first) { other_bank[params.link${i}] = to_slot(s${i}); }`,
    ),
    `stopped = u32(!(${isOpen(gate)}));`,
  ];
  kernel.parameters(Object.fromEntries(slots.map((slot, i) => [`link${i}`, slot])));
  kernel.parameters({
    earlier: before.first,
    earlier_shares: before.shares,
    earlier_dots: before.dots,
  });
  kernel.bind('other_bank', 'vec4f', { buffer: layout.bank(1 - bank) }, 'write');
  if (instructions.some(({ kind }) => kind === 'store'))
    kernel.bind('tables', 'Num', { buffer: layout.tableBuffer }, 'write');
  kernel.include(functions, folded);
  kernel.define({
    RESULTS: Math.max(1, written.length),
    SLOTS: TOTAL_SLOTS,
    COLLECT: Array.from(
      { length: before.dots },
      (_, i) => `let total${i} = total_of(${i}u, thread);`,
    ).join('\n'),
    SCALARS: lines.join('\n'),
  });
  kernel.foldedSlots = written;
}
