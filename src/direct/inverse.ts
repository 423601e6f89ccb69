// Applies the inverse of a matrix by its complete factors. The CPU solves with them where they are,
// and a GPU gets them as dense blocks.
import type { FactorBlocks } from '../backends/factor-blocks.js';
import type { HostSolve } from '../backends/program.js';
import type { Block } from '../scheduler/block.js';
import { once, type Operator, type Attachable } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { CompleteFactors } from './factors.js';

export function inverseBy(factors: CompleteFactors): Attachable {
  return {
    attach: (space, width) =>
      space.parallel
        ? deviceOperator(space, width, factors.blocks(space.backend.bindingBytes))
        : hostOperator((ys, xs, adjoint) => factors.solveAllInto(ys, xs, adjoint)),
  };
}

/** This is for factors that only a GPU has. */
export function blockInverse(factors: FactorBlocks): Attachable {
  return { attach: (space, width) => deviceOperator(space, width, factors) };
}

/** Our own code can be trusted with the method's vectors, so nothing is copied. */
export function hostOperator(solve: HostSolve['solve'], adjoint: boolean = false): Operator {
  return {
    record: (step, target, source) =>
      step.stage({ kind: 'host-solve', solve, adjoint, source, target }),
    adjoint: () => hostOperator(solve, !adjoint),
  };
}

/** The solve takes its precision from its vectors, so those of another precision are copied. */
function deviceOperator(space: Workspace, width: number, factors: FactorBlocks): Operator {
  space.hasFactors = true;
  const single = space.singleFactors || !space.extended;
  const spare = once(() =>
    space.block('solve with factors', factors.lower.unknowns.length, width, {
      single,
      transient: true,
    }),
  );
  const suited = (vector: Block): Block =>
    vector.storage.precise === single ? spare().columns(0, vector.count) : vector;
  const operator = (adjoint: boolean): Operator => ({
    record(step, y, x) {
      const [target, source] = [suited(y), suited(x)];
      step.copy(source, x);
      step.stage({ kind: 'factors', factors, adjoint, source, target });
      step.copy(y, target);
    },
    adjoint: () => operator(!adjoint),
  });
  return operator(false);
}
