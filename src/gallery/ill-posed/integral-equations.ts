// Integral equations of the first kind, with the names and discretizations of Hansen's
// Regularization Tools. Indices start at 1 here, as they do there.
import { optionError } from '../../option-checks.js';
import { gaussLaguerre } from './gauss-laguerre.js';

const { PI, abs, cos, exp, max, min, sin, sqrt } = Math;

export interface Discretization {
  entry(i: number, j: number): number;
  solution(j: number): number;
}

export interface Parameters {
  /** For 'deriv2', the solution t (1, the default), eᵗ (2) or min(t, 1 − t) (3). */
  example?: number;
  /** The depth of the mass in 'gravity'. Default 0.25; deeper is worse conditioned. */
  depth?: number;
  /** The conductivity in 'heat'. Default 1; 5 is well conditioned. */
  kappa?: number;
}

type Equation = (n: number, parameters: Parameters) => Discretization;

/** The middle of cell i of n in [0, 1]. */
const middle = (i: number, n: number): number => (i - 0.5) / n;

const baart: Equation = (n) => {
  const [hs, ht] = [PI / (2 * n), PI / n];
  const overCell = (i: number, t: number): number => {
    const c = cos(t);
    return exp((i - 1) * hs * c) * (Math.expm1(hs * c) / c);
  };
  return {
    entry: (i, j) =>
      (overCell(i, (j - 1) * ht) + 4 * overCell(i, (j - 0.5) * ht) + overCell(i, j * ht)) /
      (3 * Math.SQRT2),
    solution: (j) => (cos((j - 1) * ht) - cos(j * ht)) / sqrt(ht),
  };
};

/** Not from Hansen: Example 4.3 of Calvetti, Reichel and Shuibi (2003). */
const cauchy: Equation = (n) => ({
  entry: (i, j) => 1 / (i + j / 2),
  solution: (j) => Number(3 * j > n && 3 * j <= 2 * n),
});

const deriv2: Equation = (n, { example = 1 }) => ({
  entry: (i, j) =>
    (middle(min(i, j), n) * (middle(max(i, j), n) - 1)) / n + (i === j ? 1 / (6 * n * n) : 0),
  solution(j) {
    if (example === 2) return (exp(j / n) - exp((j - 1) / n)) * sqrt(n);
    const t = middle(j, n);
    return (example === 1 ? t : min(t, 1 - t)) / sqrt(n);
  },
});

const foxgood: Equation = (n) => ({
  entry: (i, j) => Math.hypot(middle(i, n), middle(j, n)) / n,
  solution: (j) => middle(j, n),
});

const gravity: Equation = (n, { depth = 0.25 }) => ({
  entry: (i, j) => (depth / n) * (depth ** 2 + ((i - j) / n) ** 2) ** -1.5,
  solution: (j) => sin(PI * middle(j, n)) + sin(2 * PI * middle(j, n)) / 2,
});

const heat: Equation = (n, { kappa = 1 }) => ({
  entry(i, j) {
    const t = middle(i - j + 1, n);
    return i < j ? 0 : (t ** -1.5 * exp(-1 / (4 * kappa ** 2 * t))) / (2 * kappa * sqrt(PI) * n);
  },
  solution(j) {
    const t = (20 * j) / n;
    if (2 * j > n) return 0;
    if (t < 2) return (3 * t * t) / 16;
    return t < 3 ? 0.75 + (t - 2) * (3 - t) : 0.75 * exp(6 - 2 * t);
  },
});

const ilaplace: Equation = (n) => {
  const { nodes, logWeights } = gaussLaguerre(n);
  return {
    entry: (i, j) => exp((1 - (10 * i) / n) * nodes[j - 1] + logWeights[j - 1]),
    solution: (j) => exp(-nodes[j - 1] / 2),
  };
};

const phillips: Equation = (n) => {
  if (n % 4 !== 0) throw optionError(`'phillips' needs a size divisible by 4, but it is ${n}.`);
  const h = 12 / n;
  const c = (36 * sin((PI * h) / 6) ** 2) / (PI ** 2 * h);
  const integral = (z: number): number =>
    abs(z) < 3 ? z + (3 / PI) * sin((PI * z) / 3) : 3 * Math.sign(z);
  return {
    entry(i, j) {
      const k = abs(i - j);
      if (4 * k === n) return (h - c) / 2;
      return 4 * k < n ? h + c * cos((PI * k * h) / 3) : 0;
    },
    solution: (j) => (integral(j * h - 6) - integral((j - 1) * h - 6)) / sqrt(h),
  };
};

const shaw: Equation = (n) => {
  const angle = (i: number): number => PI * (middle(i, n) - 0.5);
  return {
    entry(i, j) {
      const w = PI * (sin(angle(i)) + sin(angle(j)));
      return (PI / n) * ((cos(angle(i)) + cos(angle(j))) * (w === 0 ? 1 : sin(w) / w)) ** 2;
    },
    solution: (j) => 2 * exp(-6 * (angle(j) - 0.8) ** 2) + exp(-2 * (angle(j) + 0.5) ** 2),
  };
};

const spikes: Equation = (n) => {
  const heights = [25, 9, 5, 4, 3];
  const places = heights.map((_, k) => Math.round(((2 * k + 1) * n) / 10));
  return {
    entry(i, j) {
      const [s, t] = [(5 * i) / n, (5 * j) / n];
      return (s * exp((-s * s) / (4 * t))) / (2 * sqrt(PI * t ** 3));
    },
    solution: (j) => (places.includes(j) ? heights[places.indexOf(j)] : Number(j > places[0])),
  };
};

const wing: Equation = (n) => ({
  entry: (i, j) => (middle(j, n) / n) * exp(-middle(i, n) * middle(j, n) ** 2),
  solution: (j) => Number(3 * (j - 0.5) > n && 3 * (j - 0.5) < 2 * n) / sqrt(n),
});

export const EQUATIONS = {
  baart,
  cauchy,
  deriv2,
  foxgood,
  gravity,
  heat,
  ilaplace,
  phillips,
  shaw,
  spikes,
  wing,
};
