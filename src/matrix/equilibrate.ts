import type { Job } from '../yield.js';
import { type Csr, lineMaxima } from './csr.js';
import { magnitude, unitScale } from './numbers.js';
import { scaleLines } from './rearrange.js';

export interface Equilibration {
  /** diag(rowScales)·A·diag(colScales) */
  readonly matrix: Csr;
  readonly rowScales: Float64Array;
  readonly colScales: Float64Array;
}

const MAX_PASSES = 24;

/**
 * Brings the largest entry of each row and column near 1 (Ruiz 2001). The scales are powers of
 * two, which round nothing.
 */
export function* equilibrating(A: Csr, symmetric: boolean): Job<Equilibration> {
  if (symmetric) return yield* balance(A, undefined);
  // The result depends on the start. Taking one side first undoes any scaling of that side
  // exactly, and the better start leaves the smaller entries larger.
  const [byRows, byColumns] = [yield* balance(A, 'rows'), yield* balance(A, 'columns')];
  return logSize(byColumns.matrix) > logSize(byRows.matrix) ? byColumns : byRows;
}

function* balance(A: Csr, first: 'rows' | 'columns' | undefined): Job<Equilibration> {
  const rowScales = new Float64Array(A.rows).fill(1);
  const colScales = first ? rowScales.slice() : rowScales;
  if (first) adjust(first === 'rows' ? rowScales : colScales, lineMaxima(A)[first], 1);
  for (let pass = 0; ; pass++) {
    const matrix = scaleLines(A, rowScales, colScales);
    yield undefined;
    if (pass === MAX_PASSES) return { matrix, rowScales, colScales };
    const { rows, columns } = lineMaxima(matrix);
    const changes = [adjust(rowScales, rows, 0.5), first && adjust(colScales, columns, 0.5)];
    if (!changes.includes(true)) return { matrix, rowScales, colScales };
  }
}

function logSize({ values }: Csr): number {
  let sum = 0;
  for (let k = 0; k < values.re.length; k++) sum += Math.log(magnitude(values, k) || 1);
  return sum;
}

function adjust(scales: Float64Array, sizes: Float64Array, power: number): boolean {
  let changed = false;
  for (let i = 0; i < scales.length; i++) {
    if (sizes[i] === 0 || (sizes[i] > 0.4 && sizes[i] < 2.5)) continue;
    scales[i] *= unitScale(sizes[i] ** power);
    changed = true;
  }
  return changed;
}
