// What the registry knows of a method.
import type { Numbers } from '../matrix/numbers.js';
import type { Equation } from '../methods/equation.js';
import type { Ending, Round } from '../methods/round.js';
import type { Rules } from '../option-checks.js';
import type { CarrierMaker } from './cycle-carrier.js';

export type Iteration = (round: Round) => Promise<Ending>;

/**
 * Declares vectors and records programs, and gives the driver that runs them. With smoothing or a
 * stopping rule, a method with a basis needs `replay`, which other solves do not download.
 */
export type Builder = (equation: Equation, replay?: CarrierMaker) => Iteration;

/** Options once they are checked, with each vector copied. */
export type Checked<Options> = {
  readonly [Key in keyof Options]?: Key extends 'shadow' ? Numbers : Options[Key];
};

/** How a method takes several right-hand sides at once. */
export interface BlockTraits {
  /** Its iterates depend on the relative sizes of the columns, so all are scaled alike. */
  readonly sharedScale?: boolean;
  /** It knows the Frobenius norm of the residual only, and has one target. */
  readonly frobenius?: boolean;
  /** It is given independent columns only; the others are combined from their solutions. */
  readonly independent?: boolean;
  /** It applies A and M to one vector at a time. */
  readonly singleVector?: boolean;
  /** It takes the option `smoothing`. */
  readonly smoothable?: boolean;
}

export interface Method<Options extends object = object> {
  readonly block?: BlockTraits;
  /** Independent columns can go through it together, each in a lane of its own. */
  readonly lanes?: boolean;
  /** Needs A = Aᵀ and M = Mᵀ, even if they are complex. */
  readonly symmetric?: boolean;
  /** Needs a Hermitian matrix and a Hermitian definite preconditioner. */
  readonly hermitian?: boolean;
  /** Allows a preconditioner that changes from step to step. */
  readonly flexible?: boolean;
  /** Its step has two halves that smoothing can take apart. */
  readonly halves?: boolean;
  readonly rules?: Rules<Options> | undefined;
  /** Fetches the method's code, so that a page loads only the families that it uses. */
  load(options?: Checked<Options>, wanted?: { tracing: boolean; lanes: boolean }): Promise<Builder>;
}
