// Complete factors L·D·Vᵀ as the numeric phase leaves them, for code that gives them another form.
// A place is the number of a pivot in the order of elimination.
import type { Numbers } from '../matrix/numbers.js';

/** A triangle with a unit diagonal, stored front by front. */
export interface StoredTriangle {
  /** Each front has two counts: its pivots, and its other rows. */
  readonly shapes: Int32Array;
  /** This lists the places of each front's other rows. */
  readonly rows: Int32Array;
  /** A column has its entries beside the front's later pivots, and then those of the other rows. */
  readonly values: Numbers;
  /** These hold the caller's unknown at each place, and the factor that it was scaled by. */
  readonly unknowns: Int32Array;
  readonly scales: Float64Array | undefined;
}

/** The arrays may be views of the factors' own memory, and are valid until those are released. */
export interface StoredFactors {
  /** This holds L, and also V unless that is L or, for `hermitian` factors, its conjugate. */
  readonly triangles: readonly StoredTriangle[];
  readonly hermitian: boolean;
  /** The factors are of this times the matrix. */
  readonly sign: number;
  /** These hold the diagonal of D⁻¹, and the entries below it, which are zero outside 2×2 pivots. */
  readonly inverse: Numbers;
  readonly below: Numbers;
}
