// Interprets scalar instructions, since a Content-Security-Policy may forbid generated code.
import {
  type BinaryOperator,
  BREAKDOWN,
  type ScalarInstruction,
  type UnaryOperator,
} from '../program.js';
import {
  add,
  canDivide,
  type Complex,
  conj,
  divOrZero,
  modulus,
  mul,
  neg,
  root,
  sub,
} from '../../dense/complex.js';
import { type CpuMemory, entryOf, setEntry } from './memory.js';

const OPERATORS: Record<UnaryOperator | BinaryOperator, (a: Complex, b: Complex) => Complex> = {
  neg,
  conj,
  real: (a) => [a[0], 0],
  abs: (a) => [modulus(a), 0],
  sqrt: root,
  add,
  sub,
  mul,
  divOrZero,
  less: (a, b) => [Number(a[0] < b[0]), 0],
};

export function runScalars(memory: CpuMemory, instructions: readonly ScalarInstruction[]): void {
  for (const instruction of instructions) {
    if (memory.isOpen(instruction.gate)) runInstruction(memory, instruction);
  }
}

function runInstruction(memory: CpuMemory, instruction: ScalarInstruction): void {
  const [a, b, c] = instruction.inputs.map((input) => memory.value(input));
  switch (instruction.kind) {
    case 'collect':
      // The pass has written its inner products already.
      return;
    case 'store':
      return setEntry(memory.table(instruction.table), a[0], b);
    case 'load':
      return memory.assign(instruction.target, entryOf(memory.table(instruction.table), a[0]));
    case 'assign':
      return memory.assign(instruction.target, a);
    case 'select':
      return memory.assign(instruction.target, a[0] === 0 ? c : b);
    case 'divide':
      if (!canDivide(a, b)) memory.assign(instruction.gate, [BREAKDOWN, 0]);
      return memory.assign(instruction.target, divOrZero(a, b));
    case 'loop':
      for (let index = 0; index < a[0]; index++) {
        memory.assign(instruction.target, [index, 0]);
        runScalars(memory, instruction.body);
      }
      return;
    default:
      return memory.assign(instruction.target, OPERATORS[instruction.operator](a, b));
  }
}
