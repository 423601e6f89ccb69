// Picks the matrix and the right-hand side from the named variables of a file.
import { show } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import type { Wanted } from './options.js';
import { fileError } from './text.js';

/** Only the chosen variable is read, so a NaN or a huge size in another one does no harm. */
export interface Variable {
  readonly kind: Wanted | 'other';
  read(): Csr;
}

export function kindOf(rows: number, cols: number): Variable['kind'] {
  if (rows * cols <= 1) return 'other';
  return Math.min(rows, cols) === 1 ? 'vector' : 'matrix';
}

const USUAL_NAMES = { matrix: /^[AK]$/, vector: /^(b|rhs)$/i };

/**
 * The result is undefined if a vector is wanted and the file has none. The fields of a structure
 * are named as in `Problem.A`.
 */
export function chooseVariable(
  variables: ReadonlyMap<string, Variable>,
  wanted: Wanted,
  variable: string | undefined,
  usualNames: RegExp = USUAL_NAMES[wanted],
): Variable | undefined {
  const names = [...variables.keys()];
  const own = (name: string): string => name.replace(/^.*\./, '');
  const main = names.filter((name) => !name.includes('aux.'));
  const tries =
    variable === undefined
      ? [
          main.filter((name) => usualNames.test(own(name))),
          main.filter((name) => variables.get(name)!.kind === wanted && own(name) !== 'x'),
          names.length === 1 ? names : [],
        ]
      : [names.filter((name) => name === variable), names.filter((name) => own(name) === variable)];
  const found = tries.find((list) => list.length > 0) ?? [];
  if (found.length === 1) return variables.get(found[0]);
  if (found.length === 0 && wanted === 'vector' && variable === undefined) return undefined;
  if (names.length === 0) throw fileError('The file holds no matrix or vector of numbers.');
  throw fileError(
    `The file holds ${names.map((name) => show(name)).join(', ')}, and no one ${variable === undefined ? wanted : show(variable)}. Name one with the option variable.`,
  );
}
