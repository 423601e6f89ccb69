// Sets a preconditioner up. All but the simplest load on demand.
import type { Csr } from '../matrix/csr.js';
import { jacobi } from './jacobi.js';
import type { Preconditioner, SetupContext } from './preconditioner.js';
import type { Spec } from './spec.js';
import { supplied } from './supplied.js';

export async function setUp(
  spec: Spec,
  A: Csr,
  context: SetupContext,
): Promise<Preconditioner | undefined> {
  switch (spec.type) {
    case 'none':
      return undefined;
    case 'jacobi':
      return jacobi(A, context);
    case 'matrix':
    case 'operator':
      return supplied(spec, A, context);
    case 'block-jacobi':
      return (await import('./block-jacobi.js')).blockJacobi(A, spec.blockSize);
    case 'chebyshev':
      return (await import('./chebyshev.js')).chebyshev(A, spec, context);
    case 'sgs':
    case 'ilu0':
    case 'block-ilu0':
    case 'ic0':
    case 'ilut':
    case 'ict':
    case 'lu':
      return (await import('./factors/index.js')).factored(A, spec, context);
    case 'amg':
      return (await import('./multigrid/index.js')).multigrid(A, spec, context);
    case 'schur':
      return (await import('./schur.js')).schur(A, spec, context, setUp);
    default:
      return (await import('./inner-solver.js')).innerSolver(A, spec, context, setUp);
  }
}
