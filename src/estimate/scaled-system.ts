// The matrix and preconditioner of an entry point that has a driver of its own.
import { choosePlans } from '../api/auto.js';
import { EnginePool } from '../api/engine-pool.js';
import type { Arithmetic } from '../api/escalation.js';
import { parseMethod } from '../api/method-choice.js';
import { stopRule, type StopRule } from '../api/options.js';
import { type Overrides, Placement, requireF32Range } from '../api/placement.js';
import { isComplex, type Plan, type Prepared } from '../api/plan.js';
import {
  type HostProduct,
  parseSystem,
  requireUsable,
  scaledSystem,
  type SystemMatrix,
  systemOperator,
} from '../api/system-matrix.js';
import type { DeviceOptions, Precision, StopOptions } from '../api/types.js';
import { KrylovError } from '../errors.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { asComplex, largestPart, type Numbers, scaled } from '../matrix/numbers.js';
import { parseVector } from '../matrix/values.js';
import type { System } from '../methods/method.js';
import type { MethodName } from '../methods/registry.js';
import { parsePreconditioner, partsOf } from '../preconditioners/parse.js';
import type { PreconditionerOption, Spec } from '../preconditioners/spec.js';
import { Workspace } from '../scheduler/workspace.js';

export type { Arithmetic };

export interface SystemOptions extends DeviceOptions, StopOptions {
  preconditioner?: PreconditionerOption | 'auto';
}

export class ScaledSystem {
  /** As the caller gave it. */
  readonly A: SystemMatrix;
  readonly rows: number;
  readonly placement: Placement;
  readonly rule: StopRule;
  readonly precision: Precision;
  readonly plan: Plan;
  /** Whether any input so far was. */
  complex: boolean;
  private prepared!: Prepared;
  private readonly pool: EnginePool;

  /** The preconditioner has to suit `method`. `other` is one that the driver attaches itself. */
  constructor(
    input: Matrix,
    options: SystemOptions,
    method: MethodName,
    overrides: Overrides = {},
    other?: Spec,
  ) {
    const A = (this.A = parseSystem(input));
    this.rows = A.rows;
    const { preconditioner = 'none', device } = options;
    const spec = preconditioner === 'auto' ? undefined : parsePreconditioner(preconditioner);
    const wishes = { ...parseMethod({ method }, A.rows), preconditioner: spec, restart: undefined };
    [this.plan] = choosePlans(A, wishes);
    this.complex = Boolean(A.values.im) || isComplex(this.plan);
    const hasOperator = [spec, other].flatMap(partsOf).some(({ type }) => type === 'operator');
    this.placement = new Placement(options, overrides, hasOperator || Boolean(A.free));
    const onlyF32 = A.free && !A.free.operator.apply;
    requireUsable(A, device);
    // A caller's shader has no float pairs to offer.
    this.precision = A.free && device ? 'f32' : (options.precision ?? 'mixed');
    this.rule = stopRule(onlyF32 ? { ...options, precision: 'f32' } : options, A.rows);
    this.pool = new EnginePool(this.placement, A);
  }

  /** The power of two that the methods see A multiplied by. Known within `open`. */
  get scale(): number {
    return this.prepared.scale;
  }

  /** With A as the caller gave it. */
  get product(): HostProduct {
    return this.pool.product;
  }

  /** A checked copy. */
  parse(input: unknown, name: string): Numbers {
    const vector = parseVector(input, name, this.rows);
    this.complex ||= Boolean(vector.im);
    return vector;
  }

  inField(vector: Numbers): Numbers {
    return this.complex ? asComplex(vector) : vector;
  }

  /** Does the set-up, and releases it after `work`. */
  async open<T>(work: () => Promise<T>): Promise<T> {
    this.rule.signal?.throwIfAborted();
    try {
      await this.placement.choose(this.A);
      this.prepared = await this.pool.preparedFor(this.plan, this.rule.signal);
      return await work();
    } finally {
      this.pool.release();
    }
  }

  /** A new workspace for the present back end, in which A is multiplied by `factor` as well. */
  declare(precision: Arithmetic, factor: number = 1): System {
    const { backend } = this.placement;
    const { matrix, scale, preconditioner } = this.prepared;
    if (backend.name === 'webgpu') requireF32Range(matrix);
    const space = new Workspace(backend, {
      complex: this.complex,
      extended: precision === 'extended',
    });
    return {
      space,
      A: systemOperator(space, factor === 1 ? matrix : scaledSystem(this.A, factor * scale)),
      M: preconditioner?.attach(space, 1),
    };
  }
}

/** Takes a result back to the caller's units. */
export function unscaled(values: Numbers, factor: number, then: number): Numbers {
  const result = scaled(values, 1 / factor, 1 / then);
  if (largestPart(result) < Infinity) return result;
  throw new KrylovError(
    'out-of-range',
    'The result overflows f64. Scale the right-hand side down.',
  );
}
