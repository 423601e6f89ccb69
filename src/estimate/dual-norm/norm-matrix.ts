// The positive definite H of a problem's norm ‖x‖_H, and the dual norm ‖r‖_H⁻¹ that goes with it.
import { cpuBackend } from '../../backends/cpu/backend.js';
import { factorize } from '../../direct/factorize.js';
import type { CompleteFactors } from '../../direct/factors.js';
import { deviceSolver } from '../../drivers/device-solver.js';
import { adjoint, type Csr, multiply, scaledMatrix } from '../../matrix/csr.js';
import { largestPart, type Numbers, unitScale } from '../../matrix/numbers.js';
import { matrixSum } from '../../matrix/products.js';
import { parseSquare, type SparseMatrix } from '../../matrix/sparse-matrix.js';
import { requireHermitian } from '../../matrix/survey.js';
import { RUNNING } from '../../methods/gmres/arnoldi.js';
import { isComplex } from '../../operators/kinds.js';
import { type SystemMatrix, hasEntries } from '../../operators/system-matrix.js';
import { optionError } from '../../option-checks.js';
import { type Preconditioner, setupContext } from '../../preconditioners/preconditioner.js';
import { setUp } from '../../preconditioners/registry.js';
import type { Spec } from '../../preconditioners/spec.js';
import type { DeviceOptions } from '../../problem/types.js';
import { IDENTITY, matrixOperator, type Operator } from '../../scheduler/operator.js';
import { Workspace } from '../../scheduler/workspace.js';
import { factoredInverse, formNorm, type InverseNorm, notDefinite } from '../../stopping/norms.js';
import type { Pause } from '../../yield.js';

/** The dual norm errs by the square of this, times the condition number. */
const HOST_TOLERANCE = 1e-10;
const HOST_STEPS = 50_000;

export function parseNorm(input: SparseMatrix): Csr {
  const H = parseSquare(input);
  requireHermitian(H, 'Option H', 'Give the matrix of an inner product.');
  return H;
}

export function hermitianPartOf(A: Csr): Csr {
  return scaledMatrix(matrixSum(A, 1, adjoint(A)), 0.5);
}

/** H itself, or by default the Hermitian part of A. */
export function normFor(A: SystemMatrix, H: Csr | undefined): Csr {
  if (!H) {
    if (hasEntries(A)) return hermitianPartOf(A);
    throw optionError('An operator has no entries to take H from. Give the option H.');
  }
  if (H.rows !== A.rows)
    throw optionError(`Option H has ${H.rows} rows, but the matrix has ${A.rows}.`);
  if (H.values.im && !isComplex(A))
    throw optionError('Option H is complex, but the matrix is real.');
  return H;
}

export async function choleskyOf(
  H: Csr,
  pause: Pause,
  parallel: boolean = false,
): Promise<CompleteFactors> {
  const factors = await factorize(H, { pause, memoryLimit: Infinity, only: 'cholesky', parallel });
  if (factors?.sign === 1 && factors.nullity === 0) return factors;
  throw notDefinite();
}

/** Factors that are made before the back end is settled are laid out for a GPU if the call names one. */
export function namesGpu({ device, backend }: DeviceOptions): boolean {
  return backend === 'webgpu' || (Boolean(device) && backend !== 'cpu');
}

/** Everything here is for `scale` times the caller's H. */
export class NormMatrix {
  readonly scale: number;
  readonly matrix: Csr;

  constructor(H: Csr) {
    this.scale = unitScale(largestPart(H.values));
    this.matrix = scaledMatrix(H, this.scale);
  }

  attach(space: Workspace): Operator {
    return matrixOperator(space, 'H', this.matrix);
  }

  norm(x: Numbers): Promise<number> {
    return formNorm(x, (unit) => multiply(this.matrix, unit));
  }

  /** By Cholesky factors, unless `inverse` says how the device may approximate. The host is exact. */
  async invert(inverse: Spec | undefined, pause: Pause, parallel: boolean): Promise<InverseNorm> {
    const context = setupContext(this.scale, pause);
    if (!inverse) return factoredInverse(await choleskyOf(this.matrix, pause, parallel));
    const onDevice = await setUp(inverse, this.matrix, { ...context, host: cpuBackend });
    const linear = linearPart(inverse);
    const onHost = linear === inverse ? onDevice : await setUp(linear, this.matrix, context);
    return {
      attach: (space) => onDevice?.attach(space, 1) ?? IDENTITY,
      norm: (r) => formNorm(r, (unit) => this.solve(unit, onHost)),
    };
  }

  private async solve(r: Numbers, preconditioner: Preconditioner | undefined): Promise<Numbers> {
    const space = new Workspace(cpuBackend, { complex: Boolean(r.im), extended: false });
    const [b, z] = ['r', 'H⁻¹r'].map((label) => space.block(label, this.matrix.rows));
    const system = { space, A: this.attach(space), M: preconditioner?.attach(space, 1) };
    const cg = deviceSolver(system, 'cg', b, z, 0);
    const begin = space.record('begin', (step) => cg.begin(step, HOST_TOLERANCE));
    const advance = space.record('advance', (step) => cg.advance(step, 0));
    const machine = await cpuBackend.load(space, Infinity);
    machine.upload(b, r);
    machine.run([begin]);
    for (let steps = 0; (await machine.read()).get(cg.state) === RUNNING; steps++) {
      if (steps === HOST_STEPS) throw notDefinite();
      machine.run([advance]);
    }
    return machine.download(z);
  }
}

/** What CG on the host can take as its preconditioner. */
function linearPart(spec: Spec): Spec {
  if (spec.type === 'solver') return linearPart(spec.preconditioner ?? { type: 'none' });
  return spec.type === 'operator' && !spec.operator.apply ? { type: 'none' } : spec;
}
