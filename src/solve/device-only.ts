// Which plans can run without the host, as a recorded solve and an inner solver must.
import type { MethodName } from '../drivers/registry.js';
import { optionError } from '../option-checks.js';
import type { SolvePlan } from '../planner/plan.js';
import { isPlain, type Settings } from './options.js';

const ON_DEVICE: readonly MethodName[] = [
  'cg',
  'minres',
  'bicgstab',
  'gmres',
  'fgmres',
  'block-gmres',
  'direct',
];

export function runsOnDevice({ method }: SolvePlan, settings: Settings): boolean {
  return isPlain(settings) && ON_DEVICE.includes(method);
}

/** Refuses a plan that cannot run without the host. */
export function requireDeviceOnly(plan: SolvePlan, settings: Settings, user: string): void {
  if (runsOnDevice(plan, settings)) return;
  throw optionError(
    `${user} runs wholly on the device. That takes method 'auto', 'direct', 'cg', 'minres', ` +
      "'bicgstab', 'gmres' or 'fgmres', without method options, smoothing or a stopping rule.",
  );
}
