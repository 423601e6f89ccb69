// From a blueprint to buffers and dispatches, without touching the device.
import { checkMemory } from '../backend.js';
import { type Blueprint, type Program, REGISTER_SLOTS } from '../program.js';
import { combineKernels, gramKernels } from './block-kernels.js';
import { bytesPerNumber, SLOT_BYTES } from './format.js';
import type { Dispatch, Target } from './kernel.js';
import { Layout } from './layout.js';
import { type PartialDots, passKernels } from './pass-kernels.js';
import { scalarKernel } from './scalar-kernel.js';
import { bytesOf, type SessionPlan } from './session.js';

export interface MachinePlan extends SessionPlan {
  readonly layout: Layout;
  readonly programs: ReadonlyMap<Program, Dispatch[]>;
  readonly bytes: number;
}

export const REGISTER_BYTES = REGISTER_SLOTS * SLOT_BYTES;
/** Two batches in flight, and one abandoned by the run before. */
const STATUS_READBACKS = 3;

export function planMachine(
  blueprint: Blueprint,
  target: Target,
  memoryLimit: number,
): MachinePlan {
  const layout = new Layout(blueprint, target);
  const programs = new Map(
    blueprint.programs.map((program) => [program, compile(program, layout)]),
  );
  const longestTable = Math.max(0, ...blueprint.tables.map(({ length }) => length));
  const statusBytes = REGISTER_BYTES + longestTable * bytesPerNumber(layout.format);
  const vectorBytes = blueprint.storages.map(
    ({ rows, precise }) => rows * bytesPerNumber({ ...layout.format, pair: precise }),
  );
  const plan = {
    buffers: layout.buffers(),
    dispatches: [...programs.values()].flat(),
    staging: [...Array<number>(STATUS_READBACKS).fill(statusBytes), Math.max(4, ...vectorBytes)],
  };
  return { ...plan, layout, programs, bytes: checkMemory(bytesOf(plan), memoryLimit) };
}

const NO_DOTS: PartialDots = { dots: 0, shares: 0 };

function compile({ stages }: Program, layout: Layout): Dispatch[] {
  let pending = NO_DOTS;
  return stages.flatMap((stage) => {
    const before = pending;
    pending = NO_DOTS;
    switch (stage.kind) {
      case 'pass': {
        const pass = passKernels(stage, layout);
        pending = pass;
        return pass.dispatches;
      }
      case 'scalars':
        return [scalarKernel(stage, layout, before)];
      case 'gram':
        return gramKernels(stage, layout);
      default:
        return combineKernels(stage, layout);
    }
  });
}
