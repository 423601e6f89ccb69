// Finds out whether float pairs survive a device's shader compiler.
import pairCheck from '../../../shaders/pair-check.wgsl?raw';
import { randomNumbers } from '../../matrix/numbers.js';
import { storageBuffer } from './buffers.js';
import { deviceError } from './device-watch.js';
import { decode, encode, type Format, ROUNDOFF } from './format.js';
import { Kernel, type PairKind, type Target } from './kernel.js';
import { GpuSession, type SharedDevice } from './session.js';

const PAIR: Format = { complex: false, pair: true };
const CASES = 512;
const RESULTS = 5;
const REPEATS = 3;
const TOLERANCE = 16 * ROUNDOFF.precise;

/** The first of the candidates that gives right answers on this device. */
export async function choosePairKind(
  shared: SharedDevice,
  target: Omit<Target, 'pairKind'>,
  candidates: readonly PairKind[],
): Promise<PairKind> {
  for (const pairKind of candidates) {
    if ((await pairError(shared, { ...target, pairKind })) <= TOLERANCE) return pairKind;
  }
  throw deviceError("it computes float pairs wrongly, so only precision 'f32' can run on it");
}

/** The worst error of each operation, relative to the size of their operands. */
export async function pairError(shared: SharedDevice, target: Target): Promise<number> {
  const floats = encode({ re: testCases() }, PAIR);
  const buffer = storageBuffer('float-pair check', floats.byteLength, () => floats);
  const kernel = new Kernel('float-pair check', target, PAIR);
  kernel.include(pairCheck);
  kernel.bind('cases', 'Real', { buffer }, 'write');
  kernel.define({ RESULTS });
  kernel.parameters({ cases: CASES, repeats: REPEATS });
  kernel.workgroups = Math.ceil(CASES / kernel.workgroupSize);
  const dispatches = [kernel.finish(0)];
  const session = await GpuSession.open(shared, {
    buffers: [buffer],
    dispatches,
    staging: [buffer.size],
  });
  try {
    session.run(dispatches);
    const results = decode(await session.read([{ buffer, offset: 0, size: buffer.size }]), PAIR).re;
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
    return worst;
  } finally {
    session.destroy();
  }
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
