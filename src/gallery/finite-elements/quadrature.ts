const NEWTON_STEPS = 8;

/** The Gauss-Legendre rule on (0, 1), by Newton's method on the Legendre polynomial. */
export function gaussRule(order: number): { node: number; weight: number }[] {
  return Array.from({ length: order }, (_, i) => {
    let [t, slope] = [-Math.cos((Math.PI * (i + 0.75)) / (order + 0.5)), 0];
    for (let step = 0; step < NEWTON_STEPS; step++) {
      let [lower, value] = [1, t];
      for (let k = 2; k <= order; k++)
        [lower, value] = [value, ((2 * k - 1) * t * value - (k - 1) * lower) / k];
      slope = (order * (lower - t * value)) / (1 - t * t);
      t -= value / slope;
    }
    return { node: (1 + t) / 2, weight: 1 / ((1 - t * t) * slope * slope) };
  });
}
