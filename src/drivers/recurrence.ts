// The host's part in a short recurrence: it queues steps, and restarts after a stop.
import type { Snapshot } from '../backends/backend.js';
import { ALWAYS, BREAKDOWN, LARGEST_COUNT, type Program } from '../backends/program.js';
import { largestPart, type Numbers, randomNumbers, scaled, unitScale } from '../matrix/numbers.js';
import type { Equation } from '../methods/equation.js';
import { type RecurrenceMethod, State } from '../methods/recurrence.js';
import type { Ending, Round } from '../methods/round.js';
import { runBatches, unlessAborted } from '../scheduler/batches.js';
import { Forecast } from '../scheduler/forecast.js';
import type { Iteration } from './method-entry.js';
import { RecurrencePrograms, REPLACE_AFTER } from './recurrence-programs.js';
import { RestartPolicy, STRUCTURAL_STEPS } from './restart-policy.js';

/** Until the rate is known: the steps for a tenfold drop, after which a replacement is due. */
const FIRST_STEPS_PER_DROP = 3;

/** One run of the method. There are several where independent columns go together. */
interface Lane {
  readonly index: number;
  readonly policy: RestartPolicy;
  /** Steps before the present stretch, and those of it that have been read. */
  steps: number;
  seen: number;
  running: boolean;
  ending?: Ending | undefined;
}

/** `shadow` serves until the first restart. */
export function iterateRecurrence(
  equation: Equation,
  method: RecurrenceMethod,
  shadow?: Numbers,
): Iteration {
  const programs = new RecurrencePrograms(equation, method);
  const inRange = shadow && scaled(shadow, unitScale(largestPart(shadow)));
  return (round) => new RecurrenceDriver(equation, programs, round).run(inRange);
}

class RecurrenceDriver {
  private readonly lanes: Lane[];
  private readonly roundingPatience: number;
  private readonly forecast: Forecast;

  constructor(
    private readonly equation: Equation,
    private readonly programs: RecurrencePrograms,
    private readonly round: Round,
  ) {
    const { mixed, rhs, space } = equation;
    const { exhaustive } = round;
    this.forecast = new Forecast(exhaustive, space.singleFactors);
    const hasShadow = Boolean(programs.recurrence.shadow);
    const columns = rhs.count > 1 ? round.origins.length : 1;
    this.lanes = Array.from(
      { length: Math.min(space.lanes, round.origins.length) },
      (_, index) => ({
        index,
        steps: 0,
        seen: 0,
        running: false,
        policy: new RestartPolicy({ mixed, exhaustive, hasShadow, columns }),
      }),
    );
    // In exact arithmetic the method would be done after n steps. Two-sided block methods stall
    // in f32 so often that a plateau of the length usual on a mesh is evidence enough. So it is
    // with smoothing, which turns the wild residuals that would betray rounding into a plateau.
    const fragile =
      hasShadow && (equation.smooth || (columns > 1 && programs.recurrence.mixesColumns));
    const plateau = fragile ? 20 + Math.sqrt(rhs.rows) / 2 : 2 * rhs.rows + 100;
    this.roundingPatience = mixed && !exhaustive ? plateau : Infinity;
  }

  async run(shadow: Numbers | undefined): Promise<Ending> {
    const { programs, round, lanes } = this;
    this.only(lanes);
    programs.prepare(round);
    const patience = Math.min(round.patience, this.roundingPatience, LARGEST_COUNT);
    round.machine.set(programs.monitor.patience, patience);
    round.machine.set(programs.monitor.needsDefinite, Number(round.patience < Infinity));
    for (let active = lanes; active.length > 0; active = active.filter(({ ending }) => !ending)) {
      this.start(
        active.filter(({ running }) => !running),
        shadow,
      );
      shadow = undefined;
      const snapshot = await this.runSteps(active);
      await this.attend(
        active.filter(({ running }) => !running),
        snapshot,
      );
    }
    this.only(lanes);
    round.machine.run([programs.finish]);
    return lanes.find(({ ending }) => ending !== 'converged')?.ending ?? 'converged';
  }

  private start(lanes: readonly Lane[], shadow: Numbers | undefined): void {
    const { programs } = this;
    const { machine, maxSteps } = this.round;
    if (lanes.length === 0) return;
    this.only(lanes);
    machine.run([programs.shadowFromResidual]);
    for (const lane of lanes) {
      machine.set(
        programs.monitor.limit,
        Math.min(maxSteps - lane.steps, LARGEST_COUNT),
        lane.index,
      );
      this.setShadow(lane, shadow);
      [lane.running, lane.seen] = [true, 0];
    }
    machine.run([programs.start]);
  }

  /** Decides what follows in each of the lanes that have stopped. */
  private async attend(halted: readonly Lane[], last: Snapshot): Promise<void> {
    const { programs, round } = this;
    const { machine } = round;
    const { monitor, recurrence } = programs;
    const stateOf = ({ index }: Lane): number => last.lane(index).get(monitor.state);
    for (const lane of halted) {
      const own = last.lane(lane.index);
      const replacing = own.get(programs.replacements) * (recurrence.replaced ? 2 : 1);
      round.addProducts((lane.seen * recurrence.productsPerStep + replacing) * this.columns);
      lane.ending = this.endingAt(own, lane);
      lane.steps += lane.seen;
      if (stateOf(lane) === BREAKDOWN && lane.seen > STRUCTURAL_STEPS)
        this.forecast.noteBreakdown(lane.seen);
    }

    const stopped = halted.filter(({ ending }) => !ending);
    const measurable = stopped.filter((lane) => stateOf(lane) !== State.diverged);
    const measured = measurable.length > 0 && (await this.measure(measurable));
    for (const lane of stopped) {
      const own = measured && measurable.includes(lane) ? measured.lane(lane.index) : undefined;
      const next =
        own && monitor.reached(own)
          ? 'converged'
          : lane.policy.after(stateOf(lane), lane.seen, own?.get(monitor.norm) ?? Infinity);
      if (next === 'start over') {
        this.only([lane]);
        machine.run([programs.begin]);
      } else if (next !== 'restart') lane.ending = next;
    }
  }

