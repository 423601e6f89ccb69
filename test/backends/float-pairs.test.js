import { describe, expect, it } from 'vitest';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { errorsOf } from '../../src/backends/webgpu/device-check.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';
import { generator, trueResidual } from '../support/algebra.js';
import { intercept, newDevice, solveWith } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { wellPosed } from '../support/problems.js';

describe.each(['guarded', 'integer'])('%s float pairs', (pairKind) => {
  it('add and multiply two f32 without any error', async () => {
    const next = generator(2);
    const edges = [
      0,
      1,
      -1,
      1 - 2 ** -24,
      1 + 2 ** -23,
      2 ** -24,
      -(2 ** -25),
      2 - 2 ** -23,
      3 * 2 ** -25,
    ];
    const cases = [
      ...edges.flatMap((a) => edges.map((b) => [a, b])),
      ...Array.from({ length: 8000 }, (_, i) => [
        next() * 2 ** ((i % 41) - 20),
        next() * 2 ** ((i % 41) - 20 - (i % 27)),
      ]),
    ].map((operands) => operands.map(Math.fround));
    const backend = new GpuBackend(await ownDevice(), { pairKinds: [pairKind] });
    const space = new Workspace(backend, { complex: false, extended: true });
    const [a, b, sum, product] = ['a', 'b', 'sum', 'product'].map((name) =>
      space.block(name, cases.length),
    );
    const program = space.record('test', (step) => {
      step.sum(sum, [1, b], [1, a]);
      step.multiply(product, a, b);
    });
    const machine = await backend.load(space, Infinity);
    [a, b].forEach((block, i) =>
      machine.upload(block, { re: Float64Array.from(cases, (operands) => operands[i]) }),
    );
    machine.run([program]);
    const [sums, products] = [
      (await machine.download(sum)).re,
      (await machine.download(product)).re,
    ];
    machine.destroy();
    expect(cases.filter(([x, y], i) => sums[i] !== x + y || products[i] !== x * y)).toEqual([]);
  });

  it('pass the check at start-up', async () => {
    const { shared, target } = new GpuBackend(await ownDevice());
    expect((await errorsOf(shared, { ...target, pairKind })).pairs).toBeLessThan(2 ** -44);
  });
});

describe('a compiler that simplifies the error terms away', () => {
  async function brokenDevice(pattern, replacement) {
    const device = await newDevice();
    intercept(device, 'createShaderModule', (create, { code }) =>
      create({ code: code.replace(pattern, replacement) }),
    );
    return device;
  }
  const { A, b } = wellPosed({ hermitian: true });

  it('is found out, and integer arithmetic takes over', async () => {
    const device = await brokenDevice('pin(pin(a - a_part) + pin(b - b_part))', '0.0');
    expect(await new GpuBackend(device).pairKind()).toBe('integer');
    const result = await solveWith({}, A, b, { device, method: 'cg', rtol: 1e-13 });
    expect(result.precision).toBe('mixed');
    expect(trueResidual(A, result.x, b)).toBeLessThan(1e-13);
    device.destroy();
  });

  it('is refused if no kind of pair works', async () => {
    const device = await brokenDevice('sum.y + (a.y + b.y)', '0.0');
    await expectError(
      () => solveWith({}, A, b, { device, method: 'cg' }),
      'device-error',
      /float pairs wrongly/,
    );
    device.destroy();
  });
});
