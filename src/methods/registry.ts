import { bicgstab } from './bicgstab.js';
import { cg } from './cg.js';
import { gmres } from './gmres.js';
import type { Method } from './method.js';
import { minres } from './minres.js';
import { iterateRecurrence } from './recurrence-driver.js';

const methods = {
  cg: { hermitian: true, build: (problem) => iterateRecurrence(problem, cg) },
  minres: { hermitian: true, build: (problem) => iterateRecurrence(problem, minres) },
  bicgstab: { build: (problem) => iterateRecurrence(problem, bicgstab) },
  gmres: { build: (problem) => gmres(problem, false) },
  fgmres: { flexible: true, build: (problem) => gmres(problem, true) },
  'block-gmres': { block: true, build: (problem) => gmres(problem, false) },
} satisfies Record<string, Method>;

export type MethodName = keyof typeof methods;

/** Every linear solver method. The conformance suite runs over this table. */
export const METHODS: Readonly<Record<MethodName, Method>> = methods;
