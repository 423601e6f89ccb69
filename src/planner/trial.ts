// Decides whether an iteration that has missed its expected steps should give way to complete factors.
import {
  affordableWork,
  costOfDeviceFactors,
  costOfFactors,
  costOfFactorsOnGpu,
  DEVICE_MULTIPLICATION,
  timeOf,
} from './costs.js';
import type { MatrixFacts } from './facts.js';
import type { HardwareFacts, SolvePlan } from './plan.js';

/** Tells whether a plan, with `stepsLeft` to go after its trial, ends all `solves` sooner than the next one. */
export async function beatsFactors(
  [{ cost, trialSteps }, { factors, backend }]: readonly SolvePlan[],
  { stepsLeft, solves }: Record<'stepsLeft' | 'solves', number>,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<boolean> {
  const { maxWork = Infinity, onDevice } = factors!;
  const byHost = backend === 'cpu' ? costOfFactors : costOfFactorsOnGpu;
  const price = onDevice ? costOfDeviceFactors : byHost;
  const time = (solves * (trialSteps + stepsLeft) - trialSteps) * cost!.step;
  if (time < timeOf(price(matrix), solves)) return true;
  const work = affordableWork(time, matrix, hardware, onDevice ? DEVICE_MULTIPLICATION : undefined);
  const analysis = await matrix.analysis(Math.min(maxWork, work));
  return !analysis || time < timeOf(price(matrix, analysis), solves);
}
