// Interprets scalar instructions, since a Content-Security-Policy may forbid generated code.
import { canDivide, type Complex, divOrZero, modulus, root } from '../../dense/complex.js';
import { view, type Numbers } from '../../matrix/numbers.js';
import {
  type BinaryOperator,
  BREAKDOWN,
  type ScalarInstruction,
  type UnaryOperator,
} from '../program.js';
import type { CpuMemory } from './memory.js';

/** Every instruction in one shape, which keeps the interpreter's loop fast. */
export interface Line {
  readonly operation:
    Exclude<ScalarInstruction['kind'], 'unary' | 'binary'> | UnaryOperator | BinaryOperator;
  readonly gateSlot: number;
  readonly gateValue: number;
  readonly target: number;
  /** For each of three inputs, its slot, or -1 and then its constant value. */
  readonly inputs: Float64Array;
  readonly table: Numbers | undefined;
  readonly body: readonly Line[];
  readonly factors: readonly Numbers[];
}

export function toLines(memory: CpuMemory, instructions: readonly ScalarInstruction[]): Line[] {
  // The pass before has written its inner products already.
  return instructions
    .filter(({ kind }) => kind !== 'collect')
    .map((instruction) => ({
      operation: 'operator' in instruction ? instruction.operator : instruction.kind,
      gateSlot: instruction.gate.slot,
      gateValue: instruction.gate.value,
      target: 'target' in instruction ? instruction.target.slot : -1,
      inputs: Float64Array.from(
        [0, 1, 2].flatMap((i) => {
          const input = instruction.inputs[i] ?? 0;
          return typeof input === 'number' ? [-1, input] : [input.slot, 0];
        }),
      ),
      table: 'table' in instruction ? memory.table(instruction.table) : undefined,
      body: 'body' in instruction ? toLines(memory, instruction.body) : [],
      factors:
        instruction.kind === 'tableSum'
          ? [instruction.left, instruction.right].map(({ table, offset }) =>
              view(memory.table(table), offset, offset + instruction.count),
            )
          : [],
    }));
}

/** `re` and `im` are the slots. */
export function runLines(re: Float64Array, im: Float64Array, lines: readonly Line[]): void {
  for (const line of lines) {
    if (re[line.gateSlot] !== line.gateValue) continue;
    const { inputs, target, table } = line;
    const first = inputs[0] | 0;
    const second = inputs[2] | 0;
    let x = first < 0 ? inputs[1] : re[first];
    let y = first < 0 ? 0 : im[first];
    const u = second < 0 ? inputs[3] : re[second];
    const v = second < 0 ? 0 : im[second];
    switch (line.operation) {
      case 'assign':
        break;
      case 'add':
        x += u;
        y += v;
        break;
      case 'sub':
        x -= u;
        y -= v;
        break;
      case 'mul': {
        const real = x * u - y * v;
        y = y === 0 && v === 0 ? 0 : x * v + y * u;
        x = real;
        break;
      }
      case 'load':
        y = table!.im ? table!.im[x] : 0;
        x = table!.re[x];
        break;
      case 'select': {
        const third = inputs[4] | 0;
        y = x !== 0 ? v : third < 0 ? 0 : im[third];
        x = x !== 0 ? u : third < 0 ? inputs[5] : re[third];
        break;
      }
      case 'less':
        x = x < u ? 1 : 0;
        y = 0;
        break;
      case 'tableSum':
        [x, y] = sumOfProducts(line.factors[0], line.factors[1]);
        break;
      case 'store':
        table!.re[x] = u;
        if (table!.im) table!.im[x] = v;
        continue;
      case 'loop':
        for (let index = 0; index < x; index++) {
          re[target] = index;
          im[target] = 0;
          runLines(re, im, line.body);
        }
        continue;
      default:
        if (line.operation === 'divide' && !canDivide([x, y], [u, v]))
          re[line.gateSlot] = BREAKDOWN;
        [x, y] = rareOperation(line.operation, [x, y], [u, v]);
    }
    re[target] = x;
    im[target] = y;
  }
}

function sumOfProducts(a: Numbers, b: Numbers): Complex {
  let re = 0;
  let im = 0;
  for (let i = 0; i < a.re.length; i++) {
    re += a.im && b.im ? a.re[i] * b.re[i] - a.im[i] * b.im[i] : a.re[i] * b.re[i];
    if (a.im && b.im) im += a.re[i] * b.im[i] + a.im[i] * b.re[i];
  }
  return [re, im];
}

function rareOperation(operation: Line['operation'], a: Complex, b: Complex): Complex {
  switch (operation) {
    case 'neg':
      return [-a[0], -a[1]];
    case 'conj':
      return [a[0], -a[1]];
    case 'real':
      return [a[0], 0];
    case 'abs':
      return [modulus(a), 0];
    case 'sqrt':
      return root(a);
    default:
      return divOrZero(a, b);
  }
}
