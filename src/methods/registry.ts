import { bicgstab } from './bicgstab.js';
import { cg } from './cg.js';
import type { Method } from './method.js';
import { minres } from './minres.js';
import type { RecurrenceMethod } from './recurrence.js';

function recurrence(method: RecurrenceMethod): Method['load'] {
  return async () => {
    const { iterateRecurrence } = await import('./recurrence-driver.js');
    return (problem) => iterateRecurrence(problem, method);
  };
}

function restarted(flexible: boolean): Method['load'] {
  return async () => {
    const { gmres } = await import('./gmres.js');
    return (problem) => gmres(problem, flexible);
  };
}

const methods = {
  cg: { hermitian: true, load: recurrence(cg) },
  minres: { hermitian: true, load: recurrence(minres) },
  bicgstab: { load: recurrence(bicgstab) },
  gmres: { load: restarted(false) },
  fgmres: { flexible: true, load: restarted(true) },
  'block-gmres': { block: true, load: restarted(false) },
} satisfies Record<string, Method>;

export type MethodName = keyof typeof methods;

/** Every linear solver method. The conformance suite runs over this table. */
export const METHODS: Readonly<Record<MethodName, Method>> = methods;
