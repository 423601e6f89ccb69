// Gauss-Laguerre quadrature. The weights are given as logarithms, since the last ones underflow.

/** Lₙ₋₁(t) as before·e^exponent, and the number of zeros of Lₙ below t. */
function laguerre(n: number, t: number): { before: number; exponent: number; below: number } {
  let [before, value, exponent, below] = [0, 1, 0, 0];
  for (let k = 0; k < n; k++) {
    const next = ((2 * k + 1 - t) * value - k * before) / (k + 1);
    // The polynomials are a Sturm sequence.
    if (next < 0 !== value < 0) below++;
    const size = Math.max(Math.abs(next), Math.abs(value));
    [before, value] = [value / size, next / size];
    exponent += Math.log(size);
  }
  return { before, exponent, below };
}

export function gaussLaguerre(n: number): { nodes: number[]; logWeights: number[] } {
  const nodes = Array.from({ length: n }, (_, index) => {
    let [low, high] = [0, 4 * n];
    for (let t = high / 2; low < t && t < high; t = (low + high) / 2) {
      if (laguerre(n, t).below > index) high = t;
      else low = t;
    }
    return high;
  });
  // The weight at t is t/(n·Lₙ₋₁(t))².
  const logWeights = nodes.map((t) => {
    const { before, exponent } = laguerre(n, t);
    return Math.log(t) - 2 * (Math.log(n * Math.abs(before)) + exponent);
  });
  return { nodes, logWeights };
}
