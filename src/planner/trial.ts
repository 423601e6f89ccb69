// Decides whether an iteration that has missed its expected steps should give way to complete factors.
import { affordableWork, costOfFactors, costOfFactorsOnGpu, timeOf } from './costs.js';
import { affordableOnDevice, costOnDevice } from './device-factors.js';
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
  const price = onDevice ? costOnDevice : byHost;
  const time = (solves * (trialSteps + stepsLeft) - trialSteps) * cost!.step;
  if (time < timeOf(price(matrix), solves)) return true;
  const work = onDevice
    ? affordableOnDevice(time, hardware)
    : affordableWork(time, matrix, hardware);
  const analysis = await matrix.analysis(Math.min(maxWork, work));
  return !analysis || time < timeOf(price(matrix, analysis), solves);
}
