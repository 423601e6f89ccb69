import { jacobi } from './jacobi.js';
import type { Setup } from './preconditioner.js';

const setups = { none: undefined, jacobi } satisfies Record<string, Setup | undefined>;

export type PreconditionerName = keyof typeof setups;

export const PRECONDITIONERS: Readonly<Record<PreconditionerName, Setup | undefined>> = setups;
