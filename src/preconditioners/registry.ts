import { jacobi } from './jacobi.js';
import type { Setup } from './preconditioner.js';

export const PRECONDITIONERS = { none: undefined, jacobi } satisfies Record<
  string,
  Setup | undefined
>;

export type PreconditionerName = keyof typeof PRECONDITIONERS;
