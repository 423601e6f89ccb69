import { KrylovError } from '../../errors.js';
import { parseVector } from '../../matrix/values.js';
import { checkArgument, integer } from '../../option-checks.js';
import { checkGrid } from '../stencil.js';

export function checkCells(cells: number, entriesPerCell: number): void {
  checkArgument(cells, integer(2), 'The number of cells along a side');
  checkGrid([cells, cells], entriesPerCell);
}

export function parseCoefficients(input: ArrayLike<number>, length: number): Float64Array {
  const { re, im } = parseVector(input, 'x', length);
  if (im) throw new KrylovError('invalid-vector', 'x is complex, but this problem is real.');
  return re;
}
