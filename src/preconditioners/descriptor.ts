// What the rest of the library may know of a preconditioner. registry.ts has one for each type.
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { Rule } from '../option-checks.js';
import type { DeviceBuilder } from './device/builder.js';
import type { SetupContext, SetUp, Preconditioner } from './preconditioner.js';
import type { Spec, PreconditionerOption } from './spec.js';

export interface Descriptor<Own extends Spec = Spec, Given = Own> {
  /** The checks of its options. A type without them cannot be named by callers. */
  readonly rules?: Readonly<Record<string, Rule>>;
  /** Copies what the caller could change later, and parses nested preconditioners. */
  copy?(given: Given, parse: (inner: PreconditionerOption | undefined) => Spec | undefined): Own;
  nested?(spec: Own): (Spec | undefined)[];
  /** A matrix or an operator of the caller's that it applies. */
  supplied?(spec: Own): SparseMatrix | LinearOperator | undefined;
  /** How much of A its set-up reads. The default is 'entries'. */
  reads?(spec: Own): 'order' | 'stencil' | 'diagonal' | 'entries';

  /** For which Hermitian matrices it is Hermitian and definite, as CG and MINRES need. */
  readonly symmetric?: 'if-definite' | 'always';
  /** It is expected to halve the residual every few steps, however large the matrix is. */
  readonly strong?: boolean;
  /** It changes from step to step, which only a flexible method can take. */
  readonly variable?: boolean;
  /** It takes one vector at a time, so columns cannot go through it in lanes. */
  readonly oneVector?: boolean;
  /** Its factors have the pattern of the matrix, so stored zeros have to stay. */
  readonly keepsPattern?: boolean;
  /** In f64 it comes out the same at any moderate scale, so the matrix needs no scaled copy. */
  readonly scaleFree?: boolean;
  /**
   * When a singular matrix has to be made regular for its set-up. Factors would end in a pivot of
   * rounding noise, while multigrid drops such a pivot if the null space is exact.
   */
  readonly needsRegular?: 'always' | 'if-inexact';
  /** Without one, it is priced as incomplete factors are. */
  readonly price?: Price;

  /** Sets it up on the host. The type 'none' gives undefined. */
  setUp(
    spec: Own,
    A: SystemMatrix,
    context: SetupContext,
    inner: SetUp,
  ): Promise<Preconditioner | undefined>;
  /** Present if a GPU can set it up too. */
  readonly device?: {
    /** The host is so much slower that the device sets it up at any size. */
    readonly atAnySize?: boolean;
    /** New values from a GPUBuffer can renew it. */
    readonly renewable?: boolean;
    /** Only a plan whose `factors` say so gets it, since a plan for the host has to follow. */
    readonly onRequest?: boolean;
    /** Where f32 has failed the iteration, it would fail this set-up too. */
    readonly failsWithF32?: boolean;
    load(): Promise<DeviceBuilder<Own>>;
  };
}

export interface Price {
  /** Milliseconds of set-up on the host, for each entry of A. */
  readonly setup: number;
  /** The work of a step of CG with it, in products with A and in dispatches. */
  readonly products: number;
  readonly dispatches: number;
}
