// Sets a preconditioner up. All but the simplest load on demand.
import type { Csr } from '../matrix/csr.js';
import { jacobi } from '../preconditioners/jacobi.js';
import type { Preconditioner, SetupContext } from '../preconditioners/preconditioner.js';
import type { Spec } from '../preconditioners/spec.js';
import { supplied } from '../preconditioners/supplied.js';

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
      return (await import('../preconditioners/block-jacobi.js')).blockJacobi(A, spec.blockSize);
    case 'chebyshev':
      return (await import('../preconditioners/chebyshev.js')).chebyshev(A, spec, context);
    case 'fsai':
      return (await import('../preconditioners/fsai.js')).fsai(A, spec, context);
    case 'sgs':
    case 'ilu0':
    case 'block-ilu0':
    case 'ic0':
    case 'ilut':
    case 'ict':
      return (await import('../preconditioners/factors/index.js')).factored(A, spec, context);
    case 'lu':
    case 'cholesky':
      return (await import('../preconditioners/factors/complete.js')).complete(
        A,
        spec.type,
        context,
      );
    case 'amg':
      return (await import('../preconditioners/multigrid/index.js')).multigrid(A, spec, context);
    case 'schur':
      return (await import('../preconditioners/schur.js')).schur(A, spec, context, setUp);
    default:
      return (await import('../preconditioners/inner-solver.js')).innerSolver(
        A,
        spec,
        context,
        setUp,
      );
  }
}
