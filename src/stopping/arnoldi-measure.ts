// The dual norm of a residual, estimated from the Hessenberg matrix of GMRES or FOM (Arioli, Loghin
// and Wathen 2005): ‖r‖/√λ for the least eigenvalue of its Hermitian part, or ‖r‖/√σ for its least
// singular value. Both are minima over all cycles, and come down to those of A from above.
import { Dense, innerProduct } from '../dense/matrix.js';
import { SmallestEigenvalue } from '../dense/smallest-eigenvalue.js';
import type { Numbers } from '../matrix/numbers.js';
import type { Watched } from '../methods/criterion.js';
import type { Operator } from '../scheduler/operator.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { ResidualMeasure } from './residual-measure.js';
import { LatestRound } from './rule-value.js';

/** Stands for the gain of a singular matrix. */
const LARGEST_GAIN = 1e10;

/** Takes the columns of H in turn, and gives λ or σ. */
type Tracker = (column: Dense) => number;

function eigenvalueTracker(): Tracker {
  const least = new SmallestEigenvalue();
  let below = 0;
  return (column) => {
    const j = column.rows - 2;
    const border = new Dense(j + 1, 1);
    for (let i = 0; i < j; i++) {
      const [re, im] = column.at(i, 0);
      border.set(i, 0, [(re + (i === j - 1 ? below : 0)) / 2, im / 2]);
    }
    border.re[j] = column.re[j];
    below = column.re[j + 1];
    return least.append(border.column(0));
  };
}

function singularValueTracker(): Tracker {
  const least = new SmallestEigenvalue();
  const columns: Dense[] = [];
  return (column) => {
    columns.push(column);
    const border = new Dense(columns.length, 1);
    columns.forEach((other, i) => border.set(i, 0, innerProduct(other, column)));
    return Math.sqrt(least.append(border.column(0)));
  };
}

/**
 * With a preconditioner, H knows only A·M⁻¹, and M's share is the largest ‖M⁻¹v‖ over the basis.
 * The next v is the part of r that is orthogonal to the r before it.
 */
function preconditionerGain(
  { space, r }: Watched,
  M: Operator,
  gain: Scalar,
): Record<'start' | 'afterStep', (step: Step) => void> {
  const [before, v, z] = ['previous r', 'next v', 'M⁻¹v'].map((label) =>
    space.block(label, r.rows),
  );
  const next = space.register();
  const measure = (step: Step): void => {
    step.copy(before, r);
    step.routine(z, () => step.apply(z, M, v));
    step.assign(next, step.norm(z).divOrZero(step.norm(v)).sqrt());
  };
  return {
    start(step) {
      step.copy(v, r);
      measure(step);
    },
    afterStep(step) {
      step.assign(gain, gain.max(next));
      step.sum(v, [1, r], [step.dot(before, r).divOrZero(step.dot(before, before)).neg(), before]);
      measure(step);
    },
  };
}

export function arnoldiMeasure(quantity: 'eigenvalue' | 'singular value'): ResidualMeasure {
  const latest = new LatestRound<Scalar[]>();
  /** For each right-hand side: 1/√λ or 1/√σ, M's share, and the root of A's scale. */
  const known = new WeakMap<Numbers, number[]>();
  return {
    onDevice(watched) {
      const { space, M } = watched;
      // The host runs ahead of the step that ends a round, so `offered` may never be taken.
      const [offered, gain, share] = space.registers(3);
      const preconditioner = M && preconditionerGain(watched, M, share);
      let tracker: Tracker;
      return {
        prepare(round) {
          const [{ b, residualUnit, solutionUnit }] = round.origins;
          const [earlier, earlierShare] = known.get(b) ?? [0, M ? 0 : 1];
          round.machine.set(gain, earlier);
          round.machine.set(share, earlierShare);
          latest.begin(round, [gain, share]);
          return Math.sqrt(solutionUnit / residualUnit);
        },
        start: (step) => preconditioner?.start(step),
        seeColumn(machine, column, index) {
          if (index === 0)
            tracker = quantity === 'eigenvalue' ? eigenvalueTracker() : singularValueTracker();
          machine.set(offered, Math.min(LARGEST_GAIN, 1 / Math.sqrt(tracker(column))));
        },
        record(step, residualNorm) {
          step.assign(gain, gain.max(offered));
          preconditioner?.afterStep(step);
          return residualNorm.mul(gain).mul(share);
        },
      };
    },

    async onHost(candidate) {
      const seen = await latest.read(candidate);
      if (seen) {
        const [{ residualUnit, solutionUnit }] = seen.round.origins;
        const gains = seen.registers.map((register) => seen.snapshot.get(register));
        known.set(candidate.b, [...gains, Math.sqrt(solutionUnit / residualUnit)]);
      }
      const gain = known.get(candidate.b)?.reduce((product, factor) => product * factor);
      return gain ? gain * candidate.norm : Infinity;
    },
  };
}