  /** The columns in use within one lane. */
  private get columns(): number {
    return this.round.origins.length / this.lanes.length;
  }

  /** Switches the other lanes off for all work but steps, which have gates of their own. */
  private only(lanes: readonly Lane[]): void {
    if (this.equation.space.lanes === 1) return;
    this.round.machine.set(ALWAYS, 0);
    for (const { index } of lanes) this.round.machine.set(ALWAYS, ALWAYS.value, index);
  }

  private setShadow({ index, steps, policy }: Lane, given: Numbers | undefined): void {
    const { shadow } = this.programs.recurrence;
    if (!shadow || !(given || policy.randomShadow)) return;
    for (let j = 0; j < this.columns; j++) {
      const values = given ?? randomNumbers(shadow.rows, false, steps * shadow.count + j);
      this.round.machine.upload(shadow.column(j), values, index);
    }
  }

  private endingAt(snapshot: Snapshot, lane: Lane): Ending | undefined {
    const { monitor } = this.programs;
    const state = snapshot.get(monitor.state);
    if (lane.steps + lane.seen === this.round.maxSteps) return 'max-iterations';
    if (state === State.converged) return 'converged';
    if (state === State.check && monitor.reached(snapshot)) return 'converged';
    if (state !== State.stalled) return undefined;
    if (monitor.isIndefinite(snapshot, this.round) && this.round.patience < Infinity)
      return 'breakdown';
    return this.roundingPatience <= this.round.patience ? 'rounding' : 'stagnation';
  }

  private measure(lanes: readonly Lane[]): Promise<Snapshot> {
    const { machine, signal } = this.round;
    this.only(lanes);
    machine.run([this.programs.measure]);
    this.round.addProducts(lanes.length * this.columns);
    return unlessAborted(machine.read(), signal);
  }

  /** Queues steps until every lane has stopped, or one waits for a restart. */
  private runSteps(active: readonly Lane[]): Promise<Snapshot> {
    const { round } = this;
    const { iterate, redirect, replace, monitor, recurrence } = this.programs;
    const stages = iterate.stages.length + (redirect?.stages.length ?? 0);
    const { stepsPerAdvance = 1 } = recurrence;
    // Steps idle until the next replacement, so its place in the queue never changes the result.
    // This period wastes as many dispatches on idle steps as on idle replacements.
    const periodFor = (stepsPerDrop: number): number =>
      replace ? Math.ceil(Math.sqrt((stepsPerDrop * replace.stages.length) / stages)) : 0;
    let period = periodFor(FIRST_STEPS_PER_DROP);
    const left = ({ steps, seen }: Lane): number => round.maxSteps - steps - seen;
    const most = Math.max(...active.map(left));
    // Short batches again, so that the log has room for one that was left unread.
    round.pacer.begin();
    let forecast = Math.min(most, this.forecast.stepsTo(0, 0, 0, 0));
    const typicalStep = redirect ?? iterate;
    // Rounding can wipe out an inner product with the shadow at any step.
    const mostQueued = (): number =>
      recurrence.shadow ? round.pacer.mostAtRisk(round.machine, typicalStep) : Infinity;
    // With complete factors nearly every batch is the last, and a readback takes longer than its steps.
    const { space, solution } = this.equation;
    const prefetch = space.singleFactors && solution.count === 1 ? solution : undefined;
    return runBatches(round, {
      typicalStep,
      // Queued steps that idle do not count, so their number is then unknown.
      steps: replace ? Infinity : Math.ceil(most / stepsPerAdvance),
      // Some steps idle, while they wait for a replacement.
      stillUseful: () => Math.min(mostQueued(), forecast * (replace ? 1.15 : 1)) / stepsPerAdvance,
      submit(start, end) {
        const queue: Program[] = [];
        for (let index = start + 1; index <= end; index++) {
          queue.push(iterate);
          if (replace && (index === end || (index - start) % period === 0)) queue.push(replace);
          if (redirect) queue.push(redirect);
        }
        round.machine.run(queue);
        return round.machine.read(monitor.range, prefetch);
      },
      inspect: (snapshot) => {
        let waiting = false;
        const before = Math.max(...active.map(({ seen }) => seen));
        let stepsPerDrop: number = REPLACE_AFTER.steps;
        forecast = 0;
        for (const lane of active) {
          const own = snapshot.lane(lane.index);
          lane.seen = monitor.drain(own, round, lane.seen, lane.index);
          lane.running = own.get(monitor.state) === State.running;
          waiting ||= !lane.running && !this.endingAt(own, lane);
          if (monitor.isIndefinite(own, round)) round.indefinite?.();
          if (!lane.running) continue;
          const [start, norm] = [lane.policy.startNorm, own.get(monitor.norm)];
          const target = Math.max(own.get(monitor.target), this.programs.floorOf(own));
          forecast = Math.max(
            forecast,
            Math.min(left(lane), this.forecast.stepsTo(target, start, norm, lane.seen)),
          );
          if (norm < start)
            stepsPerDrop = Math.min(stepsPerDrop, lane.seen / Math.log10(start / norm));
        }
        period = periodFor(stepsPerDrop / stepsPerAdvance) || period;
        this.forecast.count(Math.max(...active.map(({ seen }) => seen)) - before);
        round.afterBatch();
        return !waiting && active.some(({ running }) => running);
      },
    });
  }
}
