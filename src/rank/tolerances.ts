// The one policy for what counts as zero when the rank of a matrix is in question.
import { F64_ROUNDOFF } from '../matrix/numbers.js';

export const RANK_TOLERANCES = {
  /** A line whose sum is below this share of its entries' sizes sums to zero but for rounding. */
  zeroSum: 32 * F64_ROUNDOFF,
  /** The defect of a null vector z is ‖Az‖ over ‖|A|·|z|‖. This much is rounding in f64. */
  exactDefect: 16 * F64_ROUNDOFF,
  /** This much is left in a matrix that was rounded to f32, and is accepted from a caller. */
  toleratedDefect: 1e-5,
  /** An operator's defect may be so many of its own roundoffs. */
  operatorRoundoffs: 64,
  /** A vector with less than this share of its length outside a span lies in it. */
  dependent: 1e-7,
  /** A pivot of a normal matrix with a smaller share of its diagonal has lost the digits that refinement needs. */
  normalPivot: 1e-11,
  /** A smaller pivot may be rounding noise that earlier pivots have magnified. */
  suspectPivot: 1e-9,
  /** A random vector has a null part if this share of it outlasts a fit by steps. */
  nullShare: 1e-5,
  /** Smaller entries of such a null part are noise. */
  nullNoise: 1e-10,
  /** Rounding errors in A·x of this share of b are a sign of a singular A. */
  suspectNoise: 1e-9,
  /** A coupling, or the sum of a row, below this share of the row hardly holds the row's unknown. */
  weak: 1e-6,
  /** A null space moves an unknown if it does so by this share of the most that it moves any. */
  moved: 1e-6,
} as const;
