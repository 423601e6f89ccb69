// Times a few kernel shapes on a device, with the kinds of work that solves are made of.
import { GpuBackend } from '../backends/webgpu/backend.js';
import type { Profile } from '../backends/profile.js';
import { candidateProfiles } from '../backends/webgpu/profile.js';
import { poisson2d } from '../gallery/finite-differences.js';
import type { Csr } from '../matrix/csr.js';
import { randomNumbers } from '../matrix/numbers.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { Workspace } from '../scheduler/workspace.js';

const GRID_SIDE = { hardware: 1024, software: 192 };
const BASIS_COLUMNS = 8;
/** Long beside a readback and a coarse clock. */
const TRIAL_MILLISECONDS = 40;
/** Another shape must beat the default by more than timing noise. */
const CLEAR_WIN = 0.95;

const tuned = new WeakMap<GPUDevice, Profile>();

export async function tunedProfile(device: GPUDevice): Promise<Profile> {
  const known = tuned.get(device);
  if (known) return known;
  const [base, ...others] = candidateProfiles(device);
  const A = parseCsr(poisson2d(GRID_SIDE[base.name]));
  let [best, toBeat] = [base, CLEAR_WIN * (await timeOf(device, base, A))];
  for (const profile of others) {
    const time = await timeOf(device, profile, A);
    if (time < toBeat) [best, toBeat] = [profile, time];
  }
  tuned.set(device, best);
  return best;
}

async function timeOf(device: GPUDevice, profile: Profile, A: Csr): Promise<number> {
  const backend = new GpuBackend(device, { profile });
  const space = new Workspace(backend, { complex: false, extended: false });
  const [V, y, result] = [
    space.block('basis', A.rows, BASIS_COLUMNS),
    space.block('y', A.rows),
    space.register(),
  ];
  const C = { table: space.table('coefficients', BASIS_COLUMNS), offset: 0, stride: BASIS_COLUMNS };
  const program = space.record('trial', (step) => {
    step.product(y, space.matrix('A', A), V.column(0));
    step.assign(result, step.norm(y));
    step.gram(C, V, y);
    step.combine(y, V, C);
  });
  const machine = await backend.load(space, Infinity);
  try {
    machine.upload(V.column(0), randomNumbers(A.rows, false, 0));
    const times: number[] = [];
    for (let repeats = 1; times.length < 3;) {
      await machine.read();
      const started = performance.now();
      machine.run(Array.from({ length: repeats }, () => program));
      await machine.read();
      const elapsed = performance.now() - started;
      if (elapsed < TRIAL_MILLISECONDS && repeats < 1024) repeats *= 2;
      else times.push(elapsed / repeats);
    }
    return Math.min(...times);
  } finally {
    machine.destroy();
  }
}
