// Generates the kernel that runs a stage of scalar instructions.
import functions from '../../../shaders/arithmetic/functions.wgsl?raw';
import reduce from '../../../shaders/reduce.wgsl?raw';
import scalars from '../../../shaders/scalars.wgsl?raw';
import {
  type BinaryOperator,
  BREAKDOWN,
  type Operand,
  type ScalarInstruction,
  type ScalarStage,
  slotsRead,
  slotsWritten,
  type Table,
  type UnaryOperator,
} from '../program.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';
import type { PartialDots } from './pass-kernels.js';

const FUNCTIONS: Record<UnaryOperator | BinaryOperator, string> = {
  neg: '-',
  conj: 'conj',
  real: 'real_part',
  abs: 'modulus',
  sqrt: 'root',
  add: 'add',
  sub: 'sub',
  mul: 'mul',
  divOrZero: 'div_or_zero',
  less: 'less',
};

export function scalarKernel(
  { instructions }: ScalarStage,
  layout: Layout,
  { dots, shares }: PartialDots,
): Dispatch {
  const kernel = new Kernel('scalars', layout.target, layout.format);
  if (dots === 0 || layout.target.profile.reduction === 'serial') kernel.workgroupSize = 1;
  kernel.include(functions, reduce, scalars);
  kernel.bindScalars(layout.scalars, 'write');
  kernel.parameters({ shares });
  if (dots > 0) kernel.bind('partials', 'vec4f', layout.partialSums(), 'read');

  const tables: Table[] = [];
  const entry = (table: Table, index: string): string => {
    if (!tables.includes(table)) {
      kernel.bind(`table${tables.push(table) - 1}`, 'Num', layout.table(table), 'write');
    }
    return `table${tables.indexOf(table)}[u32(lead(${index}))]`;
  };
  const name = (operand: Operand): string =>
    typeof operand === 'number' ? kernel.operand(operand) : `s${operand.slot}`;

  // Only lasting effects wait for the gate. A temporary behind a closed gate is never used.
  const statement = (instruction: ScalarInstruction): string => {
    const { gate } = instruction;
    const inputs = instruction.inputs.map(name);
    const open = `lead(s${gate.slot}) == ${gate.value}`;
    if (instruction.kind === 'store') {
      return `if (${open}) { ${entry(instruction.table, inputs[0])} = ${inputs[1]}; }`;
    }
    const target = name(instruction.target);
    switch (instruction.kind) {
      case 'collect':
        return `${target} = dots[${instruction.index}];`;
      case 'load':
        return `${target} = ${entry(instruction.table, inputs[0])};`;
      case 'select':
        return `${target} = select(${inputs[2]}, ${inputs[1]}, lead(${inputs[0]}) != 0.0);`;
      case 'assign':
        return `${target} = select(${target}, ${inputs[0]}, ${open});`;
      case 'divide':
        return (
          `${target} = div_or_zero(${inputs.join(', ')});\n` +
          `s${gate.slot} = select(s${gate.slot}, from_f32(${BREAKDOWN}), (${open}) & !can_divide(${inputs.join(', ')}));`
        );
      case 'loop':
        return (
          `for (var i = 0.0; ${open} && i < lead(${inputs[0]}); i += 1.0) {\n` +
          `${target} = from_f32(i);\n${instruction.body.map(statement).join('\n')}\n}`
        );
      default:
        return `${target} = ${FUNCTIONS[instruction.operator]}(${inputs.join(', ')});`;
    }
  };

  const written = new Set(instructions.flatMap(slotsWritten));
  const touched = new Set([...instructions.flatMap(slotsRead), ...written]);
  const recurrence = [
    ...[...touched].map((slot) => `var s${slot} = from_slot(scalars[${slot}]);`),
    ...instructions.map(statement),
    ...[...written].map((slot) => `scalars[${slot}] = to_slot(s${slot});`),
  ];
  kernel.define({ DOTS: dots, HAS_DOTS: dots > 0, RECURRENCE: recurrence.join('\n') });
  return kernel.finish(0);
}
