// The options of single methods, and of smoothing, as callers write them.
import type { Values } from '../matrix/values.js';

export type Orthogonalization = 'classical-twice' | 'classical' | 'modified' | 'householder';

export interface ArnoldiOptions {
  /** How each new vector is made orthogonal to the basis. Default 'classical-twice'. */
  orthogonalization?: Orthogonalization;
}

export interface ShadowOptions {
  /** The shadow vector, until the first restart. Default: the starting residual. */
  shadow?: Values;
}

export interface BicgOptions extends ShadowOptions {
  /** Which recurrences the method runs by. Default 'two-term'. */
  form?: 'two-term' | 'three-term';
}

export interface QmrOptions extends ShadowOptions {
  /** The Lanczos process beneath. Default 'normalized'. */
  form?: 'normalized' | 'classical' | 'coupled';
}

export interface BicgstabOptions extends ShadowOptions {
  /** The least cosine of a minimal residual step, from 0 (the default) to 1. Try 0.7 if it stalls. */
  safeguard?: number;
}

export interface BicgstabLOptions extends ShadowOptions {
  /** l, from 1 to 8. Default 2. */
  degree?: number;
}

export interface SmoothingOptions {
  /** Minimal or quasi-minimal residual. */
  type: 'mr' | 'qmr';
  /** Smooth, and count, both halves of each step of 'cgs' or 'bicgstab'. */
  halfSteps?: boolean;
  /** For 'qmr': the weight of the residual of step 0, 1, …. The last serves all later steps. */
  weights?: ArrayLike<number>;
  /** For 'mr': minimize Σ normWeights[i]·|rᵢ|². */
  normWeights?: ArrayLike<number>;
  /** For 'mr': also use the residuals of this many earlier steps, up to 16. Default 0. */
  window?: number;
  /** How often to smooth, up to 3. Default 1. */
  repeat?: number;
  /** Restart once rounding has stopped the smoothed residual. Default true. */
  restart?: boolean;
}

export interface Smoothing extends Omit<SmoothingOptions, 'weights' | 'normWeights'> {
  readonly weights?: Float64Array | undefined;
  readonly normWeights?: Float64Array | undefined;
}

export interface DeflationOptions {
  /**
   * What is set aside: directions in which the residual is small (the default), those that the
   * basis barely reaches, or none.
   */
  criterion?: 'residual' | 'basis' | 'none';
  /** Products with A in a cycle. Default: restart times the columns. */
  basisSize?: number;
  /** Solve every combination of the columns to rtol, and not only the columns. */
  relative?: boolean;
}

export interface SimplerBlockOptions {
  /** Which recurrences the method runs by. Default 'residual-based'. */
  form?: 'classical' | 'residual-based' | 'deflated';
}

/** How the weight of a row follows from the sizes of the residual's entries in it. */
export type Weighting = 'product' | 'largest-column' | 'sum' | 'max';

export interface WeightOptions {
  /**
   * How the rows are weighted in the inner product.
   * Default 'largest-column' for 'weighted-block-gmres', and none for 'seed-gmres'.
   */
  weights?: Weighting;
}
