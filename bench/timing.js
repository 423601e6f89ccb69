// Timing and table helpers for all sections.

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function milliseconds(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** In Node, this is the time that the process has computed, which other work on the machine hardly changes. */
export function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The median of each measurement. They take turns, so that drift hits all alike. */
export async function medians(measurements, rounds = 5) {
  const samples = Object.fromEntries(Object.keys(measurements).map((name) => [name, []]));
  for (let round = -1; round < rounds; round++) {
    for (const [name, measure] of Object.entries(measurements)) {
      const value = await measure();
      if (round >= 0) samples[name].push(value);
    }
  }
  return Object.fromEntries(
    Object.entries(samples).map(([name, values]) => [name, median(values)]),
  );
}

const SAMPLE_MILLISECONDS = 120;

/** Measures milliseconds per repeat, as the difference between a long and a short run. */
export function perRepeat(run, mostRepeats = 2000) {
  let repeats = 1;
  return async () => {
    for (;;) {
      const idle = await milliseconds(() => run(0));
      const elapsed = (await milliseconds(() => run(repeats))) - idle;
      if (elapsed > SAMPLE_MILLISECONDS || repeats >= mostRepeats) return elapsed / repeats;
      repeats = Math.min(
        mostRepeats,
        Math.ceil(repeats * Math.min(16, (1.5 * SAMPLE_MILLISECONDS) / Math.max(1, elapsed))),
      );
    }
  };
}

export const percent = (share) => `${Math.round(100 * share)}%`;

export function markdownTable(header, rows) {
  const rule = header.map((_, column) => (column === 0 ? '---' : '---:'));
  return `\n${[header, rule, ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`;
}

export function describeAdapter({ adapterInfo: info }) {
  const kind = info.isFallbackAdapter ? ' (software: no evidence of hardware speed)' : '';
  return `Adapter: ${info.vendor} ${info.architecture}${kind}`;
}

export const ratio = (ours, theirs) => (ours / theirs).toFixed(2);
