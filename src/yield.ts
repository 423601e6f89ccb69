/** How long host work may hold the thread before timers, input and abort get a turn. */
const TURN_MILLISECONDS = 25;

let lastYield = 0;

/** Lets the event loop run if it has waited long; otherwise resolves at once. */
export async function yieldIfDue(): Promise<void> {
  if (performance.now() - lastYield < TURN_MILLISECONDS) return;
  await new Promise<void>((resolve) => {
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

/** Lets the event loop run now and then, and throws after an abort. */
export type Pause = () => Promise<void>;

export function pauseFor(signal: AbortSignal | undefined): Pause {
  return async () => {
    await yieldIfDue();
    signal?.throwIfAborted();
  };
}
