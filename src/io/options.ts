import { BOOLEAN, integer, oneOf, type Rules } from '../option-checks.js';

export type Wanted = 'matrix' | 'vector';

/**
 * Most files need no options. Where a file can be read in two ways, the reader throws an
 * `'invalid-file'` error that names the option to give.
 */
export interface ReadOptions {
  /**
   * What each line of a text table holds: a row of the matrix (`'dense'`), the row, column and
   * value of one entry (`'triplets'`), or the two ends of a graph's edge and perhaps its weight
   * (`'edges'`). Triplets of five numbers are those of Abaqus, which gives a row or column as a node
   * and a degree of freedom. By default the layout is told from the header and the numbers.
   */
  layout?: 'triplets' | 'edges' | 'dense';
  /**
   * The index of the first row and column in a list of triplets or edges. The default is the least
   * index in the list, if that is 0 or 1.
   */
  base?: 0 | 1;
  /**
   * The decimal mark of a text table: `'.'` as in 1,200.25, or `','` as in 1.200,25. By default it
   * is told from the numbers.
   */
  decimal?: '.' | ',';
  /**
   * Set this to true if a table's first row only names the columns although it holds numbers, such
   * as 0, 1, 2, and to false if it is data. A header of words needs no option.
   */
  header?: boolean;
  /**
   * Set this to true if a table's first line of numbers gives its size (the numbers of rows, columns
   * and triplets, or the length of a vector), and to false if it is the first entry.
   */
  sizeLine?: boolean;
  /**
   * Set this to true to leave out a table's last row of totals, and a last column of them if it has
   * one. Set it to false if they are data. By default a table that seems to have totals is refused.
   */
  totals?: boolean;
  /**
   * Set this to true if a list of triplets or edges holds one triangle of a symmetric matrix, so
   * that entry (i, j) also gives entry (j, i). The default is false, unless a comment calls the
   * edges "undirected", or a list from Abaqus holds one triangle.
   */
  symmetric?: boolean;
  /**
   * The name of the variable to read from a MATLAB, `.npz` or JSON file, such as `'K'` or `'Problem.A'`.
   * The default is `A` or `K` for a matrix and `b` or `rhs` for a vector, or else the only one.
   */
  variable?: string;
}

export const READ_RULES: Rules<ReadOptions> = {
  layout: oneOf(['triplets', 'edges', 'dense']),
  base: integer(0, 1),
  decimal: oneOf(['.', ',']),
  header: BOOLEAN,
  sizeLine: BOOLEAN,
  totals: BOOLEAN,
  symmetric: BOOLEAN,
  variable: { expected: 'a name', accepts: (value) => typeof value === 'string' },
};
