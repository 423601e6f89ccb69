// Keeps a machine fed with batches of steps while the host reads the results of earlier ones.
import type { Machine, Snapshot } from '../backends/backend.js';
import type { Program } from '../backends/program.js';

/** The most steps that can be queued and not yet read. */
export const MAX_STEPS_IN_FLIGHT = 512;
const MAX_BATCH = MAX_STEPS_IN_FLIGHT / 2;

/** A batch should take about this long, so that progress and abort stay prompt. */
const BATCH_MILLISECONDS = 40;
/** Readbacks are dear, so a GPU gets this many steps at once unless they take very long. */
const SHORT_GPU_BATCH = 16;
const LONGEST_MILLISECONDS = 2000;
/** The shortest queue that keeps readbacks below one in ten steps. */
const SHORT_QUEUE = 12;

/** Chooses batch lengths from the measured time per step. Results never depend on them. */
export class Pacer {
  private millisecondsPerStep: number | undefined;
  private previous = 0;

  constructor(
    /** This overrides the choice. */
    private readonly fixedSteps?: number,
    /** So many useful steps are never cut into several batches, however slow they are. */
    private readonly shortest: number = 1,
  ) {}

  /** A new run may be short, so its batches start small again. */
  begin(): void {
    this.previous = 0;
  }

  nextBatch(machine: Machine, typicalStep: Program, useful: number): number {
    if (this.fixedSteps) return Math.min(this.fixedSteps, MAX_BATCH);
    const stepTime = this.stepTime(machine, typicalStep);
    const fewest = machine.asynchronous
      ? Math.min(SHORT_GPU_BATCH, LONGEST_MILLISECONDS / stepTime)
      : 1;
    const most = Math.min(MAX_BATCH, Math.max(SHORT_GPU_BATCH, 1.5 * this.previous));
    this.previous = Math.ceil(
      Math.min(most, Math.max(this.shortest, fewest, BATCH_MILLISECONDS / stepTime)),
    );
    return Math.max(1, Math.min(this.previous, Math.ceil(useful)));
  }

  /**
   * The most steps to queue for a method that may stop without warning. A long queue hides the wait
   * for a readback, which is nothing beside slow steps, and all of it idles after a stop.
   */
  mostAtRisk(machine: Machine, typicalStep: Program): number {
    const slow = SHORT_QUEUE * this.stepTime(machine, typicalStep) > BATCH_MILLISECONDS;
    return slow ? SHORT_QUEUE : Infinity;
  }

  observe(steps: number, milliseconds: number): void {
    // Skipped steps and coarse clocks make a batch look fast, so speed-ups are believed slowly.
    const measured = Math.max(milliseconds, 0.01) / steps;
    this.millisecondsPerStep = Math.max(measured, (this.millisecondsPerStep ?? 0) / 2);
  }

  private stepTime(machine: Machine, typicalStep: Program): number {
    return this.millisecondsPerStep ?? machine.estimateMilliseconds(typicalStep);
  }
}

export interface BatchRun {
  readonly machine: Machine;
  readonly pacer: Pacer;
  readonly signal?: AbortSignal | undefined;
}

export interface Batches {
  readonly typicalStep: Program;
  /** How many steps there are to queue; Infinity if only `inspect` can end the run. */
  readonly steps: number;
  /** A guess at how many steps after the last readback will be of use. */
  stillUseful?: (() => number) | undefined;
  /** Queues steps `start` to `end` − 1 and the readback that follows them. */
  submit(start: number, end: number): Promise<Snapshot>;
  /** Sees each readback in order, and returns whether to go on. */
  inspect(snapshot: Snapshot, start: number, end: number): boolean;
}

/** Runs batches until they are used up or `inspect` ends the run; gives the last readback. */
export async function runBatches(run: BatchRun, batches: Batches): Promise<Snapshot> {
  const { machine, pacer, signal } = run;
  const depth = machine.asynchronous ? 2 : 1;
  const inFlight: { start: number; end: number; snapshot: Promise<Snapshot> }[] = [];
  let queued = 0;
  for (let clock = performance.now(); ;) {
    signal?.throwIfAborted();
    while (inFlight.length < depth && queued < batches.steps) {
      const start = queued;
      // Steps queued past the end do nothing, but each of their dispatches is still launched.
      const useful =
        (batches.stillUseful?.() ?? Infinity) - (start - (inFlight[0]?.start ?? start));
      if (useful <= 0 && inFlight.length > 0) break;
      queued = Math.min(
        batches.steps,
        start + pacer.nextBatch(machine, batches.typicalStep, useful),
      );
      const snapshot = batches.submit(start, queued);
      // A batch queued ahead is abandoned when the run ends first.
      snapshot.catch(() => {});
      inFlight.push({ start, end: queued, snapshot });
    }
    const [{ start, end, snapshot: pending }] = inFlight.splice(0, 1);
    const snapshot = await unlessAborted(pending, signal);
    const now = performance.now();
    if (!batches.inspect(snapshot, start, end)) return snapshot;
    pacer.observe(end - start, now - clock);
    if (end === batches.steps) return snapshot;
    clock = now;
  }
}

/** Rejects with the signal's reason as soon as it aborts. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
