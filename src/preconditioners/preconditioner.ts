import type { Csr } from '../matrix/csr.js';
import type { Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';

/** The result of set-up on the host. It serves every workspace made for its matrix. */
export interface Preconditioner {
  /** Declares the memory for applying M⁻¹ to blocks of `width` columns. */
  attach(space: Workspace, width: number): Operator;
}

export interface SetupContext {
  /** The method needs a Hermitian positive definite M. */
  readonly definite: boolean;
}

export type Setup = (A: Csr, context: SetupContext) => Preconditioner | Promise<Preconditioner>;
