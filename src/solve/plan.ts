// One way to attack a linear system.
import type { MethodName } from '../drivers/registry.js';
import { optionError } from '../option-checks.js';
import type { Problem } from '../problem/problem.js';
import type { Recipe } from '../problem/recipes.js';
import type { Place } from '../problem/types.js';
import type { Ranked } from './auto/ranking.js';
import { isPlain, type Settings } from './options.js';
import type { Attempt } from './types.js';

export interface Plan extends Recipe, Partial<Pick<Ranked, 'cost' | 'onCpu'>> {
  /** The same for plans that can share set-up when the values of the matrix change. */
  readonly key: string;
  readonly restart: number;
  readonly settings: Settings;
  /** Steps without halving the residual after which the next plan takes over. */
  readonly patience: number;
  /** The caller's method does not suit the matrix, so its patience holds with no plan to follow. */
  readonly misfit?: boolean;
  /** The block method to use in place of `method` on several columns. */
  readonly blockMethod?: MethodName | undefined;
}

/** What a result says of the plan. */
export function describePlan(
  plan: Plan,
  { system }: Partial<Pick<Problem, 'system'>>,
): Omit<Attempt, keyof Place | 'iterations' | 'outcome'> {
  const { method, preconditioner, equilibrate = false, order } = plan;
  return {
    method,
    preconditioner: preconditioner.type,
    equilibrated: equilibrate,
    reordered: order !== undefined,
    setup: system?.setup ?? 'host',
  };
}

const ON_DEVICE: readonly MethodName[] = [
  'cg',
  'minres',
  'bicgstab',
  'gmres',
  'fgmres',
  'block-gmres',
];

export function runsOnDevice({ method, settings }: Plan): boolean {
  return isPlain(settings) && ON_DEVICE.includes(method);
}

/** Refuses a plan that cannot run without the host. */
export function requireDeviceOnly(plan: Plan, user: string): void {
  if (runsOnDevice(plan)) return;
  throw optionError(
    `${user} runs wholly on the device. That takes method 'auto', 'cg', 'minres', 'bicgstab', ` +
      "'gmres' or 'fgmres', without method options, smoothing or a stopping rule.",
  );
}
