/** Host work may hold the thread this long before timers, input and abort get a turn. */
const TURN_MILLISECONDS = 25;

let lastYield = 0;

/** Lets the event loop run if it has waited long; otherwise resolves at once. */
export async function yieldIfDue(): Promise<void> {
  if (performance.now() - lastYield < TURN_MILLISECONDS) return;
  await new Promise<void>((resolve) => {
    // Some test environments, such as jsdom, have no channels.
    if (!globalThis.MessageChannel) return void setTimeout(resolve);
    // Browsers slow timers down, most of all in hidden tabs; messages are not delayed.
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener('message', () => {
      port1.close();
      resolve();
    });
    port1.start();
    port2.postMessage(undefined);
  });
  lastYield = performance.now();
}

export interface SetupProgress {
  /** What is being done, in a few words. */
  stage: string;
  /** How much of that stage is done, from 0 to 1. */
  fraction: number;
}

/** Lets the event loop run now and then, tells of any progress, and throws after an abort. */
export type Pause = (stage?: string, fraction?: number) => Promise<void>;

export function pauseFor(
  signal: AbortSignal | undefined,
  onSetup?: (progress: SetupProgress) => void,
): Pause {
  return async (stage, fraction = 0) => {
    if (stage) onSetup?.({ stage, fraction });
    await yieldIfDue();
    signal?.throwIfAborted();
  };
}

/**
 * A job is long work on the host. It yields wherever it can be interrupted, with its progress if
 * known. It yields a promise where it has to wait.
 */
export type Job<Result> = Generator<
  number | undefined | SetupProgress | Promise<void>,
  Result,
  void
>;

/** The job must not have to wait. */
export function atOnce<Result>(job: Job<Result>): Result {
  for (let state = job.next(); ; state = job.next()) {
    if (state.done) return state.value;
    if (state.value instanceof Promise)
      job.throw(new Error('This job needs code that is not loaded.'));
  }
}

/** An abort is thrown inside the job, which can then release what it holds. */
export async function paced<Result>(
  job: Job<Result>,
  pause: Pause,
  stage?: string,
): Promise<Result> {
  for (let state = job.next(); ;) {
    if (state.done) return state.value;
    const { value } = state;
    try {
      if (value instanceof Promise) await value;
      else if (typeof value === 'object') await pause(value.stage, value.fraction);
      else await pause(value === undefined ? undefined : stage, value);
    } catch (error) {
      state = job.throw(error);
      continue;
    }
    state = job.next();
  }
}

export function* awaiting<Result>(promise: Promise<Result>): Job<Result> {
  let result!: Result;
  yield promise.then((value) => void (result = value));
  return result;
}

const modules = new WeakMap<object, unknown>();

/** Waits only the first time that it meets this `load`. */
export function* importing<Module>(load: () => Promise<Module>): Job<Module> {
  if (!modules.has(load)) modules.set(load, yield* awaiting(load()));
  // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- it came from this function
  return modules.get(load) as Module;
}

/** A simple loop takes a few milliseconds for so many items. */
const SLICE_ITEMS = 2 ** 19;

/** Runs `work` on ranges of `count` units that hold `items` in all. */
export function* inSlices(
  count: number,
  items: number,
  work: (start: number, end: number) => void,
): Job<void> {
  const length = Math.ceil(count / Math.ceil((items + 1) / SLICE_ITEMS));
  // After a short call, the engine has seen the whole function and optimizes it only once.
  const first = items > SLICE_ITEMS / 8 ? Math.min(count, Math.ceil((512 * count) / items)) : 0;
  if (first > 0) work(0, first);
  for (let start = first; start < count; start += length) {
    if (start > first) yield undefined;
    work(start, Math.min(count, start + length));
  }
  if (items > SLICE_ITEMS / 8) yield undefined;
}

/** Fills the start of `target`. */
export function copying<List extends Float64Array | Int32Array | Uint8Array>(
  target: List,
  source: List,
): Job<void> {
  return inSlices(source.length, source.byteLength / 8, (start, end) =>
    target.set(source.subarray(start, end), start),
  );
}
