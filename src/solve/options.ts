// Checks and copies the options of a linear solve.
import type { Checked } from '../drivers/method-entry.js';
import { type MethodName, METHODS } from '../drivers/registry.js';
import { isRecord, show } from '../errors.js';
import { parseValues, parseVector } from '../matrix/values.js';
import type { ShadowOptions, Smoothing, SmoothingOptions } from '../methods/options.js';
import {
  BOOLEAN,
  CHECKED_LATER,
  checkOptions,
  either,
  integer,
  oneOf,
  optionError,
  withType,
  type Rules,
} from '../option-checks.js';
import { DEVICE_RULES, RUN_RULES, STOP_RULES } from '../problem/options.js';
import { type RuleSetUp, ruleSetUps } from '../stopping/rule.js';
import type { BufferOptions, SolveOptions } from './types.js';

export const BUFFER_RULES: Rules<BufferOptions> = {
  ...STOP_RULES,
  x0: CHECKED_LATER,
  x: CHECKED_LATER,
};

export const SOLVE_RULES: Rules<SolveOptions<unknown>> = {
  method: CHECKED_LATER,
  preconditioner: CHECKED_LATER,
  restart: integer(1),
  smoothing: CHECKED_LATER,
  stop: CHECKED_LATER,
  nullSpace: either(oneOf(['constant']), {
    expected: 'an array of vectors',
    accepts: Array.isArray,
  }),
  coordinates: CHECKED_LATER,
  trace: BOOLEAN,
  columns: integer(1),
  stride: integer(1),
  ...RUN_RULES,
  ...DEVICE_RULES,
};

/** All but the name of the method. */
export interface Settings {
  readonly options: Checked<ShadowOptions>;
  readonly smoothing: Smoothing | undefined;
  readonly stop: RuleSetUp | undefined;
  /** Whether `stop` is the backward error, which needs only x, and not the steps that led there. */
  readonly backwardError: boolean;
  /** Whether the verdict also weighs the rows alike. */
  readonly balanced: boolean;
  readonly tracing: boolean;
}

export function isPlain({ options, smoothing, stop }: Settings): boolean {
  return Object.keys(options).length === 0 && !smoothing && !stop;
}

/** Gives the settings that bear on the steps themselves. */
export function ofSteps(settings: Settings): Settings {
  return settings.backwardError ? { ...settings, stop: undefined } : settings;
}

const METHOD_NAME = oneOf(['auto', ...Object.keys(METHODS)]);
const SMOOTHING_TYPE = oneOf(['mr', 'qmr']);
const SMOOTHING_RULES: Rules<SmoothingOptions> = {
  type: SMOOTHING_TYPE,
  halfSteps: BOOLEAN,
  weights: CHECKED_LATER,
  normWeights: CHECKED_LATER,
  window: integer(0, 16),
  repeat: integer(1, 3),
  restart: BOOLEAN,
};

/** An undefined method is 'auto'. */
export function parseMethod(
  { method = 'auto', smoothing, stop, trace = false }: SolveOptions<unknown>,
  rows: number,
): { method: MethodName | undefined; settings: Settings } {
  const { type, ...given } = withType(method, METHOD_NAME, 'method');
  const name = type === 'auto' ? undefined : type;
  const { shadow, ...options }: ShadowOptions = checkOptions<object>(
    given,
    (name && METHODS[name].rules) ?? {},
    `method '${type}'`,
  );
  if (stop && stop !== 'residual' && name && METHODS[name].block)
    throw optionError(`Option stop needs a single-vector method, but method is '${name}'.`);
  return {
    method: name,
    settings: {
      options:
        shadow === undefined
          ? options
          : { ...options, shadow: parseVector(shadow, 'shadow', rows) },
      smoothing: smoothing === undefined ? undefined : parseSmoothing(smoothing, name, rows),
      stop: parseStop(stop),
      backwardError: stop === 'backward-error',
      balanced: stop === undefined,
      tracing: trace,
    },
  };
}

/** Checks the layout of the caller's GPUBuffers. */
export function checkColumns({
  columns = 1,
  stride = columns,
  device,
}: SolveOptions<unknown>): void {
  if (stride < columns)
    throw optionError(`Option stride must be at least columns, ${columns}, but it is ${stride}.`);
  if (stride > 1 && !device)
    throw optionError(
      'Options columns and stride describe GPUBuffers, and need the option device. For arrays, use solveMany.',
    );
}

function parseSmoothing(
  input: SmoothingOptions | SmoothingOptions['type'],
  method: MethodName | undefined,
  rows: number,
): Smoothing {
  const given = withType(input, SMOOTHING_TYPE, 'smoothing');
  const { weights, normWeights, ...rest } = checkOptions<SmoothingOptions>(
    given,
    SMOOTHING_RULES,
    'smoothing',
  );
  const misplaced =
    given.type === 'mr'
      ? weights && 'weights'
      : (normWeights && 'normWeights') || (rest.window && 'window');
  if (misplaced) throw optionError(`Smoothing '${given.type}' has no option ${misplaced}.`);
  if (normWeights && rest.window)
    throw optionError('Smoothing takes normWeights or a window, but not both.');
  if (rest.halfSteps && !(method && METHODS[method].halves))
    throw optionError("Smoothing has halfSteps only with method 'cgs' or 'bicgstab'.");
  const block = method && METHODS[method].block;
  if (block && !block.smoothable) throw optionError(`Method '${method}' takes no smoothing.`);
  if (block && rest.window)
    throw optionError('Smoothing has a window for single-vector methods only.');
  return {
    ...rest,
    type: given.type,
    weights: parseWeights(weights, 'weights'),
    normWeights: parseWeights(normWeights, 'normWeights', rows),
  };
}

/** Only their ratios matter, so the largest becomes 1. */
function parseWeights(input: unknown, name: string, length?: number): Float64Array | undefined {
  if (input === undefined) return undefined;
  const { re, im } = parseValues(input, name, 'invalid-option');
  if (im || re.length !== (length ?? Math.max(1, re.length)) || re.some((weight) => weight <= 0))
    throw optionError(`Option ${name} must be ${length ?? 'one or more'} positive numbers.`);
  const largest = re.reduce((most, weight) => Math.max(most, weight), 0);
  return re.map((weight) => weight / largest);
}

function parseStop(input: unknown): RuleSetUp | undefined {
  if (input === undefined || input === 'residual') return undefined;
  if (input === 'backward-error')
    return async (context) =>
      (await import('../stopping/backward-error.js')).backwardError(context);
  const setUp = isRecord(input) && ruleSetUps.get(input);
  if (setUp) return setUp;
  throw optionError(
    `Option stop must be 'residual', 'backward-error' or a stopping rule, but it is ${show(input)}.`,
  );
}
