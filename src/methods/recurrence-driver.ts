// The host's part in a short recurrence: it queues steps, and restarts after a stop.
import type { Snapshot } from '../backends/backend.js';
import { BREAKDOWN, type Program } from '../backends/program.js';
import { randomNumbers } from '../matrix/numbers.js';
import { runBatches, unlessAborted } from '../scheduler/batches.js';
import { type Ending, type Iteration, type Problem, RHS_NORM, type Round } from './method.js';
import type { RecurrenceMethod } from './recurrence.js';
import { RecurrencePrograms, State } from './recurrence-programs.js';

/** Counters on the device are f32. */
const LARGEST_COUNT = 2 ** 24;
/** Restarts after a breakdown that may pass without a new lowest residual. */
const FRUITLESS_RESTARTS = 8;
/** A breakdown within so few steps comes from the matrix; rounding takes longer to build up. */
const STRUCTURAL_STEPS = 5;
/** What a stretch must gain, before rounding ends it, to be worth repeating. */
const USEFUL_GAIN = 10;
/** How many stages of steps pay for the stages of one idle replacement. */
const STAGES_PER_IDLE_STAGE = 6;
const MANY_STAGES = 16;
const SHORT_RUN = 10;

export function iterateRecurrence(problem: Problem, method: RecurrenceMethod): Iteration {
  const programs = new RecurrencePrograms(problem, method);
  return async (round) => {
    round.machine.run([programs.begin]);
    const ending = await restartUntilDone(problem, programs, round);
    round.machine.run([programs.finish]);
    return ending;
  };
}

async function restartUntilDone(
  problem: Problem,
  programs: RecurrencePrograms,
  round: Round,
): Promise<Ending> {
  const { machine, maxSteps, exhaustive } = round;
  const { shadow } = programs.recurrence;
  const [target] = round.targets;
  // In exact arithmetic the method would be done after n steps.
  const roundingPatience = problem.mixed && !exhaustive ? 2 * problem.rhs.rows + 100 : Infinity;
  machine.set(programs.target, target);
  machine.set(programs.patience, Math.min(round.patience, roundingPatience, LARGEST_COUNT));
  let [steps, startNorm, lowest, fruitless] = [0, RHS_NORM, RHS_NORM, 0];
  for (let randomShadow = false; ;) {
    machine.set(programs.limit, Math.min(maxSteps - steps, LARGEST_COUNT));
    if (shadow && randomShadow) machine.upload(shadow, randomNumbers(shadow.rows, false, steps));
    else machine.run([programs.shadowFromResidual]);
    machine.run([programs.start]);
    const last = await runSteps(programs, round, maxSteps - steps, startNorm);
    const [state, taken] = [last.get(programs.state), last.get(programs.steps)];
    steps += taken;
    round.addProducts(
      taken * programs.recurrence.productsPerStep + last.get(programs.replacements),
    );

    if (steps === maxSteps) return 'max-iterations';
    if (state === State.converged) return 'converged';
    if (state === State.check && last.get(programs.norm) <= target) return 'converged';
    if (state === State.diverged) return 'diverged';
    if (state === State.stalled)
      return roundingPatience <= round.patience ? 'rounding' : 'stagnation';
    // The same start would only repeat a breakdown that comes before the first step.
    if (taken === 0 && (randomShadow || !shadow)) return 'breakdown';

    machine.run([programs.measure]);
    round.addProducts(1);
    const norm = (await unlessAborted(machine.read(), round.signal)).get(programs.norm);
    if (norm <= target) return 'converged';
    if (!Number.isFinite(norm)) return 'diverged';
    const dueToRounding = state !== BREAKDOWN || (problem.mixed && taken > STRUCTURAL_STEPS);
    if (dueToRounding && !exhaustive && norm * USEFUL_GAIN > startNorm) return 'rounding';
    fruitless = state !== BREAKDOWN || norm < 0.9 * lowest ? 0 : fruitless + 1;
    if (fruitless > FRUITLESS_RESTARTS) return 'breakdown';
    [randomShadow, startNorm, lowest] = [taken === 0, norm, Math.min(lowest, norm)];
  }
}

/** Queues steps until the device stops in a state that it cannot leave by itself. */
function runSteps(
  programs: RecurrencePrograms,
  round: Round,
  maxSteps: number,
  startNorm: number,
): Promise<Snapshot> {
  const { iterate, replace, history } = programs;
  // Steps idle until the next replacement, so its place in the queue never changes the result.
  const period = replace
    ? Math.ceil((STAGES_PER_IDLE_STAGE * replace.stages.length) / iterate.stages.length)
    : 0;
  let seen = 0;
  // Many stages mean a strong preconditioner, and so a short run.
  let forecast = iterate.stages.length > MANY_STAGES ? SHORT_RUN : Infinity;
  return runBatches(round, {
    typicalStep: iterate,
    // Queued steps that idle do not count, so their number is then unknown.
    steps: replace ? Infinity : maxSteps,
    // Some steps idle, while they wait for a replacement.
    stillUseful: () => Math.min(maxSteps - seen, forecast) * (replace ? 1.25 : 1) + period,
    submit(start, end) {
      const queue: Program[] = [];
      for (let index = start + 1; index <= end; index++) {
        queue.push(iterate);
        if (replace && (index === end || (index - start) % period === 0)) queue.push(replace);
      }
      round.machine.run(queue);
      return round.machine.read({ table: history, start: 0, end: history.length });
    },
    inspect(snapshot) {
      for (const taken = snapshot.get(programs.steps); seen < taken; seen++) {
        round.addStep([snapshot.entries.re[seen % history.length]]);
      }
      const rate = Math.log(startNorm / snapshot.get(programs.norm)) / seen;
      const toGo = Math.log(snapshot.get(programs.norm) / round.targets[0]);
      forecast = rate > 0 && toGo >= 0 ? Math.max(SHORT_RUN / 2, (1.25 * toGo) / rate) : Infinity;
      round.afterBatch();
      return snapshot.get(programs.state) === State.running;
    },
  });
}
