// The rules and defaults of the public options.
import type { Profile } from '../backends/profile.js';
import { isRecord } from '../errors.js';
import {
  BOOLEAN,
  CHECKED_LATER,
  either,
  FUNCTION,
  integer,
  NON_NEGATIVE,
  number,
  oneOf,
  POSITIVE,
  type Rules,
  withMethod,
} from '../option-checks.js';
import type { DeviceOptions, RunOptions, StopOptions } from './types.js';

const POWER_OF_TWO = number('a power of two', (value) =>
  [1, 2, 4, 8, 16, 32, 64, 128, 256].includes(value),
);
const PROFILE_RULES: Rules<Profile> = {
  name: oneOf(['hardware', 'software']),
  workgroupSize: POWER_OF_TWO,
  itemsPerThread: integer(1, 4096),
  maxWorkgroups: integer(1, 65_535),
  reduction: oneOf(['subgroup', 'tree', 'serial']),
  sliceThreads: POWER_OF_TWO,
  shareRows: BOOLEAN,
  bytesPerMillisecond: POSITIVE,
};

function isProfile(value: unknown): boolean {
  return (
    isRecord(value) &&
    Object.entries(PROFILE_RULES).every(([key, rule]) => rule.accepts(value[key]))
  );
}

export const DEVICE_RULES: Rules<DeviceOptions> = {
  precision: oneOf(['mixed', 'f32', 'extended']),
  backend: oneOf(['auto', 'webgpu', 'cpu']),
  device: withMethod('a GPUDevice', 'createComputePipeline'),
  memoryLimit: number('a positive number of bytes', (bytes) => bytes > 0),
  profile: either(oneOf(['tune']), { expected: "a result's profile", accepts: isProfile }),
};

export const STOP_RULES: Rules<StopOptions> = {
  rtol: NON_NEGATIVE,
  atol: NON_NEGATIVE,
  maxIterations: integer(0),
  signal: withMethod('an AbortSignal', 'throwIfAborted'),
  onProgress: FUNCTION,
  onSetup: FUNCTION,
};

export const RUN_RULES: Rules<RunOptions<unknown>> = { ...STOP_RULES, x0: CHECKED_LATER };

export const DEFAULT_MEMORY_LIMIT = 2 ** 32;

export type StopRule = StopOptions & Required<Pick<StopOptions, 'rtol' | 'atol' | 'maxIterations'>>;

export function stopRule(options: StopOptions & DeviceOptions, rows: number): StopRule {
  const {
    rtol = options.precision === 'f32' ? 1e-5 : 1e-8,
    atol = 0,
    maxIterations = Math.min(50_000, Math.max(1000, 10 * rows)),
    signal,
    onProgress,
    onSetup,
  } = options;
  return { rtol, atol, maxIterations, signal, onProgress, onSetup };
}
