// The normwise backward error ‖r‖/(‖b‖ + ‖A‖·‖x‖) (Rigal and Gaches 1967), with the Frobenius norm.
import { norm, randomNumbers, scaled } from '../matrix/numbers.js';
import type { Criterion, Watched } from '../methods/criterion.js';
import { isComplex } from '../operators/kinds.js';
import { hasEntries } from '../operators/system-matrix.js';
import type { PreparedRule, RuleContext } from './rule.js';
import { WholeIterate } from './whole-iterate.js';

const POWER_STEPS = 8;
/** Keeps a bound that any residual meets within f32. */
const LARGEST_BOUND = 1e18;

export async function backwardError(context: RuleContext): Promise<PreparedRule> {
  const size = hasEntries(context.A) ? norm(context.A.values) : await largestGain(context);
  return {
    name: 'backward-error',
    criterion: (watched) => criterion(watched, size),
    assess({ b, x, norm: residual, rtol }) {
      const scale = norm(b) + size * norm(x);
      return { value: residual && residual / scale, allowed: rtol * scale };
    },
  };
}

/** A lower bound on ‖A‖₂, which can only overstate the backward error. */
async function largestGain(context: RuleContext): Promise<number> {
  let v = randomNumbers(context.A.rows, isComplex(context.A), 0);
  let gain = 0;
  for (let step = 0; step < POWER_STEPS && norm(v) > 0; step++) {
    v = await context.multiply(scaled(v, 1 / norm(v)));
    gain = Math.max(gain, norm(v));
  }
  return gain;
}

function criterion(watched: Watched, size: number): Criterion {
  const iterate = new WholeIterate(watched);
  const [forB, forX] = watched.space.registers(2);
  return {
    prepare(round) {
      const [{ b, residualUnit }] = round.origins;
      const bound = (part: number): number =>
        Math.min(LARGEST_BOUND, round.rtol * (part / residualUnit));
      round.machine.set(forB, bound(norm(b)));
      round.machine.set(forX, bound(size * iterate.prepare(round)));
    },
    allowed: (step) => forX.mul(step.norm(iterate.record(step))).add(forB),
  };
}
