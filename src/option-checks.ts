// Checks an options object against a table of rules, so that every error reads alike.
import { isRecord, KrylovError, show } from './errors.js';

export interface Rule {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export type Rules<Options> = { readonly [Key in keyof Options]-?: Rule };

export function oneOf(choices: readonly string[]): Rule {
  return {
    expected: `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`,
    accepts: (value) => typeof value === 'string' && choices.includes(value),
  };
}

export function integer(least: number, most: number = Infinity): Rule {
  return {
    expected:
      most === Infinity ? `an integer of at least ${least}` : `an integer from ${least} to ${most}`,
    accepts: (value) =>
      typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most,
  };
}

export function number(expected: string, test: (value: number) => boolean): Rule {
  return { expected, accepts: (value) => typeof value === 'number' && test(value) };
}

export function either(first: Rule, second: Rule): Rule {
  return {
    expected: `${first.expected}, or ${second.expected}`,
    accepts: (value) => first.accepts(value) || second.accepts(value),
  };
}

export const NON_NEGATIVE = number('a finite number of at least 0', (x) => x >= 0 && x < Infinity);
export const POSITIVE = number('a positive number', (x) => x > 0 && x < Infinity);
export const FINITE_SCALAR: Rule = {
  expected: 'a finite number, or { re, im } of two',
  accepts: (value) => (isRecord(value) ? [value.re, value.im] : [value]).every(Number.isFinite),
};
export const BOOLEAN: Rule = { expected: 'true or false', accepts: (x) => typeof x === 'boolean' };
export const FUNCTION: Rule = { expected: 'a function', accepts: (x) => typeof x === 'function' };
/** For values that get a closer check of their own. */
export const CHECKED_LATER: Rule = { expected: 'anything', accepts: () => true };

/** Objects from other realms fail `instanceof`, so they are known by a method. */
export function withMethod(expected: string, method: string): Rule {
  return { expected, accepts: (value) => isRecord(value) && typeof value[method] === 'function' };
}

export function optionError(message: string): KrylovError {
  return new KrylovError('invalid-option', message);
}

export function checkArgument(value: unknown, rule: Rule, name: string): void {
  if (!rule.accepts(value))
    throw optionError(`${name} must be ${rule.expected}, but it is ${show(value)}.`);
}

/** A copy of the options without those that are undefined. */
export function checkOptions<Options extends object>(
  options: Options | undefined,
  rules: Rules<Options>,
  owner: string,
): Partial<Options> {
  const checked: Partial<Options> = {};
  if (options === undefined) return checked;
  if (typeof options !== 'object' || options === null || 'length' in options) {
    throw optionError(`The options of ${owner} must be an object, but they are ${show(options)}.`);
  }
  for (const key in options) {
    if (!Object.hasOwn(rules, key)) {
      const known = Object.keys(rules).join(', ') || 'none';
      throw optionError(`Unknown option ${show(key)}. The options of ${owner} are: ${known}.`);
    }
    const value = options[key];
    if (value === undefined) continue;
    checkArgument(value, rules[key], `Option ${key}`);
    checked[key] = value;
  }
  return checked;
}

type Typed<Option> = Option extends string ? { type: Option } : Option;

/** An option that is a name, or an object with the name as `type`, in the second form. */
export function withType<Option extends string | { type: string }>(
  input: Option,
  names: Rule,
  option: string,
): Typed<Option>;
export function withType(input: string | { type: string }, names: Rule, option: string): object {
  const given = typeof input === 'object' && input ? input : { type: input };
  checkArgument(given.type, names, `Option ${option}${isRecord(input) ? '.type' : ''}`);
  return given;
}
