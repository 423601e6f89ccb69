// The diagnoses that several entry points give.
import type { Subspace } from '../rank/subspace.js';
import { once } from '../scheduler/operator.js';
import type { Diagnosis, Arithmetic } from './types.js';

/** Adds the unknowns that a null space moves. They may be millions, so they are listed when first read. */
export function withUnknowns(diagnosis: Diagnosis, nullVectors: Subspace | undefined): Diagnosis {
  if (!nullVectors) return diagnosis;
  const listed = once(() => nullVectors.movedUnknowns());
  return {
    ...diagnosis,
    get unknowns() {
      return listed();
    },
  };
}

export function inconsistent(share: number): Diagnosis {
  return {
    code: 'inconsistent',
    message:
      `The matrix is singular and ${share.toExponential(1)} of b lies outside its range, so there is ` +
      'only a least-squares solution. Balance the load, add a boundary value, or give the option ' +
      'nullSpace to solve for the rest of b.',
  };
}

export function precisionLimit(precision: Arithmetic): Diagnosis {
  const [name, cure] =
    precision === 'f64'
      ? ['f64', '']
      : precision === 'f32'
        ? ['f32', ", or use precision 'mixed' with an assembled matrix"]
        : ['float pairs', ", or use backend 'cpu'"];
  return {
    code: 'precision-limit',
    message: `The result is as accurate as ${name} allows for this problem. Raise rtol${cure}.`,
  };
}
