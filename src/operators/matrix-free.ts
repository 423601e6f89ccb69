// An operator that is the caller's own code.
import type { Machine } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import { applyOperator, type LinearOperator } from '../matrix/linear-operator.js';
import {
  addScaled,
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
import { externalOperator } from '../scheduler/external-operator.js';
import { once } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';
import type { OperatorKind, HostProduct, ProductDevice } from './operator-kind.js';
import type { MatrixFree } from './system-matrix.js';

export const matrixFree: OperatorKind<MatrixFree> = {
  isComplex: ({ operator }) => Boolean(operator.complex),
  scaled: (A, factor) => ({ ...A, factor: A.factor * factor }),
  adjoint(A) {
    const { operator } = A;
    const shape = { rows: A.cols, cols: A.rows };
    const common = { ...shape, encode: operator.encodeAdjoint?.bind(operator) };
    const swapped: LinearOperator = operator.complex
      ? { ...common, apply: operator.applyAdjoint?.bind(operator), complex: true }
      : { ...common, apply: operator.applyAdjoint?.bind(operator) };
    return { ...A, ...shape, operator: swapped };
  },
  attach: (space, { operator, factor }) => externalOperator(space, operator, factor),
  hostProduct: ({ operator }, device) => new OperatorProduct(operator, device),
};

/** Multiplies through `apply` in f64 if there is one, and through `encode` in f32 otherwise. */
class OperatorProduct implements HostProduct {
  /** The largest ‖Ax‖/‖x‖ seen. */
  private gain = 0;
  private onDevice: { machine: Machine; run(x: Numbers): Promise<Numbers> } | undefined;

  constructor(
    private readonly operator: LinearOperator,
    private readonly device: ProductDevice,
  ) {}

  readonly size = once(() => this.probe());

  private async probe(): Promise<number> {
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

  async residual(b: Numbers, x: Numbers): Promise<Numbers> {
    const r = copyOf(b);
    addScaled(r, -1, await this.multiply(x));
    return r;
  }

  noise(x: Numbers, roundoff: number = 0): number {
    const own = this.operator.apply ? F64_ROUNDOFF : this.device.backend.roundoff.ordinary;
    return Math.max(own, roundoff) * this.gain * norm(x);
  }

  noiseBound(x: Numbers): number {
    return this.noise(x);
  }

  release(): void {
    this.onDevice?.machine.destroy();
    this.onDevice = undefined;
  }

  private async load(complex: boolean): Promise<NonNullable<OperatorProduct['onDevice']>> {
    const space = new Workspace(this.device.backend, { complex, extended: false });
    const [x, y] = [space.block('x', this.operator.cols), space.block('Ax', this.operator.rows)];
    const program = space.record('product', (step) =>
      step.apply(y, externalOperator(space, this.operator, 1), x),
    );
    const machine = await this.device.backend.load(space, this.device.memoryLimit);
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
