// The first solve of the small system in a new browser, shader compilation included.
import { poisson2d } from '../src/gallery/index.ts';
import { solve } from '../src/index.ts';
import { PlainSolver } from './plain-webgpu.js';
import { rightHandSide } from './problems.js';
import { milliseconds } from './timing.js';

export default async function main(who) {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  const A = poisson2d(64);
  const [b, rtol] = [rightHandSide(A), 1e-5];
  if (who === 'baseline')
    return milliseconds(async () => (await PlainSolver.create(device, A)).cg(b, { rtol }));
  return milliseconds(() => solve(A, b, { device, method: 'cg', precision: who, rtol }));
}
