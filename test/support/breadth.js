// `npm test` runs every feature; `npm run test:long` reruns the files that import this one with
// all their cases.
import { inject, it } from 'vitest';

export const LONG = inject('long');

/** The cases that `isQuick` picks, or in test:long all of them. */
export const quickOrAll = (cases, isQuick) => (LONG ? cases : cases.filter(isQuick));

const leftOut = Object.assign(() => {}, { each: () => () => {} });

/** `it`, but only in test:long. */
export const longIt = LONG ? it : leftOut;

/** `it`, but on a GPU only in test:long. */
export const longOnGpu = (backend) => (backend === 'cpu' ? it : longIt);

/** All the cases on the CPU, and on a GPU those of `quickOrAll`. */
export const fewOnGpu = (backend, cases, isQuick) =>
  backend === 'cpu' ? cases : quickOrAll(cases, isQuick);
