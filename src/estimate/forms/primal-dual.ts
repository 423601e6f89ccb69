// Runs BiCG on the primal and dual systems in rounds, each from residuals that the host has
// recomputed in f64. The value is always the host's cᴴx + yᴴr, never the device's sum.
import type { Machine } from '../../backends/backend.js';
import { BREAKDOWN } from '../../backends/program.js';
import { add, type Complex, modulus, sub } from '../../dense/complex.js';
import { STRUCTURAL_STEPS } from '../../drivers/restart-policy.js';
import { failureOf, RingState } from '../../drivers/step-ring.js';
import { F64_ROUNDOFF, norm, type Numbers, scaled } from '../../matrix/numbers.js';
import { primalDualBicg } from '../../methods/forms/bicg.js';
import type { ArnoldiRun } from '../../methods/gmres/arnoldi.js';
import type { Ending } from '../../methods/round.js';
import type { Place } from '../../problem/types.js';
import { unlessAborted } from '../../scheduler/batches.js';
import type { EstimateDriver } from '../estimate-problem.js';
import type { FormProblem } from './form-problem.js';
import { FormPrograms } from './form-programs.js';
import { type Iterates, meanResidual } from './iterates.js';
import type {
  FormProgress,
  Judgement,
  PrimalDualRule,
  PrimalDualSystem,
} from './primal-dual-rule.js';

/** Rounds that may pass without progress. */
const FRUITLESS_ROUNDS = 8;
/** What the product of the two residuals must gain in a round. */
const USEFUL_GAIN = 10;
const EARLY_STEPS = 64;

interface Loaded extends PrimalDualSystem {
  readonly programs: FormPrograms;
  readonly run: ArnoldiRun;
  /** Zeroes the corrections and starts from these residuals. Gives their weights. */
  readonly begin: (residuals: readonly (Numbers | undefined)[]) => number[];
}

export class PrimalDual implements EstimateDriver {
  readonly terms: Complex[] = [];
  /** The start's value plus the terms since, at the start and after each step. */
  readonly sums: Complex[];
  judgement: Judgement = { met: false, value: Infinity, iteration: 0 };
  private best: Iterates;
  /** Terms before this one were seen by a rule that the host did not confirm. */
  private firstUsable = 0;
  private rounding = 0;
  private residual = 1;

  constructor(
    private readonly problem: FormProblem,
    private readonly rule: PrimalDualRule,
    public current: Iterates,
  ) {
    this.best = current;
    this.sums = [current.value];
  }

  get steps(): number {
    return this.terms.length;
  }

  async attempt(place: Place): Promise<Ending> {
    let machine: Machine | undefined;
    let loaded: Promise<Loaded> | undefined;
    const load = (): Promise<Loaded> => (loaded ??= this.load(place, (made) => (machine = made)));
    try {
      this.moveTo(this.current);
      return await this.rounds(load, place.precision === 'mixed');
    } finally {
      machine?.destroy();
    }
  }

  private async rounds(load: () => Promise<Loaded>, mixed: boolean): Promise<Ending> {
    const { maxIterations, rtol, atol } = this.problem.rule;
    // In exact arithmetic the method would be done after n steps.
    const patience = mixed && rtol + atol > 0 ? 2 * this.problem.rows + 100 : Infinity;
    if (await this.judge(load)) return 'converged';
    for (let fruitless = 0; ;) {
      if (this.rule.isExact(this.current)) return 'stagnation';
      if (this.steps === maxIterations) return 'max-iterations';
      const [before, earlier] = [this.best, this.steps];
      const state = await this.round(load, Math.min(maxIterations, earlier + patience));
      if (this.judgement.met) return 'converged';
      if (this.steps === maxIterations) return 'max-iterations';
      if (state === RingState.fired) this.firstUsable = this.steps;
      if (distance(this.current) < distance(this.best)) this.best = this.current;
      if (USEFUL_GAIN * distance(this.best) < distance(before)) {
        fruitless = 0;
        continue;
      }
      const structural = state === BREAKDOWN && this.steps - earlier <= STRUCTURAL_STEPS;
      if (++fruitless > FRUITLESS_ROUNDS) {
        this.moveTo(this.best);
        return failureOf(state);
      }
      this.moveTo(await this.problem.meter.displaced(this.best, this.steps + fruitless));
      // A first and early failure may come from the start, which a displacement cures.
      if (mixed && !structural && (fruitless > 1 || this.steps - earlier > EARLY_STEPS))
        return 'rounding';
    }
  }

