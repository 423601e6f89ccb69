// Who won a race, as far as a browser's clock can tell.

/** Times that differ by less than this share and these milliseconds are a tie. */
const [CLOSE_SHARE, CLOSE_MILLISECONDS] = [0.2, 2];

export interface Timed {
  label: string;
  /** The milliseconds of each run. */
  times: number[];
}

export const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

/** The fastest comes first. With it is whoever was close, or beat it in some run. */
export function leadersOf<Entry extends Timed>(entries: Entry[]): Entry[] {
  const sorted = entries.toSorted((a, b) => median(a.times) - median(b.times));
  return sorted.filter(
    ({ times }) =>
      median(times) <= (1 + CLOSE_SHARE) * median(sorted[0].times) + CLOSE_MILLISECONDS ||
      Math.min(...times) <= Math.max(...sorted[0].times),
  );
}

export function verdictOn(leaders: Timed[]): string {
  if (leaders.length === 0) return 'No solver converged.';
  const names = new Intl.ListFormat('en').format(leaders.map(({ label }) => label));
  return leaders.length === 1 ? `${names} was fastest.` : `${names} tied for fastest.`;
}
