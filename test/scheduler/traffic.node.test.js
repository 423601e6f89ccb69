// Bytes that a step moves on WebGPU, counted from its dispatches.
import { expect, it } from 'vitest';
import { planMachine } from '../../src/backends/webgpu/compile.ts';
import { ROUNDOFF } from '../../src/backends/webgpu/format.ts';
import { HARDWARE } from '../../src/backends/webgpu/profile.ts';
import { loadKernels } from '../../src/backends/webgpu/whole-stages.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { METHODS } from '../../src/drivers/registry.ts';
import { multigrid } from '../../src/preconditioners/multigrid/index.ts';
import { matrixOperator } from '../../src/scheduler/operator.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';

await loadKernels();
const A = parseCsr(poisson2d(256));
const target = {
  profile: HARDWARE,
  pairKind: 'guarded',
  bindingBytes: 2 ** 27,
  maxWorkgroups: 65_535,
  slicedRows: 0,
};

/** Bytes per unknown of the program with this label, once `record` has filled a workspace. */
function bytesPerUnknown(label, record) {
  const space = new Workspace(
    { parallel: true, roundoff: ROUNDOFF },
    { complex: false, extended: false },
  );
  record(space, ...['b', 'x'].map((name) => space.block(name, A.rows)));
  const commands = planMachine(space, target, Infinity).programs.get(
    space.programs.find((program) => program.label === label),
  );
  return Math.round(commands.reduce((sum, { work }) => sum + work, 0) / A.rows);
}

// Five diagonals of 4-byte entries with an index for every four, and a vector in and out.
const PRODUCT = 25 + 8;

it.each([
  ['cg', 'iterate', PRODUCT + 4 * 9],
  ['minres', 'iterate', PRODUCT + 4 * 16],
  ['bicgstab', 'iterate', 2 * PRODUCT + 4 * 15],
  // Twice over: 16 vectors and the new one with it read per tile of 8, then 16 and the new one in and out.
  ['gmres', 'Arnoldi step 15', PRODUCT + 2 * 4 * (17 + 3 + 16 + 2)],
])('a step of %s moves what its vectors need', async (method, label, expected) => {
  const builder = await METHODS[method].load();
  const build = (space, rhs, solution) =>
    builder({
      space,
      A: matrixOperator(space, 'A', A),
      rhs,
      solution,
      mixed: false,
      restart: 30,
    });
  expect(bytesPerUnknown(label, build)).toBe(expected);
});

it('a multigrid cycle moves less than ten products do', async () => {
  const context = {
    definite: true,
    scale: 1,
    reuse: (_, compute) => compute(),
    pause: async () => {},
  };
  const preconditioner = await multigrid(A, {}, context);
  const record = (space, b, x) =>
    space.record('cycle', (step) => step.apply(x, preconditioner.attach(space, 1), b));
  expect(bytesPerUnknown('cycle', record)).toBeLessThan(10 * PRODUCT);
});
