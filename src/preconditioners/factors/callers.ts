// The factors that a caller has from `factorize`, as the preconditioner of another matrix. The CPU
// solves with them as they are at that moment, and a GPU with a copy from the time of set-up.
import { blockInverse, hostOperator } from '../../direct/inverse.js';
import { scaled, scaleInto } from '../../matrix/numbers.js';
import { optionError } from '../../option-checks.js';
import { negated, type Preconditioner, type SetupContext } from '../preconditioner.js';
import type { FactorSource } from '../spec.js';
import { requireOrder } from '../supplied.js';

export async function callersFactors(
  source: FactorSource,
  order: number,
  context: SetupContext,
): Promise<Preconditioner> {
  const [{ current: factors, version }, unit] = [source, 1 / context.scale];
  requireOrder({ rows: factors.rows, cols: factors.rows }, order, 'The preconditioner');
  const pause = async (): Promise<void> => {
    await context.pause();
    if (source.current !== factors || source.version !== version)
      throw optionError(
        'The factors got new values while a solver was setting them up. Await the solver first.',
      );
  };
  if (context.serial === false) await factors.makeBlocks(pause, context.memoryLimit ?? Infinity);
  const onHost = hostOperator((ys, xs, adjoint) => {
    source.current.solveAllInto(ys, xs, adjoint);
    for (const y of ys) scaleInto(y, y, unit);
  });
  const inverse: Preconditioner = {
    attach(space, width) {
      if (!space.parallel) return onHost;
      const blocks = source.current.blocks(space.backend.bindingBytes);
      const pivots = { inverse: scaled(blocks.inverse, unit), below: scaled(blocks.below, unit) };
      return blockInverse({ ...blocks, ...pivots }).attach(space, width);
    },
  };
  return context.definite && factors.negatives > 0 && factors.negatives + factors.nullity === order
    ? negated(inverse)
    : inverse;
}
