// Breadth that would slow `npm test` down has the tag 'long'. `npm test` shows such tests as skipped,
// and `npm run test:long` runs them and no others.
import { describe, it } from 'vitest';

const withTag = (define) => (name, body) => define(name, { tags: ['long'] }, body);

const long = (define) =>
  Object.assign(withTag(define), { each: (cases) => withTag(define.each(cases)) });

/** `it`, but only in test:long. */
export const longIt = long(it);

/** `describe`, but only in test:long. */
export const longDescribe = long(describe);

/** `it`, but on a GPU only in test:long. */
export const longOnGpu = (backend) => (backend === 'cpu' ? it : longIt);

const byCase = (define) => (cases, isQuick) => (name, body) => {
  for (const one of cases) (isQuick(one) ? define : long(define)).each([one])(name, body);
};

/** `it.each`, but the cases that `isQuick` does not pick run only in test:long. */
export const itEach = byCase(it);

/** `describe.each`, but the cases that `isQuick` does not pick run only in test:long. */
export const describeEach = byCase(describe);

/** `itEach` on a GPU. On the CPU every case is quick. */
export const itEachOn = (backend, cases, isQuick) =>
  itEach(cases, (one) => backend === 'cpu' || isQuick(one));
