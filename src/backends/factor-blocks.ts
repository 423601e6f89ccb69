// Complete factors in the form that a GPU applies: dense blocks with inverted diagonal parts, in
// levels of blocks that do not depend on each other (Yamazaki, Rajamanickam and Ellingwood 2020).
// A place is the number of a pivot in the order of elimination.
import type { Numbers } from '../matrix/numbers.js';

/** The rows and the columns of a block are padded with zeros to multiples of this. */
export const QUAD = 4;

export function padded(count: number): number {
  return QUAD * Math.ceil(count / QUAD);
}

/** The block [L₁₁⁻¹; −L₂₁·L₁₁⁻¹] of a triangle L, stored by columns. Its first rows are its pivots. */
export interface FactorBlock {
  readonly level: number;
  /** A block without pivots only adds up the contributions of its children. */
  readonly pivots: number;
  readonly rows: number;
  /** These count the rows and the padded entries of the blocks before it. */
  readonly firstRow: number;
  readonly firstEntry: number;
}

export interface BlockStructure {
  /** They are sorted by level, and each has a higher level than its children. */
  readonly blocks: readonly FactorBlock[];
  /** This holds the place of each row of each block. */
  readonly places: Int32Array;
  /** Row i takes the contributions of the rows `summands[starts[i]]` to `summands[starts[i + 1] − 1]`. */
  readonly starts: Int32Array;
  readonly summands: Int32Array;
  /** This holds the caller's unknown at each place. */
  readonly unknowns: Int32Array;
  /** The blocks have so many entries, with their padding. */
  readonly entries: number;
}

export interface BlockTriangle extends BlockStructure {
  /** These hold the entries in f32, and what that has rounded off. Real and imaginary parts alternate. */
  readonly high: Float32Array<ArrayBuffer>;
  readonly low: Float32Array<ArrayBuffer>;
  /** This holds the factor that the unknown at each place is scaled by. */
  readonly scales: Float64Array | undefined;
  /** If a GPU has made the factors, their numbers are there, and the host's arrays for them are empty. */
  readonly resident?: object;
}

/** The factors L·D·Vᵀ. If they are `hermitian`, V is the conjugate of `upper`. */
export interface FactorBlocks {
  readonly lower: BlockTriangle;
  readonly upper: BlockTriangle;
  readonly hermitian: boolean;
  /** These hold the diagonal of D⁻¹, and the entries below it, which are zero outside 2×2 pivots. */
  readonly inverse: Numbers;
  readonly below: Numbers;
}
