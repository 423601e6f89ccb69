// Finds out whether float pairs and subgroup sums survive a device's shader compiler.
import pairCheck from '../../../shaders/pair-check.wgsl?raw';
import reduce from '../../../shaders/reduce.wgsl?raw';
import subgroupCheck from '../../../shaders/subgroup-check.wgsl?raw';
import { randomNumbers } from '../../matrix/numbers.js';
import { storageBuffer, type BufferPlan } from './buffers.js';
import { decode, encode, type Format, ROUNDOFF } from './format.js';
import { integerPairCode, Kernel, type Dispatch, type PairKind, type Target } from './kernel.js';
import { GpuSession, type SharedDevice } from './session.js';

const PAIR: Format = { complex: false, pair: true };
const CASES = 512;
const RESULTS = 5;
const REPEATS = 3;
const TOLERANCE = 16 * ROUNDOFF.precise;

const SUBGROUP_SUMS = 4;

export interface DeviceCheck {
  /** The first of the candidates that gives right answers. */
  readonly pairKind: PairKind | undefined;
  /** False if the profile asks for subgroup sums, and they are wrong. */
  readonly sumsRightly: boolean;
}

export async function checkDevice(
  shared: SharedDevice,
  target: Omit<Target, 'pairKind'>,
  candidates: readonly PairKind[],
): Promise<DeviceCheck> {
  let sumsRightly = true;
  for (const pairKind of candidates) {
    const errors = await errorsOf(shared, { ...target, pairKind });
    sumsRightly = errors.sums === 0;
    if (errors.pairs <= TOLERANCE) return { pairKind, sumsRightly };
  }
  return { pairKind: undefined, sumsRightly };
}

/** The worst error of a subgroup sum, and of a pair operation relative to the size of its operands. */
export async function errorsOf(
  shared: SharedDevice,
  target: Target,
): Promise<{ pairs: number; sums: number }> {
  if (target.pairKind === 'integer') await integerPairCode.load();
  const floats = encode({ re: testCases() }, PAIR);
  const buffer = storageBuffer('float-pair check', floats.byteLength, () => floats);
  const kernel = new Kernel('float-pair check', target, PAIR);
  kernel.include(pairCheck);
  kernel.bind('cases', 'Real', { buffer }, 'write');
  kernel.define({ RESULTS });
  kernel.parameters({ cases: CASES, repeats: REPEATS });
  kernel.workgroups = Math.ceil(CASES / kernel.workgroupSize);
  const dispatches = [kernel.finish(0)];
  const sums = storageBuffer('subgroup check', 4 * SUBGROUP_SUMS);
  const subgroups = target.profile.reduction === 'subgroup';
  if (subgroups) dispatches.push(summing(target, sums));
  const session = await GpuSession.open(shared, {
    buffers: [buffer, sums],
    dispatches,
    staging: [buffer.size + sums.size],
  });
  try {
    session.run(dispatches);
    const read = await session.read(
      [buffer, sums].map((one) => ({ buffer: one, offset: 0, size: one.size })),
    );
    const results = decode(read, PAIR).re;
    const inputs = decode(floats, PAIR).re;
    let worst = 0;
    for (let i = 0; i < inputs.length; i += RESULTS) {
      const [a, b] = [inputs[i], inputs[i + 1]];
      worst = Math.max(
        worst,
        Math.abs(results[i] - (a + b)) / (Math.abs(a) + Math.abs(b)),
        Math.abs(results[i + 1] / (a * b) - 1),
        Math.abs(results[i + 2] - (a + REPEATS) * b) / ((Math.abs(a) + REPEATS) * Math.abs(b)),
        Math.abs(results[i + 3] * b - 1),
        Math.abs(results[i + 4] / Math.abs(a) - 1),
      );
    }
    const n = target.profile.workgroupSize;
    const gaps = read
      .subarray(buffer.size / 4, buffer.size / 4 + SUBGROUP_SUMS)
      .map((sum, group) => Math.abs(sum - ((n - 1) * n * (2 * n - 1)) / 6 - n * group));
    return { pairs: worst, sums: subgroups ? Math.max(...gaps) : 0 };
  } finally {
    session.destroy();
  }
}

function summing(target: Target, buffer: BufferPlan): Dispatch {
  const kernel = new Kernel('subgroup check', target, { complex: false, pair: false });
  kernel.include(reduce, subgroupCheck);
  kernel.bind('sums', 'f32', { buffer }, 'write');
  kernel.workgroups = SUBGROUP_SUMS;
  return kernel.finish(0);
}

/** Operands with all bits set at random, at every distance in exponent, some nearly cancelling. */
function testCases(): Float64Array {
  const { re } = randomNumbers(RESULTS * CASES, false, 1);
  for (let i = 0; i < CASES; i++) {
    const [a, b] = [re[RESULTS * i] * Math.PI, re[RESULTS * i + 1] * Math.E];
    re[RESULTS * i] = a;
    re[RESULTS * i + 1] = i % 8 === 0 ? b * 2 ** -(i / 16) - a : b * 2 ** ((i % 61) - 30);
  }
  return re;
}
