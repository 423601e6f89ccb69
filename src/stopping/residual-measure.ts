// Ways to get the dual norm of a residual, or a bound on it.
import { factorize } from '../direct/factorize.js';
import { type Csr, scaledMatrix } from '../matrix/csr.js';
import { largestPart, unitScale } from '../matrix/numbers.js';
import type { Criterion, Watched } from '../methods/criterion.js';
import type { Round } from '../methods/round.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Pause } from '../yield.js';
import { factoredInverse, type InverseNorm } from './norms.js';
import type { CandidateIterate } from './rule.js';

export interface DeviceMeasure extends Pick<Criterion, 'start' | 'seeColumn'> {
  /** Gives the factor that takes what `record` gives to the caller's units, beside that of r. */
  prepare(round: Round): number;
  record(step: Step, residualNorm: Scalar): Scalar;
}

export interface ResidualMeasure {
  onDevice(watched: Watched): DeviceMeasure;
  /** In the caller's units. */
  onHost(candidate: CandidateIterate): number | Promise<number>;
}

/** One solve at each step, with a matrix that has been multiplied by `scale`. */
export function solvedMeasure(inverse: InverseNorm, scale: number): ResidualMeasure {
  return {
    onDevice({ space, r }) {
      const [operator, z] = [inverse.attach(space), space.scratch('H⁻¹r', r.rows)];
      return {
        prepare: () => Math.sqrt(scale),
        record(step) {
          step.routine(z, () => step.apply(z, operator, r));
          return step.dot(r, z).sqrt();
        },
      };
    },
    onHost: async ({ r }) => Math.sqrt(scale) * (await inverse.norm(r)),
  };
}

/** The root of rᴴA⁻¹r, which is the error in the norm of A's Hermitian part. */
export async function inverseMeasure(
  A: Csr,
  pause: Pause,
  parallel: boolean,
): Promise<ResidualMeasure> {
  const scale = unitScale(largestPart(A.values));
  const matrix = scaledMatrix(A, scale);
  const factors = await factorize(matrix, { pause, memoryLimit: Infinity, parallel });
  return solvedMeasure(factoredInverse(factors!), scale);
}

/** From a lower bound on the eigenvalues of H. */
export function boundedMeasure(lambda: number): ResidualMeasure {
  const gain = 1 / Math.sqrt(lambda);
  return {
    onDevice: () => ({ prepare: () => gain, record: (_, residualNorm) => residualNorm }),
    onHost: ({ norm }) => gain * norm,
  };
}
