// The A of a solve, stored or matrix-free, and its products on the host.
import type { Machine } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import { absoluteProduct, type Csr, multiply, scaledMatrix } from '../matrix/csr.js';
import {
  applyOperator,
  isOperator,
  type LinearOperator,
  parseOperator,
} from '../matrix/linear-operator.js';
import {
  copyOf,
  F64_ROUNDOFF,
  largestPart,
  norm,
  type Numbers,
  randomNumbers,
  scaled,
  unitScale,
  zeros,
} from '../matrix/numbers.js';
import { parseCsr, requireSquare, type SparseMatrix } from '../matrix/sparse-matrix.js';
import { externalOperator } from '../scheduler/external-operator.js';
import { type MatrixOperator, matrixOperator } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';
import type { Placement } from './placement.js';

/** A matrix-free one has no entries, and stands for `factor` times its operator. */
export interface SystemMatrix extends Csr {
  readonly free?: { readonly operator: LinearOperator; readonly factor: number };
}

export function parseSystem(input: SparseMatrix | LinearOperator): SystemMatrix {
  return requireSquare(parseAnyShape(input));
}

export function parseAnyShape(input: SparseMatrix | LinearOperator): SystemMatrix {
  if (!isOperator(input)) return parseCsr(input);
  const operator = parseOperator(input);
  const { rows, cols } = operator;
  const values = zeros(0, Boolean(operator.complex));
  return {
    rows,
    cols,
    rowPtr: new Int32Array(rows + 1),
    colIdx: new Int32Array(0),
    values,
    free: { operator, factor: 1 },
  };
}

export function requireUsable(A: SystemMatrix, device: GPUDevice | undefined): void {
  if (!A.free || A.free.operator.apply || device) return;
  throw new KrylovError(
    'invalid-matrix',
    'An operator needs an apply function, or else the option device for its encode function.',
  );
}

export function scaledSystem(A: SystemMatrix, factor: number): SystemMatrix {
  return A.free ? { ...A, free: { ...A.free, factor } } : scaledMatrix(A, factor);
}

export function systemOperator(
  space: Workspace,
  A: SystemMatrix,
  precise: boolean = false,
): MatrixOperator {
  return A.free
    ? externalOperator(space, A.free.operator, A.free.factor)
    : matrixOperator(space, 'A', A, precise);
}

/** The products that confirm answers. */
export interface HostProduct {
  /** About the size of A's largest entry. */
  size(): Promise<number>;
  multiply(x: Numbers): Numbers | Promise<Numbers>;
  /** The size of the rounding error in A·x, in arithmetic no better than `roundoff`. */
  noise(x: Numbers, roundoff?: number): number;
  release(): void;
}

export function hostProduct(A: SystemMatrix, placement: Placement): HostProduct {
  if (A.free) return new OperatorProduct(A.free.operator, placement);
  return {
    size: () => Promise.resolve(largestPart(A.values)),
    multiply: (x) => multiply(A, x),
    noise: (x, roundoff = F64_ROUNDOFF) => roundoff * norm(absoluteProduct(A, x)),
    release() {},
  };
}

/** Through `apply` in f64 if there is one, else through `encode` in f32. */
class OperatorProduct implements HostProduct {
  /** The largest ‖Ax‖/‖x‖ seen. */
  private gain = 0;
  private onDevice: { machine: Machine; run(x: Numbers): Promise<Numbers> } | undefined;

  constructor(
    private readonly operator: LinearOperator,
    private readonly placement: Placement,
  ) {}

  async size(): Promise<number> {
    const probe = randomNumbers(this.operator.cols, Boolean(this.operator.complex), 0);
    const size = norm(await this.multiply(probe)) / norm(probe);
    if (Number.isFinite(size)) return size;
    throw new KrylovError(
      'invalid-matrix',
      'The operator gives NaN or Infinity for a finite vector.',
    );
  }

  async multiply(x: Numbers): Promise<Numbers> {
    const { operator } = this;
    let y = zeros(operator.rows, Boolean(x.im));
    if (operator.apply) applyOperator(operator, 'apply', copyOf(x), y);
    else {
      this.onDevice ??= await this.load(Boolean(x.im));
      const scale = unitScale(largestPart(x));
      y = scaled(await this.onDevice.run(scaled(x, scale)), 1 / scale);
    }
    this.gain = Math.max(this.gain, norm(y) / norm(x) || 0);
    return y;
  }

  noise(x: Numbers, roundoff: number = 0): number {
    const own = this.operator.apply ? F64_ROUNDOFF : this.placement.backend.roundoff.ordinary;
    return Math.max(own, roundoff) * this.gain * norm(x);
  }

  release(): void {
    this.onDevice?.machine.destroy();
    this.onDevice = undefined;
  }

  private async load(complex: boolean): Promise<NonNullable<OperatorProduct['onDevice']>> {
    const space = new Workspace(this.placement.backend, { complex, extended: false });
    const [x, y] = [space.block('x', this.operator.cols), space.block('Ax', this.operator.rows)];
    const program = space.record('product', (step) =>
      step.apply(y, externalOperator(space, this.operator, 1), x),
    );
    const machine = await this.placement.load(space);
    return {
      machine,
      run(values) {
        machine.upload(x, values);
        machine.run([program]);
        return machine.download(y);
      },
    };
  }
}
