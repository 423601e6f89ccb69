// What the library asks of each kind of operator.
import type { Backend } from '../backends/backend.js';
import type { Numbers } from '../matrix/numbers.js';
import type { MatrixOperator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';

export interface OperatorKind<Operator> {
  isComplex(A: Operator): boolean;
  scaled(A: Operator, factor: number): Operator;
  adjoint(A: Operator): Operator;
  /** Declares A in a workspace. If `precise`, it also gives residuals in float pairs. */
  attach(space: Workspace, A: Operator, precise: boolean): MatrixOperator;
  hostProduct(A: Operator, device: ProductDevice): HostProduct;
}

/** Where a product runs if the host cannot do it. */
export interface ProductDevice {
  readonly backend: Backend;
  readonly memoryLimit: number;
}

/** Products with A for the host, by which every answer is judged. */
export interface HostProduct {
  /** About the size of A's largest entry. */
  size(): Promise<number>;
  multiply(x: Numbers): Numbers | Promise<Numbers>;
  /** b − Ax, where x is complex if b is. */
  residual(b: Numbers, x: Numbers): Promise<Numbers>;
  /** The size of the rounding error in A·x, in arithmetic no better than `roundoff`. */
  noise(x: Numbers, roundoff?: number): number;
  /** No less than `noise`, and without a product. `largest` is the size of the largest part in x. */
  noiseBound(x: Numbers, largest: number): number;
  /** What a caller's code cannot tell. */
  readonly byRow?: {
    noise(x: Numbers): Numbers;
    exactResidual(b: Numbers, x: Numbers): Numbers;
    /** Factors that bring the rows to one size, unless they are of like size already. */
    weights(): Numbers | undefined;
  };
  /** Gives a copy with zeros at the cells of a grid that are no unknowns. */
  confine?(v: Numbers): Numbers;
  release(): void;
}
