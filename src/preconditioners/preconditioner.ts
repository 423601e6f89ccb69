import type { Backend } from '../backends/backend.js';
import type { CompleteFactors } from '../direct/factors.js';
import type { PatternAnalysis } from '../direct/pattern-analysis.js';
import { KrylovError } from '../errors.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { Operator, Attachable } from '../scheduler/operator.js';
import type { Pause } from '../yield.js';
import type { Spec } from './spec.js';

/** M⁻¹, as set-up leaves it. */
export interface Preconditioner extends Attachable {
  /** Memory of its own, beside what it declares. */
  readonly bytes?: number;
  /** It solves with complete factors, which the host or the device holds. */
  readonly complete?: boolean;
  /** The complete factors that it solves with, if it is nothing else. */
  readonly factors?: CompleteFactors;
}

export interface SetupContext {
  /** The method needs a Hermitian positive definite M. */
  readonly definite: boolean;
  /** Whether the matrix is Hermitian, if that is known already. */
  readonly hermitian?: boolean | undefined;
  /** Whether it is known that only the CPU will apply the result. */
  readonly serial?: boolean;
  /** Whether complete factors should be able to take new values in place. */
  readonly refactors?: boolean | undefined;
  /** A set-up on the host that has to iterate does so here, and is weaker without it. */
  readonly host?: Backend;
  /** Complete factors are refused beyond so many bytes. */
  readonly memoryLimit?: number;
  /** They are also refused beyond so many multiplications. */
  readonly maxWork?: number | undefined;
  /** What is known of the problem's own pattern, which complete factors can start from. */
  readonly analysis?: PatternAnalysis | undefined;
  /** Set-up lists here what has to be released together with its result. */
  readonly owned?: { release(): void }[];
  /** The matrix is the caller's times this. */
  readonly scale: number;
  /** What the caller's vector of ones has become by equilibration. */
  readonly constant?: Float64Array | undefined;
  /** Keeps work for new values of the matrix: for any, or if `perishable` only for similar ones. */
  readonly reuse: <T>(key: string, compute: () => T, perishable?: boolean) => T;
  readonly pause: Pause;
}

/** For a definite matrix that is set up once. */
export function setupContext(scale: number, pause: Pause): SetupContext {
  return { definite: true, scale, reuse: (_, compute) => compute(), pause };
}

/** Sets up a nested preconditioner; 'none' gives undefined. */
export type SetUp = (
  spec: Spec,
  A: SystemMatrix,
  context: SetupContext,
) => Promise<Preconditioner | undefined>;

export function unsuitable(name: string, cause: string, alternative: string): KrylovError {
  return new KrylovError('unsuitable-matrix', `Preconditioner '${name}' ${cause}. ${alternative}.`);
}

export const TRY_PIVOTING =
  "Use 'ilut', which pivots, or leave method and preconditioner at 'auto'";

/** `reuse` for one part of a preconditioner. */
export function within(context: SetupContext, part: string): SetupContext {
  return {
    ...context,
    constant: undefined,
    hermitian: undefined,
    reuse: (key, ...rest) => context.reuse(`${part} ${key}`, ...rest),
  };
}

/** −M, which is positive definite where M was built from a negative definite matrix. */
export function negated(preconditioner: Preconditioner): Preconditioner {
  const negate = (operator: Operator): Operator => ({
    noisy: operator.noisy,
    record(step, y, x) {
      step.apply(y, operator, x);
      step.sum(y, [-1, y]);
    },
    adjoint: () => negate(operator.adjoint()),
  });
  return { attach: (space, width) => negate(preconditioner.attach(space, width)) };
}
