// The diagnoses that several entry points give.
import type { Diagnosis, Arithmetic } from './types.js';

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
