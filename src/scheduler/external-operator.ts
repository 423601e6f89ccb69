import { KrylovError } from '../errors.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { Block } from './block.js';
import { once, type MatrixOperator } from './operator.js';
import type { Step } from './step.js';
import type { Workspace } from './workspace.js';

/**
 * `scale` times a caller's operator. The caller's code sees two vectors of its own, so it cannot
 * disturb the method's, and it needs no gate.
 */
export function externalOperator(
  space: Workspace,
  operator: LinearOperator,
  scale: number,
): MatrixOperator {
  if (space.parallel && space.complex && !operator.complex) {
    throw new KrylovError(
      'invalid-matrix',
      'On WebGPU, a complex system needs an operator with complex: true.',
    );
  }
  const vector = (label: string, rows: number): Block =>
    space.block(label, rows, 1, { single: true });
  const direction = (adjoint: boolean): MatrixOperator => {
    const name = `${space.parallel ? 'encode' : 'apply'}${adjoint ? 'Adjoint' : ''}` as const;
    if (!operator[name]) {
      const where = space.parallel ? 'WebGPU' : 'the CPU back end';
      throw new KrylovError(
        'invalid-matrix',
        `This solve runs on ${where} and needs the operator's ${name} function, which it lacks.`,
      );
    }
    const [rows, cols] = adjoint ? [operator.cols, operator.rows] : [operator.rows, operator.cols];
    const [source, target] = [vector('operator input', cols), vector('operator output', rows)];
    const record = (step: Step, y: Block, x: Block, b?: Block): void => {
      for (let j = 0; j < x.count; j++) {
        step.copy(source, x.column(j));
        step.stage({ kind: 'external', operator, adjoint, source, target });
        if (b) step.sum(y.column(j), [1, b.column(j)], [-scale, target]);
        else step.sum(y.column(j), [scale, target]);
      }
    };
    return {
      record,
      residual: record,
      adjoint: () => (adjoint ? forward() : backward()),
    };
  };
  const [forward, backward] = [once(() => direction(false)), once(() => direction(true))];
  return forward();
}
