// Drives the methods that keep no dual solution. Their sums cannot be checked against a residual,
// so each is computed twice, with all roundings different, and the two must agree.
import { add, type Complex, modulus, sub } from '../../dense/complex.js';
import { failureOf, RingState } from '../../drivers/step-ring.js';
import type { FormMethod } from '../../methods/forms/form.js';
import type { Ending } from '../../methods/round.js';
import type { StopReason, Place } from '../../problem/types.js';
import type { EstimateDriver } from '../estimate-problem.js';
import type { FormProblem } from './form-problem.js';
import { FormPrograms } from './form-programs.js';
import type { Iterates } from './iterates.js';
import type { Settling } from './settling.js';

/** Multiplies A, b and c in the second run. No power of two, so that it changes every rounding. */
const TWIN_FACTOR = Math.SQRT1_2;
/** After a failure the start is displaced, and the runs go further: they differ by what each has left. */
const TOLERANCE_SHARES = [1, 0.1, 0.01];

interface TwinRun {
  readonly sums: Complex[];
  readonly estimate: number;
  readonly reason: StopReason;
}

export class TwinRuns implements EstimateDriver {
  /** The run behind the value: at the start, and after each step. */
  sums: Complex[];
  error = Infinity;
  taken = 0;

  constructor(
    private readonly problem: FormProblem,
    private readonly method: FormMethod,
    private readonly settling: Settling,
    private start: Iterates,
  ) {
    this.sums = [start.value];
  }

  get steps(): number {
    return this.sums.length - 1;
  }

  async attempt(place: Place): Promise<Ending> {
    const { problem, start } = this;
    if (start.primal.solved || start.dual.solved) {
      this.error = problem.meter.noise(start);
      return this.error <= problem.tolerance(modulus(start.value)) ? 'converged' : 'stagnation';
    }
    if (problem.rule.maxIterations === 0) return 'max-iterations';
    for (let retry = 0; ;) {
      const reason = await this.compare(place, TOLERANCE_SHARES[retry]);
      if (reason === 'converged' || reason === 'max-iterations') return reason;
      if (place.precision === 'mixed') return 'rounding';
      if (++retry === TOLERANCE_SHARES.length) return reason;
      this.start = await problem.meter.displaced(start, retry);
    }
  }

  private async compare(place: Place, share: number): Promise<StopReason> {
    const first = await this.run(place, 1, share);
    [this.sums, this.error] = [first.sums, first.estimate];
    if (first.reason !== 'converged') return first.reason;
    const second = await this.run(place, TWIN_FACTOR, share);
    const value = first.sums[this.steps];
    const gap = modulus(sub(value, second.sums[second.sums.length - 1]));
    // The two can agree to the last bit by chance.
    this.error = Math.max(first.estimate, gap, this.roundoff(place) * modulus(value));
    return this.error <= this.problem.tolerance(modulus(value)) ? 'converged' : 'stagnation';
  }

  private roundoff(place: Place): number {
    const { precise, ordinary } = this.problem.hardware.backendNamed(place.backend).roundoff;
    return 16 * (place.precision === 'extended' ? precise : ordinary);
  }

  private run(place: Place, factor: number, share: number): Promise<TwinRun> {
    const { problem, settling, start } = this;
    const system = problem.declareForm(place, factor);
    const process = this.method(system);
    const programs = new FormPrograms(system, process, () =>
      settling.watch(system.space, () => 0, share),
    );
    const terms: Complex[] = [];
    const sums = [start.value];
    let residual = 1;
    return problem.run(system.space, async (loaded) => {
      const { machine } = loaded;
      programs.watch.arm(machine, start, true);
      programs.begin(machine, [start.primal.residual, start.dual.residual], factor);
      const run = problem.reporting(loaded, () => ({ iteration: this.taken, residual }));
      const state = await programs.ring.advance(
        run,
        problem.rule.maxIterations,
        ([term, [reduction]]) => {
          sums.push(add(sums[terms.length], term));
          terms.push(term);
          residual = reduction;
          this.taken++;
          problem.products += process.productsPerStep;
        },
      );
      if (state === RingState.closed) return { sums, estimate: 0, reason: 'converged' };
      const estimate = settling.estimate(terms);
      if (state === RingState.fired) return { sums, estimate, reason: 'converged' };
      return {
        sums,
        estimate,
        reason: state === RingState.running ? 'max-iterations' : failureOf(state),
      };
    });
  }
}
