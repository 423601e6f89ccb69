// Finds the minimum of a sequence, and the corner of an L-curve.

/** Among `from` to `to`, both included. Ties go to the smaller index. */
export function indexOfLeast(F: (n: number) => number, from: number, to: number): number {
  let best = from;
  for (let n = from + 1; n <= to; n++) if (F(n) < F(best)) best = n;
  return best;
}

/**
 * The triangle method, on the logarithms of the norms: the
 * point that sees the first point and some later one under the smallest angle, bending as an L
 * does. Entry 0, the start, takes no part.
 */
export function corner(
  norms: readonly { residual: number; solution: number }[],
): number | undefined {
  const x = norms.map(({ residual }) => Math.log(residual));
  const y = norms.map(({ solution }) => Math.log(solution));
  let [best, largestCosine]: [number | undefined, number] = [undefined, -1];
  for (let j = 2; j < norms.length; j++) {
    const [ax, ay] = [x[1] - x[j], y[1] - y[j]];
    for (let k = j + 1; k < norms.length; k++) {
      const cx = x[k] - x[j];
      const cy = y[k] - y[j];
      if (!(ax * cy > ay * cx)) continue;
      const cosine = (ax * cx + ay * cy) / Math.sqrt((ax * ax + ay * ay) * (cx * cx + cy * cy));
      if (cosine > largestCosine) [best, largestCosine] = [j, cosine];
    }
  }
  return best;
}
