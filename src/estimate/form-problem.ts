// A, b and c of the form cᴴA⁻¹b, scaled to about 1. All but `toCaller` work in these units.
import { choosePlans } from '../api/auto.js';
import { EnginePool } from '../api/engine-pool.js';
import { DEVICE_RULES, STOP_RULES, stopRule, type StopRule } from '../api/options.js';
import { type Overrides, Placement, requireF32Range } from '../api/placement.js';
import { isComplex, type Plan, type Prepared } from '../api/plan.js';
import {
  parseSystem,
  scaledSystem,
  type SystemMatrix,
  systemOperator,
} from '../api/system-matrix.js';
import type { Configuration, DeviceOptions, Precision, RunOptions } from '../api/types.js';
import { KrylovError } from '../errors.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import {
  asComplex,
  largestPart,
  norm,
  type Numbers,
  scaled,
  unitScale,
} from '../matrix/numbers.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import { parseVector, type Values } from '../matrix/values.js';
import type { FormSystem } from '../methods/forms/form.js';
import { CHECKED_LATER, integer, type Rules } from '../option-checks.js';
import { parsePreconditioner, partsOf } from '../preconditioners/parse.js';
import type { PreconditionerOption } from '../preconditioners/spec.js';
import { Workspace } from '../scheduler/workspace.js';
import { type Iterates, IterateMeter } from './iterates.js';

export interface FormOptions extends DeviceOptions, RunOptions {
  /** Default 'none'. */
  preconditioner?: PreconditionerOption | 'auto';
  /** The starting guess for the dual system Aᴴy = c. Default zero. */
  y0?: Values;
  /** The steps that an estimate of the error waits for. Default 10. */
  delay?: number;
}

export const DEFAULT_DELAY = 10;

export const FORM_RULES: Rules<FormOptions> = {
  preconditioner: CHECKED_LATER,
  x0: CHECKED_LATER,
  y0: CHECKED_LATER,
  delay: integer(1, 10_000),
  ...STOP_RULES,
  ...DEVICE_RULES,
};

export type Arithmetic = Configuration['precision'];

/** What a quantity is measured in. */
export type Unit = 'value' | 'x' | 'y' | 'b' | 'c';

export class FormProblem {
  readonly placement: Placement;
  readonly rule: StopRule;
  readonly precision: Precision;
  readonly complex: boolean;
  readonly rows: number;
  readonly plan: Plan;
  meter!: IterateMeter;
  private prepared!: Prepared;
  private readonly pool: EnginePool;
  private readonly A: SystemMatrix;
  /** Of b and c. */
  private readonly scales: number[];
  private readonly given: Record<'b' | 'c', Numbers> & Partial<Record<'x' | 'y', Numbers>>;

  /** Checks and copies the input. */
  constructor(
    input: { A: SparseMatrix | LinearOperator; b: Values; c: Values },
    options: FormOptions & { restart?: number },
    overrides: Overrides,
  ) {
    const A = (this.A = parseSystem(input.A));
    const rows = (this.rows = A.rows);
    const { preconditioner = 'none', x0, y0, restart, device } = options;
    this.given = {
      b: parseVector(input.b, 'b', rows),
      c: parseVector(input.c, 'c', rows),
      x: x0 === undefined ? undefined : parseVector(x0, 'x0', rows),
      y: y0 === undefined ? undefined : parseVector(y0, 'y0', rows),
    };
    this.scales = [this.given.b, this.given.c].map((side) => unitScale(norm(side)));
    const spec = preconditioner === 'auto' ? undefined : parsePreconditioner(preconditioner);
    [this.plan] = choosePlans(A, { method: 'bicgstab', preconditioner: spec, restart });
    this.complex =
      isComplex(this.plan) || [A.values, ...Object.values(this.given)].some((part) => part?.im);
    const hasOperator = Boolean(A.free) || partsOf(spec).some(({ type }) => type === 'operator');
    this.placement = new Placement(options, overrides, hasOperator);
    if (A.free && !A.free.operator.apply && !device) {
      throw new KrylovError(
        'invalid-matrix',
        'An operator needs an apply function, or else the option device for its encode function.',
      );
    }
    // A caller's shader has no float pairs to offer.
    this.precision = A.free && device ? 'f32' : (options.precision ?? 'mixed');
    const onlyF32 = A.free && !A.free.operator.apply;
    this.rule = stopRule(onlyF32 ? { ...options, precision: 'f32' } : options, rows);
    this.pool = new EnginePool(this.placement, A);
  }

  /** Does the set-up, and gives `work` the starting guesses. */
  async run<T>(work: (start: Iterates) => Promise<T>): Promise<T> {
    const { placement, pool, given } = this;
    this.rule.signal?.throwIfAborted();
    try {
      await placement.choose(this.A);
      this.prepared = await pool.preparedFor(this.plan, this.rule.signal);
      const inside = (unit: keyof typeof given): Numbers | undefined => {
        const values = given[unit] && scaled(given[unit], ...this.factors(unit));
        return values && this.complex ? asComplex(values) : values;
      };
      const sides = { b: inside('b')!, c: inside('c')! };
      this.meter = new IterateMeter(this.A, this.prepared.scale, pool.product, placement, sides);
      return await work(await this.meter.start(inside('x'), inside('y')));
    } finally {
      pool.release();
      this.meter?.release();
    }
  }

  /** A workspace for the present back end, in which A is multiplied by `factor`. */
  system(precision: Arithmetic, factor: number = 1): FormSystem {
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
      r: space.block('r', this.rows),
      s: space.block('s', this.rows),
      restart: this.plan.restart,
      balance: this.scales[1] / this.scales[0] / scale,
    };
  }

  /** The error to reach in a quantity of this size. */
  tolerance(size: number, unit: Unit = 'value'): number {
    const [first, second] = this.factors(unit);
    return Math.max(this.rule.rtol * size, this.rule.atol * first * second);
  }

  toCaller(values: Numbers, unit: Unit): Numbers {
    const [first, second] = this.factors(unit);
    const result = scaled(values, 1 / first, 1 / second);
    if (largestPart(result) < Infinity) return result;
    throw new KrylovError('out-of-range', 'The result overflows f64. Scale b or c down.');
  }

  sizeToCaller(size: number, unit: Unit = 'value'): number {
    const [first, second] = this.factors(unit);
    return size / first / second;
  }

  /** In two parts, since their product may leave the range of f64. */
  private factors(unit: Unit): [number, number] {
    const [b, c] = this.scales;
    const inverse = 1 / this.prepared.scale;
    const all: Record<Unit, [number, number]> = {
      b: [b, 1],
      c: [c, 1],
      x: [b, inverse],
      y: [c, inverse],
      value: [b * inverse, c],
    };
    return all[unit];
  }
}