  /** One run of BiCG, which ends with the host's judgement. Gives the device's last state. */
  private async round(load: () => Promise<Loaded>, lastStep: number): Promise<number> {
    const { rule, problem, current: start } = this;
    const loaded = await load();
    const { programs, run, x, y } = loaded;
    const sides = [start.primal, start.dual];
    programs.watch.arm(run.machine, start, this.firstUsable === this.steps);
    const weights = loaded.begin(
      sides.map(({ solved, residual }) => (solved ? undefined : residual)),
    );
    for (let sum = start.value; ;) {
      const untilCheck = rule.every ? rule.every - (this.steps % rule.every) : Infinity;
      const count = Math.min(untilCheck, lastStep - this.steps);
      const state = await programs.ring.advance(run, count, ([term, [reduction], ...extra]) => {
        this.terms.push(term);
        problem.products += 2;
        this.sums.push((sum = add(sum, term)));
        this.residual = reduction * meanResidual(start);
        rule.addStep?.(extra);
      });
      const fetched = Promise.all([x, y].map((block) => run.machine.download(block)));
      const corrections = (await unlessAborted(fetched, run.signal)).map((values, side) =>
        scaled(values, weights[side]),
      );
      this.current = await problem.meter.corrected(start, corrections);
      this.rounding = roundingIn(this.current, sum, start, corrections);
      if ((await this.judge(load)) || state !== RingState.running || this.steps === lastStep) {
        rule.restartFrom?.(this.current);
        return state;
      }
    }
  }

  private moveTo(iterates: Iterates): void {
    this.current = iterates;
    this.firstUsable = this.steps;
    this.judgement = { ...this.judgement, value: Infinity };
    this.rule.restartFrom?.(iterates);
  }

  private async judge(load: () => Promise<Loaded>): Promise<boolean> {
    const { current, terms, problem, rule } = this;
    const exact = rule.isExact(current);
    const evidence: FormProgress = {
      current,
      terms,
      usable: this.steps - this.firstUsable,
      exact,
      rounding: Math.max(problem.meter.noise(current), exact ? 0 : this.rounding),
      async preconditionedNorms(residuals) {
        const { begin, norms, run } = await load();
        const weights = begin(residuals);
        const snapshot = await unlessAborted(run.machine.read(), run.signal);
        return [norms.preconditionedR, norms.preconditionedS].map(
          (register, side) => snapshot.get(register) * weights[side],
        );
      },
    };
    this.judgement = await rule.judge(evidence);
    return this.judgement.met;
  }

  private async load(place: Place, keep: (machine: Machine) => void): Promise<Loaded> {
    const { problem } = this;
    const base = problem.declareForm(place);
    const [x, y] = ['x', 'y'].map((name) => base.space.block(name, problem.rows));
    const process = primalDualBicg(base, { x, y });
    const system = { ...base, x, y, norms: process.norms };
    const programs = new FormPrograms(base, process, (weights) =>
      this.rule.watch(system, weights, () => this.steps),
    );
    const clear = base.space.record('clear', (step) => [x, y].forEach((block) => step.zero(block)));
    const run = await problem.load(base.space);
    const { machine } = run;
    keep(machine);
    return {
      ...system,
      programs,
      run: problem.reporting(run, () => ({
        iteration: this.steps,
        residual: this.residual,
      })),
      begin(residuals) {
        machine.run([clear]);
        return programs.begin(machine, residuals);
      },
    };
  }
}

function distance({ primal, dual }: Iterates): number {
  return Math.max(primal.relative, F64_ROUNDOFF) * Math.max(dual.relative, F64_ROUNDOFF);
}

/**
 * How much of the value's error the terms may have missed. The device's sum and the host's value
 * differ by rounding alone; and the whole error is at most ‖A⁻¹‖·‖r‖·‖s‖, for which the largest
 * gain seen stands in.
 */
function roundingIn(now: Iterates, sum: Complex, start: Iterates, corrections: Numbers[]): number {
  const gains = [start.primal, start.dual].map((side, i) => norm(corrections[i]) / side.norm || 0);
  const gain = Math.max(...gains, norm(now.primal.solution), norm(now.dual.solution));
  return Math.min(modulus(sub(sum, now.value)), gain * now.primal.norm * now.dual.norm);
}
