// Inverses of diagonals, of diagonal blocks and of small matrices, made on the device.
import diagonal from '../../../../shaders/set-up/diagonal.wgsl?raw';
import { indexRange } from '../../../matrix/rearrange.js';
import { floatBits } from '../format.js';
import { clear, newMatrix, type NewMatrix } from './matrices.js';
import type { DeviceArray, DeviceMatrix, DeviceWork } from './work.js';

export const POWER_STEPS = 12;
/** One thread inverts a block. */
export const LARGEST_BLOCK = 16;

/** Holds what a level knows of its diagonal, apart from its matrix. */
export interface DiagonalContext {
  /** This is the size that each entry would have without cancellation. The finest level sets its own. */
  readonly reference: DeviceArray;
  readonly finest: boolean;
  /** These are positive where a singular matrix is tied down. */
  readonly anchors: DeviceArray;
}

export function finestContext(
  work: DeviceWork,
  rows: number,
  anchors?: Float64Array,
): DiagonalContext {
  const [reference, marks] = ['diagonal sizes', 'anchors'].map((label) =>
    work.array('f32', rows, label),
  );
  if (anchors) work.write(marks, Float32Array.from(anchors, Math.sign));
  return { reference, anchors: marks, finest: true };
}

/** Gives D⁻¹, and if `bounded` also D⁻¹ over a bound on the eigenvalues of D⁻¹A. */
export function invertDiagonal(
  work: DeviceWork,
  a: DeviceMatrix,
  context: DiagonalContext,
  bounded?: { hermitian: boolean },
): { inverse: DeviceArray; damped: DeviceArray } {
  const vector = (label: string): DeviceArray => work.array('f32', a.rows, label);
  const [inverse, damped] = [vector('inverse diagonal'), vector('damped inverse diagonal')];
  const steps = bounded?.hermitian ? POWER_STEPS : 0;
  const iterates = steps > 0 ? [damped, vector('power iterate')] : [];
  const norms = work.array('u32', steps + 1, 'eigenvalue bounds');
  work.withValues(() => {
    clear(work, norms);
    work.run(diagonal, 'invert', a.rows, {
      a,
      ...context,
      singular: work.singular,
      inverse,
      start: damped,
      norms,
    });
    for (let step = 1; step <= steps; step++) {
      const [x, y] = [iterates[1 - (step % 2)], iterates[step % 2]];
      work.run(diagonal, 'power_step', a.rows, { a, inverse, x, y, norms, step });
    }
    if (bounded) work.run(diagonal, 'normalize', a.rows, { inverse, norms, damped, steps });
  });
  return { inverse, damped };
}

/** `failed` is set if a block needs pivoting. */
export function invertBlocks(
  work: DeviceWork,
  a: DeviceMatrix,
  size: number,
): { inverse: NewMatrix; failed: DeviceArray } {
  const { rows } = a;
  const rest = rows % size;
  const inverse = newMatrix(work, 'inverse blocks', [rows, rows, (rows - rest) * size + rest ** 2]);
  const { pattern, base, values: blocks } = inverse;
  const failed = work.array('u32', 1, 'failure flag');
  work.withValues(() =>
    work.run(diagonal, 'invert_blocks', Math.ceil(rows / size), {
      a,
      pattern,
      blocks,
      failed,
      size,
      rows,
      base,
    }),
  );
  return { inverse, failed };
}

/** `sign` is that of the diagonal. */
export function invertCoarsest(
  work: DeviceWork,
  a: DeviceMatrix,
  { anchors, reference }: DiagonalContext,
  sign: number,
): NewMatrix {
  const { rows } = a;
  const inverse = newMatrix(work, 'coarsest inverse', [rows, rows, rows * rows]);
  work.write(
    inverse.pattern,
    indexRange(0, rows + 1).map((row) => row * rows),
  );
  work.write(
    inverse.pattern,
    indexRange(0, rows * rows).map((k) => k % rows),
    inverse.base,
  );
  work.withValues(() =>
    work.run(diagonal, 'invert_coarsest', 1, {
      a,
      anchors,
      reference,
      singular: work.singular,
      inverse: inverse.values,
      rows,
      sign: floatBits(sign),
    }),
  );
  return inverse;
}
