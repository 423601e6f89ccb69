// Picks the matrix and the right-hand side from the named variables of a file.
import { show } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import type { Wanted } from './options.js';
import { fileError } from './text.js';

/** Undefined if a vector is wanted, and the file has only a matrix. The fields of a structure are named `Problem.A`. */
export function chooseVariable(
  variables: ReadonlyMap<string, Csr>,
  wanted: Wanted,
  variable: string | undefined,
): Csr | undefined {
  const names = [...variables.keys()];
  const own = (name: string): string => name.replace(/^.*\./, '');
  const isVector = (name: string): boolean =>
    Math.min(variables.get(name)!.rows, variables.get(name)!.cols) === 1;
  const sizable = names.filter(
    (name) => variables.get(name)!.rows * variables.get(name)!.cols > 1 && !name.includes('aux.'),
  );
  const usual = wanted === 'matrix' ? /^[AK]$/ : /^(b|rhs)$/i;
  const tries =
    variable === undefined
      ? [
          names.filter((name) => usual.test(own(name)) && !name.includes('aux.')),
          sizable.filter((name) => isVector(name) === (wanted === 'vector') && own(name) !== 'x'),
          names.length === 1 && !/^[AK]$/.test(own(names[0])) ? names : [],
        ]
      : [names.filter((name) => name === variable), names.filter((name) => own(name) === variable)];
  const found = tries.find((list) => list.length > 0) ?? [];
  if (found.length === 1) return variables.get(found[0]);
  if (found.length === 0 && wanted === 'vector' && variable === undefined) return undefined;
  throw fileError(
    `The file holds ${names.map((name) => show(name)).join(', ') || 'no numbers'}, and no one ${variable === undefined ? wanted : show(variable)}. Name one with the option variable.`,
  );
}
