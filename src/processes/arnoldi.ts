import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { Dense, multiplyBy, range } from '../dense/matrix.js';
import { ORTHOGONALIZATION } from '../drivers/registry.js';
import { isRecord, KrylovError } from '../errors.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { largestPart, norm, unitScale } from '../matrix/numbers.js';
import type { Values, Vector } from '../matrix/values.js';
import { Arnoldi } from '../methods/gmres/arnoldi.js';
import { gramSchmidt } from '../methods/gmres/gram-schmidt.js';
import type { ArnoldiOptions } from '../methods/options.js';
import { checkOptions, optionError } from '../option-checks.js';
import { parseSystem } from '../operators/system-matrix.js';
import {
  inRange,
  parseStart,
  PROCESS_RULES,
  type ProcessEnding,
  type ProcessOptions,
  runProcess,
} from './run-process.js';

export type ArnoldiProcessOptions = ProcessOptions & ArnoldiOptions;

/** After k steps from p vectors, A·V[0 … kp − 1] = V·H and start = V[0 … p − 1]·R. */
export interface ArnoldiResult {
  /** (k + 1)·p vectors, each of length 1 and orthogonal to the others, or zero. */
  V: Vector[];
  /** Small matrices are arrays of rows. */
  H: Vector[];
  /** The coefficients of the starting vectors in the basis, as p rows. */
  R: Vector[];
  /** The steps that were taken. */
  steps: number;
  /** Why the process ended. */
  ending: ProcessEnding;
}

/** In roundoffs of its column of H: a subdiagonal block below this is noise. */
const CLOSED = 64;

/** The Arnoldi process from a vector, or its block form from an array of up to 8. */
export async function arnoldi(
  input: Matrix,
  start: Values | readonly Values[],
  given?: ArnoldiProcessOptions,
): Promise<ArnoldiResult> {
  const A = parseSystem(input);
  const rules = { ...PROCESS_RULES, orthogonalization: ORTHOGONALIZATION };
  const options = checkOptions(given, rules, 'arnoldi');
  const vectors =
    Array.isArray(start) && isRecord(start[0])
      ? start.map((vector, j) => parseStart(vector, `start[${j}]`, A))
      : [parseStart(start, 'start', A)];
  const width = vectors.length;
  if (width > MAX_BLOCK_WIDTH) {
    const message = `start has ${width} vectors, but a block takes at most ${MAX_BLOCK_WIDTH}.`;
    throw new KrylovError('invalid-vector', message);
  }
  const choice = gramSchmidt(options.orthogonalization);
  if (choice && width > 1)
    throw optionError("A block is orthogonalized by 'classical-twice' only.");

  return runProcess(A, vectors, options, ({ space, A: operator }, length) => {
    const process = new Arnoldi(space, { rows: A.rows, width, length, gramSchmidt: choice });
    process.recordSteps((step, j) =>
      step.apply(process.blocks(j + 1), operator, process.blocks(j)),
    );
    const open = space.record('open', (step) => process.open(step, 0));
    return async (running) => {
      vectors.forEach((vector, j) =>
        running.machine.upload(process.basis.column(j), inRange(vector)),
      );
      running.machine.run([open]);
      const blocks: Dense[] = [];
      let closed = false;
      await process.extend(running, 0, length, (block, index) => {
        blocks.push(block);
        const below = largestPart(block.rowsOf(block.rows - width, block.rows));
        closed = index > 0 && below <= CLOSED * space.roundoff * largestPart(block);
        return !closed;
      });
      const [R, ...columns] = blocks;
      vectors.forEach((vector, j) => multiplyBy(R.column(j), 1 / unitScale(norm(vector)), 0));
      const H = new Dense(blocks.length * width, columns.length * width);
      columns.forEach((block, j) =>
        H.place(range(0, block.rows), range(j * width, (j + 1) * width), block),
      );
      return {
        V: await running.vectors(process.blocks(0, blocks.length)),
        H: running.rows(H, running.scale),
        R: running.rows(R),
        steps: columns.length,
        ending: closed ? 'invariant-subspace' : 'complete',
      };
    };
  });
}
