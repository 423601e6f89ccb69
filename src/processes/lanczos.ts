// The short-recurrence processes, with every basis vector kept.
import type { Operand } from '../backends/program.js';
import { Dense, range } from '../dense/matrix.js';
import type { Matrix } from '../matrix/linear-operator.js';
import type { Numbers } from '../matrix/numbers.js';
import { requireHermitian } from '../matrix/survey.js';
import type { Values, Vector } from '../matrix/values.js';
import { HermitianLanczos } from '../methods/hermitian/lanczos.js';
import type { System } from '../methods/system.js';
import { parseSystem, type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import { CHECKED_LATER, checkOptions, oneOf } from '../option-checks.js';
import { runBatches } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import {
  inRange,
  parseStart,
  PROCESS_RULES,
  type ProcessEnding,
  type ProcessOptions,
  type ProcessRun,
  runProcess,
} from './run-process.js';
import * as twoSided from '../methods/two-sided/lanczos.js';

export interface TwoSidedOptions extends ProcessOptions {
  /** The first vector of the left basis. Default: the start. */
  shadow?: Values;
}

/** After k steps, A·V[0 … k − 1] = V·T. */
export interface LanczosResult {
  /** k + 1 vectors, which rounding takes away from orthogonality as the process goes on. */
  V: Vector[];
  /** Tridiagonal, as k + 1 rows. */
  T: Vector[];
  /** The steps that were taken. */
  steps: number;
  /** Why the process ended. */
  ending: ProcessEnding;
}

export interface TwoSidedResult extends LanczosResult {
  /** The left basis: WᴴV = I, or a diagonal matrix for `bicv`. */
  W: Vector[];
}

export interface BicvResult extends TwoSidedResult {
  /** T = L·U, with L lower bidiagonal and U unit upper bidiagonal. */
  L: Vector[];
  /** The upper factor of T. */
  U: Vector[];
}

type LanczosProcess = Pick<twoSided.TwoSidedProcess, 'v' | 'start' | 'expand' | 'shift'> &
  Partial<twoSided.TwoSidedProcess> & { coupling?: Operand };

/** The state of the device is 1 more than the index of its ending. */
const ENDINGS = ['complete', 'lanczos-breakdown', 'pivot-breakdown', 'invariant-subspace'] as const;
const RUNNING = 1;
/** In roundoffs of its column of T: a subdiagonal entry below this is noise. */
const CLOSED = 256;

/** The three-term Lanczos process for a real symmetric or Hermitian matrix. */
export async function lanczos(
  input: Matrix,
  start: Values,
  options?: ProcessOptions,
): Promise<LanczosResult> {
  const A = parseSystem(input);
  const checked = checkOptions(options, PROCESS_RULES, 'lanczos');
  if (hasEntries(A)) requireHermitian(A, 'lanczos', 'Use twoSidedLanczos or arnoldi.');
  const create = (system: System, r: Block): LanczosProcess => new HermitianLanczos(system, r);
  const { W: _, ...result } = await run(A, start, checked, create, tridiagonal);
  return result;
}

/** With `scaling: 'classical'` each v shares its scaling with its w; by default it has length 1. */
export async function twoSidedLanczos(
  A: Matrix,
  start: Values,
  options?: TwoSidedOptions & {
    /** 'normalized', the default, gives each v length 1. 'classical' scales v and w alike. */
    scaling?: 'normalized' | 'classical';
  },
): Promise<TwoSidedResult> {
  const scaling = oneOf(['normalized', 'classical']);
  const rules = { ...PROCESS_RULES, shadow: CHECKED_LATER, scaling };
  const checked = checkOptions(options, rules, 'twoSidedLanczos');
  const create = (system: System, r: Block): LanczosProcess =>
    twoSided.twoSidedLanczos(system, r, checked.scaling === 'classical');
  return run(parseSystem(A), start, checked, create, tridiagonal);
}

/** The two-sided process in coupled two-term recurrences, which give the factors of T. */
export async function bicv(
  A: Matrix,
  start: Values,
  options?: TwoSidedOptions,
): Promise<BicvResult> {
  const checked = checkOptions(options, { ...PROCESS_RULES, shadow: CHECKED_LATER }, 'bicv');
  return run(parseSystem(A), start, checked, twoSided.coupledLanczos, (L, U, running) => ({
    ...tridiagonal(L.times(U), U, running),
    L: running.rows(L, running.scale),
    U: running.rows(U),
  }));
}

function tridiagonal(T: Dense, _: Dense, running: ProcessRun): { T: Vector[] } {
  return { T: running.rows(T, running.scale) };
}

function run<Small>(
  A: SystemMatrix,
  input: Values,
  options: TwoSidedOptions,
  create: (system: System, r: Block) => LanczosProcess,
  present: (band: Dense, U: Dense, running: ProcessRun) => Small,
): Promise<Small & Omit<TwoSidedResult, 'T'>> {
  const start = parseStart(input, 'start', A);
  const shadow = options.shadow === undefined ? start : parseStart(options.shadow, 'shadow', A);
  return runProcess(A, [start, shadow], options, (system, length) => {
    const { space } = system;
    const r = space.block('start', A.rows);
    const process = create(system, r);
    const bases = [process.v, process.w ?? []].flat().map((latest) => ({
      latest,
      all: space.block('basis', A.rows, length + 1, { width: 1 }),
    }));
    const table = space.table('columns', 4 * length);
    const [state, steps, closed] = space.registers(3);
    const begin = space.record('begin', (step) => {
      step.assign(state, RUNNING);
      step.when(state, RUNNING, () => process.start(step));
    });
    const iterate = space.record('iterate', (step) =>
      step.when(state, RUNNING, () => {
        const column = process.expand(step);
        const { above, diagonal, below } = column;
        const size = diagonal
          .abs()
          .add(below)
          .add(typeof above === 'number' ? 0 : above.abs());
        step.assign(closed, below.above(size.mul(CLOSED * space.roundoff)).not());
        const entries = [process.coupling ?? 0, above, diagonal, closed.select(0, below)];
        entries.forEach((entry, i) => step.store(table, steps.mul(4).add(i), entry));
        step.assign(steps, steps.add(1));
        process.shift(step, { ...column, below: closed.select(0, below) });
      }),
    );
    const keep = range(0, length + 1).map((j) =>
      space.record(`keep vector ${j}`, (step) =>
        step.when(state, RUNNING, () => {
          for (const { latest, all } of bases) step.copy(all.column(j), latest);
          const obstacle = closed.select(
            ENDINGS.indexOf('invariant-subspace'),
            process.obstacle ?? 0,
          );
          step.assign(state, obstacle.add(RUNNING));
        }),
      ),
    );

    return async (running) => {
      const { machine } = running;
      machine.upload(r, inRange(start));
      if (process.shadow) machine.upload(process.shadow, inRange(shadow));
      machine.run([begin, keep[0]]);
      const last = await runBatches(running, {
        typicalStep: iterate,
        steps: length,
        submit(first, end) {
          machine.run(keep.slice(first + 1, end + 1).flatMap((program) => [iterate, program]));
          return machine.read({ table, start: 0, end: table.length });
        },
        inspect: (snapshot) => snapshot.get(state) === RUNNING,
      });
      const taken = last.get(steps);
      const [V, W] = [await running.vectors(bases[0].all.columns(0, taken + 1)), bases[1]];
      return {
        V,
        W: W ? await running.vectors(W.all.columns(0, taken + 1)) : V,
        ...present(...smallMatrices(last.entries, length, taken), running),
        steps: taken,
        ending: ENDINGS[last.get(state) - RUNNING],
      };
    };
  });
}

/** Each step has left its entry of U above the diagonal, and then its three of the band. */
function smallMatrices(entries: Numbers, length: number, steps: number): [band: Dense, U: Dense] {
  const stored = Dense.from(4, length, entries);
  const [band, U] = [new Dense(steps + 1, steps), Dense.identity(steps)];
  for (let j = 0; j < steps; j++) {
    if (j > 0) U.set(j - 1, j, stored.at(0, j));
    for (let i = j > 0 ? -1 : 0; i <= 1; i++) band.set(j + i, j, stored.at(i + 2, j));
  }
  return [band, U];
}
