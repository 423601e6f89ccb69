// From a blueprint to buffers and dispatches, without touching the device.
import { checkMemory } from '../backend.js';
import {
  type Blueprint,
  type External,
  type Program,
  REGISTER_SLOTS,
  type Stage,
} from '../program.js';
import { chooseFolds, type Fold } from './folding.js';
import { bytesPerNumber, SLOT_BYTES } from './format.js';
import type { Target } from './kernel.js';
import { Layout, type PartialDots } from './layout.js';
import { passKernels } from './pass-kernels.js';
import { scalarKernel } from './scalar-kernel.js';
import { bytesOf, type Command, type ExternalCall, type SessionPlan } from './session.js';
import { wholeStageKernels } from './whole-stages.js';

export interface MachinePlan extends SessionPlan {
  readonly layout: Layout;
  readonly programs: ReadonlyMap<Program, Command[]>;
  readonly bytes: number;
}

export const REGISTER_BYTES = REGISTER_SLOTS * SLOT_BYTES;
/** Two batches in flight, and one abandoned by the run before. */
const STATUS_READBACKS = 3;
/** A guess at the cost of a caller's operator, in vectors moved. */
const EXTERNAL_TRANSFERS = 32;

export function planMachine(
  blueprint: Blueprint,
  target: Target,
  memoryLimit: number,
  /** Whether the host will read vectors back, which takes room for one. */
  downloads: boolean = true,
): MachinePlan {
  const layout = new Layout(blueprint, { ...target, lanes: blueprint.lanes });
  const stages = new Map<Stage, Command[]>();
  const uses = new Map<Stage, number>();
  for (const stage of blueprint.programs.flatMap((program) => program.stages))
    uses.set(stage, (uses.get(stage) ?? 0) + 1);
  const foldsOf = (program: Program): Set<number> =>
    chooseFolds(program, layout, (stage) => uses.get(stage)! > 1);
  const programs = new Map(
    blueprint.programs.map((program) => [
      program,
      compile(program, layout, stages, foldsOf(program)),
    ]),
  );
  const longestTable = Math.max(0, ...blueprint.tables.map(({ length }) => length));
  const statusBytes =
    blueprint.lanes * (REGISTER_BYTES + longestTable * bytesPerNumber(layout.format));
  const vectorBytes = blueprint.storages.map(
    ({ rows, precise }) => rows * bytesPerNumber({ ...layout.format, pair: precise }),
  );
  const downloadBytes = Math.max(4, ...(downloads ? vectorBytes : []));
  const prefetchBytes = blueprint.singleFactors ? downloadBytes : 0;
  const plan = {
    buffers: layout.buffers(),
    dispatches: [...stages.values()].flat().filter((command) => 'code' in command),
    staging: [...Array<number>(STATUS_READBACKS).fill(statusBytes + prefetchBytes), downloadBytes],
  };
  return { ...plan, layout, programs, bytes: checkMemory(bytesOf(plan), memoryLimit) };
}

const NO_DOTS: PartialDots = { dots: 0, shares: 0, first: 0 };

/** `known` holds the stages compiled so far, since programs share those of routines. */
function compile(
  { stages }: Program,
  layout: Layout,
  known: Map<Stage, Command[]>,
  folds: Set<number>,
): Command[] {
  let [pending, bank] = [NO_DOTS, 0];
  let fold: Fold | undefined;
  const compileStage = (stage: Stage, before: PartialDots, index: number): Command[] => {
    switch (stage.kind) {
      case 'pass': {
        const pass = passKernels(stage, layout, bank, fold);
        [pending, bank, fold] = [pass, fold ? 1 - bank : bank, undefined];
        return pass.dispatches;
      }
      case 'scalars':
        if (!folds.has(index)) return [scalarKernel(stage, layout, before)];
        fold = { stage, before };
        return [];
      case 'external':
        return [externalCall(stage, layout)];
      case 'host-solve':
        throw new Error('A GPU takes factors as blocks.');
      default:
        return wholeStageKernels(stage, layout);
    }
  };
  return stages.flatMap((stage, index) => {
    const before = pending;
    pending = NO_DOTS;
    const commands = known.get(stage) ?? compileStage(stage, before, index);
    known.set(stage, commands);
    return commands;
  });
}

function externalCall(
  { operator, adjoint, source, target }: External,
  layout: Layout,
): ExternalCall {
  const [x, y] = [layout.columns(source), layout.columns(target)];
  return {
    x: x.buffer,
    y: y.buffer,
    encode: (...parameters) => operator[adjoint ? 'encodeAdjoint' : 'encode']?.(...parameters),
    work: EXTERNAL_TRANSFERS * y.size,
  };
}
