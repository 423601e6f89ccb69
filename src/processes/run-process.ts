// Runs a Krylov process once on a back end, with its matrix scaled into range.
import { type Dense, range } from '../dense/matrix.js';
import { KrylovError } from '../errors.js';
import { norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import { parseVector, toVector, type Vector } from '../matrix/values.js';
import type { ArnoldiRun } from '../methods/gmres/arnoldi.js';
import type { System } from '../methods/system.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import { integer, oneOf, type Rules } from '../option-checks.js';
import { DEVICE_RULES, STOP_RULES } from '../problem/options.js';
import { withPrepared } from '../problem/prepare.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { Problem } from '../problem/problem.js';
import type { DeviceOptions, Place } from '../problem/types.js';
import type { Block } from '../scheduler/block.js';

export interface ProcessOptions extends DeviceOptions {
  /** The steps to take. Default 30, and never more than n. */
  steps?: number;
  /**
   * The arithmetic on WebGPU.
   * Default 'extended'. A process has no residual to correct with, so there is no 'mixed'.
   */
  precision?: 'f32' | 'extended';
  /** Aborting it ends the work, and the call rejects with its reason. */
  signal?: AbortSignal;
}

export type ProcessEnding =
  'complete' | 'invariant-subspace' | 'lanczos-breakdown' | 'pivot-breakdown';

export const PROCESS_RULES: Rules<ProcessOptions> = {
  steps: integer(1, 4095),
  ...DEVICE_RULES,
  precision: oneOf(['f32', 'extended']),
  signal: STOP_RULES.signal,
};

export interface ProcessRun extends ArnoldiRun {
  /** The factor by which the process sees A enlarged. */
  readonly scale: number;
  vectors(block: Block): Promise<Vector[]>;
  /** A small matrix as its rows, divided by `divisor`. */
  rows(matrix: Dense, divisor?: number): Vector[];
}

export function parseStart(input: unknown, name: string, A: SystemMatrix): Numbers {
  const vector = parseVector(input, name, A.rows);
  if (norm(vector) > 0) return vector;
  throw new KrylovError('invalid-vector', `${name} is zero, so it spans no Krylov space.`);
}

export function inRange(vector: Numbers): Numbers {
  return scaled(vector, unitScale(norm(vector)));
}

/** `build` records the process, and gives the function that runs it. */
export function runProcess<Result>(
  A: SystemMatrix,
  inputs: readonly Numbers[],
  options: ProcessOptions,
  build: (system: System, steps: number) => (running: ProcessRun) => Promise<Result>,
): Promise<Result> {
  const { steps = 30, precision = 'extended' } = options;
  const problem = new Problem(A, { ...options, precision }, { vectors: inputs });
  const inField = ({ re, im }: Numbers): Vector =>
    toVector({ re, im: problem.complex ? im : undefined });
  const runAt = (prepared: PreparedProblem, place: Place): Promise<Result> => {
    const system = { ...prepared.workspace(place), M: undefined };
    const work = build(system, Math.min(steps, A.rows));
    return prepared.run(system.space, (run) =>
      work({
        ...run,
        scale: prepared.scale,
        afterBatch() {},
        async vectors(block) {
          const vectors: Vector[] = [];
          for (const j of range(0, block.count))
            vectors.push(inField(await run.machine.download(block.column(j))));
          return vectors;
        },
        rows: (matrix, divisor = 1) =>
          range(0, matrix.rows).map((i) => inField(scaled(matrix.rowsOf(i, i + 1), 1 / divisor))),
      }),
    );
  };
  return withPrepared(problem, undefined, async (prepared) => {
    let result: Result | undefined;
    const attempt = async (place: Place): Promise<'converged'> => {
      result = await runAt(prepared, place);
      return 'converged';
    };
    await prepared.escalate(attempt, () => 0);
    return result!;
  });
}
