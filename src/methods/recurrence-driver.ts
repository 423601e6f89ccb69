// The host's part in a short recurrence: it queues steps, and restarts after a stop.
import type { Snapshot } from '../backends/backend.js';
import { LARGEST_COUNT, type Program } from '../backends/program.js';
import { largestPart, type Numbers, randomNumbers, scaled, unitScale } from '../matrix/numbers.js';
import { runBatches, unlessAborted } from '../scheduler/batches.js';
import { type Ending, type Iteration, type Problem, type Round } from './method.js';
import { type RecurrenceMethod, State } from './recurrence.js';
import { RecurrencePrograms } from './recurrence-programs.js';
import { RestartPolicy } from './restart-policy.js';

/** How many stages of steps pay for the stages of one idle replacement. */
const STAGES_PER_IDLE_STAGE = 6;
const MANY_STAGES = 16;
const SHORT_RUN = 10;

/** `shadow` serves until the first restart. */
export function iterateRecurrence(
  problem: Problem,
  method: RecurrenceMethod,
  shadow?: Numbers,
): Iteration {
  const programs = new RecurrencePrograms(problem, method);
  const inRange = shadow && scaled(shadow, unitScale(largestPart(shadow)));
  return async (round) => {
    programs.prepare(round);
    const ending = await restartUntilDone(problem, programs, round, inRange);
    round.machine.run([programs.finish]);
    return ending;
  };
}

async function restartUntilDone(
  problem: Problem,
  programs: RecurrencePrograms,
  round: Round,
  firstShadow: Numbers | undefined,
): Promise<Ending> {
  const { machine, maxSteps, exhaustive } = round;
  const { monitor } = programs;
  const { shadow, productsPerStep, replaced } = programs.recurrence;
  const reached = (snapshot: Snapshot): boolean =>
    snapshot.get(monitor.norm) <= snapshot.get(monitor.target);
  // In exact arithmetic the method would be done after n steps.
  const roundingPatience = problem.mixed && !exhaustive ? 2 * problem.rhs.rows + 100 : Infinity;
  machine.set(monitor.patience, Math.min(round.patience, roundingPatience, LARGEST_COUNT));
  const policy = new RestartPolicy({
    mixed: problem.mixed,
    exhaustive,
    hasShadow: Boolean(shadow),
  });
  for (let [given, steps] = [firstShadow, 0]; ; given = undefined) {
    machine.set(monitor.limit, Math.min(maxSteps - steps, LARGEST_COUNT));
    if (shadow && (given || policy.randomShadow))
      machine.upload(shadow, given ?? randomNumbers(shadow.rows, false, steps));
    else machine.run([programs.shadowFromResidual]);
    machine.run([programs.start]);
    const last = await runSteps(programs, round, maxSteps - steps, policy.startNorm);
    const [state, taken] = [last.get(monitor.state), last.get(monitor.steps)];
    steps += taken;
    round.addProducts(
      taken * productsPerStep + last.get(programs.replacements) * (replaced ? 2 : 1),
    );

    if (steps === maxSteps) return 'max-iterations';
    if (state === State.converged) return 'converged';
    if (state === State.check && reached(last)) return 'converged';
    if (state === State.stalled)
      return roundingPatience <= round.patience ? 'rounding' : 'stagnation';

    let norm = Infinity;
    if (state !== State.diverged) {
      machine.run([programs.measure]);
      round.addProducts(1);
      const measured = await unlessAborted(machine.read(), round.signal);
      if (reached(measured)) return 'converged';
      norm = measured.get(monitor.norm);
    }
    const next = policy.after(state, taken, norm);
    if (next === 'start over') machine.run([programs.begin]);
    else if (next !== 'restart') return next;
  }
}

/** Queues steps until the device stops in a state that it cannot leave by itself. */
function runSteps(
  programs: RecurrencePrograms,
  round: Round,
  maxSteps: number,
  startNorm: number,
): Promise<Snapshot> {
  const { iterate, replace, monitor } = programs;
  const { stepsPerAdvance = 1 } = programs.recurrence;
  // Steps idle until the next replacement, so its place in the queue never changes the result.
  const period = replace
    ? Math.ceil((STAGES_PER_IDLE_STAGE * replace.stages.length) / iterate.stages.length)
    : 0;
  let seen = 0;
  // Many stages mean a strong preconditioner, and so a short run.
  let forecast = iterate.stages.length > MANY_STAGES * stepsPerAdvance ? SHORT_RUN : Infinity;
  return runBatches(round, {
    typicalStep: iterate,
    // Queued steps that idle do not count, so their number is then unknown.
    steps: replace ? Infinity : Math.ceil(maxSteps / stepsPerAdvance),
    // Some steps idle, while they wait for a replacement.
    stillUseful: () =>
      (Math.min(maxSteps - seen, forecast) / stepsPerAdvance) * (replace ? 1.25 : 1) + period,
    submit(start, end) {
      const queue: Program[] = [];
      for (let index = start + 1; index <= end; index++) {
        queue.push(iterate);
        if (replace && (index === end || (index - start) % period === 0)) queue.push(replace);
      }
      round.machine.run(queue);
      return round.machine.read(monitor.range);
    },
    inspect(snapshot) {
      seen = monitor.drain(snapshot, round, seen);
      const rate = Math.log(startNorm / snapshot.get(monitor.norm)) / seen;
      const toGo = Math.log(snapshot.get(monitor.norm) / snapshot.get(monitor.target));
      forecast = rate > 0 && toGo >= 0 ? Math.max(SHORT_RUN / 2, (1.25 * toGo) / rate) : Infinity;
      round.afterBatch();
      return snapshot.get(monitor.state) === State.running;
    },
  });
}
