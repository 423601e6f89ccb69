// Products with A and Aᴴ on the host, by which every answer is judged.
import type { Machine } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import { absoluteProduct, adjoint, multiply, residual } from '../matrix/csr.js';
import { exactResidual } from '../matrix/exact-residual.js';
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
import { extremesOf, rowSurvey, type RowSurvey } from '../matrix/survey.js';
import { externalOperator } from '../scheduler/external-operator.js';
import { once } from '../scheduler/operator.js';
import { Workspace } from '../scheduler/workspace.js';
import type { Placement } from './placement.js';
import type { SystemMatrix } from './system-matrix.js';

export interface HostProduct {
  /** About the size of A's largest entry. */
  size(): Promise<number>;
  multiply(x: Numbers): Numbers | Promise<Numbers>;
  /** b − Ax, where x is complex if b is. */
  residual(b: Numbers, x: Numbers): Promise<Numbers>;
  /** The size of the rounding error in A·x, in arithmetic no better than `roundoff`. */
  noise(x: Numbers, roundoff?: number): number;
  /** No less than `noise`, and without a product. */
  noiseBound(x: Numbers): number;
  /** What only a matrix with entries can tell. */
  readonly byRow?: {
    noise(x: Numbers): Numbers;
    exactResidual(b: Numbers, x: Numbers): Numbers;
    /** Factors that bring the rows to one size, unless they are of like size already. */
    weights(): Numbers | undefined;
  };
  release(): void;
}

/** Rows within this factor of each other need no weights. */
const LIKE_SIZE = 256;
/** The residual with the rows at like size may be this many tolerances. */
export const BALANCED_SLACK = 16;

export function hostProduct(A: SystemMatrix, placement: Placement): HostProduct {
  if (A.free) return new OperatorProduct(A.free.operator, placement);
  const bound = once(() => 2 * F64_ROUNDOFF * norm({ re: rowSurvey(A).sums }));
  return {
    noiseBound: (x) => bound() * largestPart(x),
    byRow: {
      noise: (x) => scaled(absoluteProduct(A, x), F64_ROUNDOFF),
      exactResidual: (b, x) => exactResidual(A, x, b),
      weights: once(() => weightsFor(rowSurvey(A))),
    },
    size: () => Promise.resolve(rowSurvey(A).largest),
    multiply: (x) => multiply(A, x),
    residual: (b, x) => Promise.resolve(residual(A, x, b)),
    noise: (x, roundoff = F64_ROUNDOFF) => roundoff * norm(absoluteProduct(A, x)),
    release() {},
  };
}

function weightsFor({ sums: sizes, ...maxima }: RowSurvey): Numbers | undefined {
  if (maxima.longest * maxima.largest <= LIKE_SIZE * maxima.smallest) return undefined;
  const [smallest, largest] = extremesOf(sizes);
  if (largest <= LIKE_SIZE * smallest) return undefined;
  const middle = Math.sqrt(smallest) * Math.sqrt(Math.min(largest, Number.MAX_VALUE));
  return { re: sizes.map((size) => (size > 0 ? middle / size : 0)) };
}

export function adjointProduct(A: SystemMatrix, placement: Placement): HostProduct {
  if (!A.free) return hostProduct(adjoint(A), placement);
  const { operator, factor } = A.free;
  const shape = { rows: A.cols, cols: A.rows };
  const common = { ...shape, encode: operator.encodeAdjoint?.bind(operator) };
  const swapped: LinearOperator = operator.complex
    ? { ...common, apply: operator.applyAdjoint?.bind(operator), complex: true }
    : { ...common, apply: operator.applyAdjoint?.bind(operator) };
  return hostProduct({ ...A, ...shape, free: { operator: swapped, factor } }, placement);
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
    const own = this.operator.apply ? F64_ROUNDOFF : this.placement.backend.roundoff.ordinary;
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
