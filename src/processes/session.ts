// Runs a Krylov process once on a back end, with its matrix scaled into range.
import { DEVICE_RULES, STOP_RULES } from '../api/options.js';
import { Placement, requireF32Range } from '../api/placement.js';
import {
  hostProduct,
  scaledSystem,
  type SystemMatrix,
  systemOperator,
} from '../api/system-matrix.js';
import type { DeviceOptions } from '../api/types.js';
import { type Dense, range } from '../dense/matrix.js';
import { KrylovError } from '../errors.js';
import { norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import { parseVector, toVector, type Vector } from '../matrix/values.js';
import type { ArnoldiRun } from '../methods/arnoldi.js';
import type { System } from '../methods/method.js';
import { integer, oneOf, type Rules } from '../option-checks.js';
import { Pacer } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import { Workspace } from '../scheduler/workspace.js';

export interface ProcessOptions extends DeviceOptions {
  /** Default 30, and never more than n. */
  steps?: number;
  /** Default 'extended'. A process has no residual to correct with, so there is no 'mixed'. */
  precision?: 'f32' | 'extended';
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

export interface Session extends ArnoldiRun {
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
export async function runProcess<Result>(
  A: SystemMatrix,
  inputs: readonly Numbers[],
  options: ProcessOptions,
  build: (system: System, steps: number) => (session: Session) => Promise<Result>,
): Promise<Result> {
  const { steps = 30, precision = 'extended', signal } = options;
  signal?.throwIfAborted();
  const placement = new Placement(options, {}, Boolean(A.free));
  await placement.choose(A);
  const product = hostProduct(A, placement);
  const scale = unitScale(await product.size().finally(() => product.release()));
  if (placement.gpu) requireF32Range(A);
  const complex = [A.values, ...inputs].some(({ im }) => im);
  // A caller's shader has no float pairs to offer.
  const extended = precision === 'extended' && !A.free;
  const space = new Workspace(placement.backend, { complex, extended });
  const system = { space, A: systemOperator(space, scaledSystem(A, scale)), M: undefined };
  const run = build(system, Math.min(steps, A.rows));
  const machine = await placement.load(space);
  const inField = ({ re, im }: Numbers): Vector => toVector({ re, im: complex ? im : undefined });
  return run({
    machine,
    signal,
    scale,
    pacer: new Pacer(),
    afterBatch() {},
    async vectors(block) {
      const vectors: Vector[] = [];
      for (const j of range(0, block.count))
        vectors.push(inField(await machine.download(block.column(j))));
      return vectors;
    },
    rows: (matrix, divisor = 1) =>
      range(0, matrix.rows).map((i) => inField(scaled(matrix.rowsOf(i, i + 1), 1 / divisor))),
  }).finally(() => machine.destroy());
}
