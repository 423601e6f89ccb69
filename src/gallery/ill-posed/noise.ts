// Noise that is the same on every machine, from a multiplicative congruential generator.
import { addScaled, norm } from '../../matrix/numbers.js';
import { parseValues } from '../../matrix/values.js';
import { KrylovError } from '../../errors.js';
import {
  checkOptions,
  integer,
  NON_NEGATIVE,
  oneOf,
  optionError,
  type Rules,
} from '../../option-checks.js';

const MODULUS = 2 ** 31 - 1;

export interface NoiseOptions {
  /** The norm of the noise over that of the exact data. Default 0. */
  noise?: number;
  /** The norm of the noise itself, in place of `noise`. */
  noiseNorm?: number;
  /**
   * How the entries of the noise are distributed.
   * Default 'normal'. 'uniform' entries are positive.
   */
  distribution?: 'normal' | 'uniform';
  /** The same seed gives the same noise. Default 12345. */
  seed?: number;
}

export const NOISE_RULES: Rules<NoiseOptions> = {
  noise: NON_NEGATIVE,
  noiseNorm: NON_NEGATIVE,
  distribution: oneOf(['normal', 'uniform']),
  seed: integer(1, MODULUS - 1),
};

export interface NoisyData {
  /** The data with the noise added. */
  b: Float64Array;
  /** The norm of that noise. */
  noiseNorm: number;
}

/** A copy of real data with noise of exactly the given norm added. */
export function addNoise(exact: ArrayLike<number>, options?: NoiseOptions): NoisyData {
  const { re, im } = parseValues(exact, 'The data', 'invalid-vector');
  if (im) throw new KrylovError('invalid-vector', 'addNoise takes real data only.');
  return perturb(re, checkOptions(options, NOISE_RULES, 'addNoise'));
}

/** Adds the noise in place. */
export function perturb(b: Float64Array, options: NoiseOptions): NoisyData {
  if (options.noise !== undefined && options.noiseNorm !== undefined)
    throw optionError('Give the option noise or the option noiseNorm, but not both.');
  const { noise = 0, noiseNorm = noise * norm({ re: b }), distribution } = options;
  let { seed: state = 12345 } = options;
  const uniform = (): number => (state = (48271 * state) % MODULUS) / MODULUS;
  const normal = (): number =>
    Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  if (noiseNorm > 0) {
    const samples = { re: b.map(distribution === 'uniform' ? uniform : normal) };
    addScaled({ re: b }, noiseNorm / norm(samples), samples);
  }
  return { b, noiseNorm };
}
