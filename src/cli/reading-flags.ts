// The flags that settle how a file is read: --header for FILE, --rhs-header for the file of --rhs, and so on.
import { READ_RULES, type ReadOptions } from '../io/options.js';
import { checkArgument } from '../option-checks.js';

/** The flag that names a file, or `'matrix'` for FILE itself. */
export type Role = 'matrix' | 'mass' | 'rhs' | 'x0';

const LIST_OPTIONS = ['layout', 'base', 'symmetric'];
const WORDS: Record<string, unknown> = { yes: true, no: false, true: true, false: false };

const optionsOf = (role: Role): (keyof ReadOptions)[] =>
  Object.keys(READ_RULES)
    .filter((option): option is keyof ReadOptions => option in READ_RULES)
    .filter((option) => role === 'matrix' || role === 'mass' || !LIST_OPTIONS.includes(option));

const flagOf = (role: Role, option: string): string =>
  (role === 'matrix' ? '' : `${role}-`) +
  option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/** The flags of these files, as `parseArgs` takes them. */
export const readingFlags = (...roles: Role[]): Record<string, { type: 'string' }> =>
  Object.fromEntries(
    roles.flatMap((role) =>
      optionsOf(role).map((option) => [flagOf(role, option), { type: 'string' }]),
    ),
  );

/** A mass matrix is read as FILE is, and a vector with its decimal mark, unless their own flags differ. */
export function readingOf(
  role: Role,
  flags: Readonly<Partial<Record<string, string>>>,
): ReadOptions {
  const entries = optionsOf(role).flatMap((option) => {
    const inherits = role === 'mass' ? option !== 'variable' : option === 'decimal';
    const own = flagOf(role, option);
    const flag = own in flags || !inherits ? own : flagOf('matrix', option);
    const word = flags[flag];
    if (word === undefined) return [];
    const value =
      option === 'variable' ? word : /^\d+$/.test(word) ? Number(word) : (WORDS[word] ?? word);
    checkArgument(value, READ_RULES[option], `--${flag}`);
    return [[option, value]];
  });
  return Object.fromEntries(entries);
}

/** A reader's message, with the flag in place of each option that it names. */
export const withFlags = (message: string, role: Role): string =>
  message.replace(/\boption (\w+)/g, (phrase, option: string) =>
    option in READ_RULES ? `option --${flagOf(role, option)}` : phrase,
  );
