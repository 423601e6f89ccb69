import { BOOLEAN, integer, oneOf, type Rules } from '../option-checks.js';

export type Wanted = 'matrix' | 'vector';

/** Settles what a file leaves open. */
export interface ReadOptions {
  /** What the rows of a table are. */
  layout?: 'triplets' | 'edges' | 'dense';
  /** The number of the first row and column in a list of triplets or edges. */
  base?: 0 | 1;
  /** The decimal mark. */
  decimal?: '.' | ',';
  /** Whether a first row of numbers only names the columns. */
  header?: boolean;
  /** Whether each listed entry or edge also stands for its mirror image. */
  symmetric?: boolean;
  /** Which variable of a MATLAB or JSON file to take. */
  variable?: string;
}

export const READ_RULES: Rules<ReadOptions> = {
  layout: oneOf(['triplets', 'edges', 'dense']),
  base: integer(0, 1),
  decimal: oneOf(['.', ',']),
  header: BOOLEAN,
  symmetric: BOOLEAN,
  variable: { expected: 'a name', accepts: (value) => typeof value === 'string' },
};
