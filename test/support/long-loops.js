// Mesa's lavapipe ends a thread's loops after about 65,000 turns, and reports no error.
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { DeviceWork } from '../../src/backends/webgpu/set-up/work.ts';

export const TURNS = 100_000;

const COUNTING = `#kernel count writes turns
fn each(i: u32) { while (turns[i] < params.wanted) { turns[i] += 1u + turns[i + 1u]; } }`;

/** The turns that a long loop in a set-up kernel has taken, or the code of the error about it. */
export async function longLoopOutcome(device) {
  const work = new DeviceWork(new GpuBackend(device, {}), Infinity, async () => {});
  const turns = work.array('u32', 2, 'turns');
  work.run(COUNTING, 'count', 1, { turns, wanted: TURNS });
  const [outcome] = await work.flush(turns).catch(({ code }) => [code]);
  work.destroy();
  return outcome;
}
