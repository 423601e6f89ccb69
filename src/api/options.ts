// The rules and defaults of the public options.
import { METHODS } from '../methods/registry.js';
import {
  CHECKED_LATER,
  FUNCTION,
  integer,
  NON_NEGATIVE,
  number,
  oneOf,
  type Rules,
  withMethod,
} from '../option-checks.js';
import type { DeviceOptions, RunOptions, SolveOptions, StopOptions } from './types.js';

export const DEVICE_RULES: Rules<DeviceOptions> = {
  precision: oneOf(['mixed', 'f32', 'extended']),
  backend: oneOf(['auto', 'webgpu', 'cpu']),
  device: withMethod('a GPUDevice', 'createComputePipeline'),
  memoryLimit: number('a positive number of bytes', (bytes) => bytes > 0),
};

export const STOP_RULES: Rules<StopOptions> = {
  rtol: NON_NEGATIVE,
  atol: NON_NEGATIVE,
  maxIterations: integer(0),
  signal: withMethod('an AbortSignal', 'throwIfAborted'),
  onProgress: FUNCTION,
};

export const RUN_RULES: Rules<RunOptions<unknown>> = { ...STOP_RULES, x0: CHECKED_LATER };

export const SOLVE_RULES: Rules<SolveOptions<unknown>> = {
  method: oneOf(['auto', ...Object.keys(METHODS)]),
  preconditioner: CHECKED_LATER,
  restart: integer(1),
  ...RUN_RULES,
  ...DEVICE_RULES,
};

export const DEFAULT_MEMORY_LIMIT = 2 ** 32;

export type StopRule = StopOptions & Required<Pick<StopOptions, 'rtol' | 'atol' | 'maxIterations'>>;

export function stopRule(options: StopOptions & DeviceOptions, rows: number): StopRule {
  const {
    rtol = options.precision === 'f32' ? 1e-5 : 1e-8,
    atol = 0,
    maxIterations = Math.min(50_000, Math.max(1000, 10 * rows)),
    signal,
    onProgress,
  } = options;
  return { rtol, atol, maxIterations, signal, onProgress };
}
