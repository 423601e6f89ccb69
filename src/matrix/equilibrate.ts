import { byEntry, byRow, changed, toRows } from '../portable/uses.js';
import type { Job } from '../yield.js';
import type { Csr } from './csr.js';
import { coreLoops, ownRows } from './loops/index.js';
import { unitScale } from './numbers.js';
import { scaleLines } from './rearrange.js';
import { extremesOf, signedSizes } from './survey.js';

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
  const sizes = { ...A, values: { re: signedSizes(A.values) } };
  let scales = yield* balance(sizes, symmetric ? undefined : 'rows');
  if (!symmetric) {
    // The result depends on the start. Taking one side first undoes any scaling of that side
    // exactly, and the better start leaves the smaller entries larger.
    const other = yield* balance(sizes, 'columns');
    if (logGain(sizes, other, scales) > 0) scales = other;
  }
  const { rows: rowScales, columns: colScales } = scales;
  const scaled = [rowScales, colScales].some((line) =>
    extremesOf(line).some((scale) => scale !== 1),
  );
  return { matrix: scaled ? scaleLines(A, rowScales, colScales) : A, rowScales, colScales };
}

type ByLine = Record<'rows' | 'columns', Float64Array>;

function* balance(A: Csr, first: keyof ByLine | undefined): Job<ByLine> {
  const rows = new Float64Array(A.rows).fill(1);
  const scales = { rows, columns: first ? rows.slice() : rows };
  const maxima = { rows: rows.slice(), columns: rows.slice() };
  for (let pass = first ? -1 : 0; pass < MAX_PASSES; pass++) {
    maxima.columns.fill(0);
    yield* coreLoops.job('findMaxima', A, [
      ...ownRows(A),
      byEntry(A.values.re),
      byRow(rows),
      scales.columns,
      toRows(maxima.rows),
      changed(maxima.columns),
    ]);
    if (first && pass < 0) adjust(scales[first], maxima[first], 1);
    else {
      const changes = [
        adjust(rows, maxima.rows, 0.5),
        first && adjust(scales.columns, maxima.columns, 0.5),
      ];
      if (!changes.includes(true)) break;
    }
  }
  return scales;
}

/** The logarithm of the product of all entries under one scaling, over that under another. */
function logGain(
  { rows, rowPtr, colIdx, values: { re } }: Csr,
  one: ByLine,
  other: ByLine,
): number {
  const inColumns = new Int32Array(rows);
  let sum = 0;
  for (let row = 0, k = 0; row < rows; row++) {
    let count = 0;
    for (const end = rowPtr[row + 1]; k < end; k++) {
      if (re[k] === 0) continue;
      count++;
      inColumns[colIdx[k]]++;
    }
    sum += count * (Math.log2(one.rows[row]) - Math.log2(other.rows[row]));
  }
  for (let col = 0; col < rows; col++)
    sum += inColumns[col] * (Math.log2(one.columns[col]) - Math.log2(other.columns[col]));
  return sum;
}

function adjust(scales: Float64Array, sizes: Float64Array, power: number): boolean {
  let moved = false;
  for (let i = 0; i < scales.length; i++) {
    if (sizes[i] === 0 || (sizes[i] > 0.4 && sizes[i] < 2.5)) continue;
    scales[i] *= unitScale(sizes[i] ** power);
    moved = true;
  }
  return moved;
}
