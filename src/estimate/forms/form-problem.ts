// A, b and c of the form cᴴA⁻¹b, scaled to about 1. The drivers work in these units.
import type { Complex } from '../../dense/complex.js';
import type { Matrix } from '../../matrix/linear-operator.js';
import { norm, type Numbers, unitScale, zeros } from '../../matrix/numbers.js';
import {
  parseOptionalVector,
  parseVector,
  toVector,
  type Values,
  type Vector,
} from '../../matrix/values.js';
import type { FormSystem } from '../../methods/forms/form.js';
import { CHECKED_LATER, integer, type Rules } from '../../option-checks.js';
import type { PreconditionerOption } from '../../preconditioners/spec.js';
import { DEVICE_RULES, STOP_RULES } from '../../problem/options.js';
import type { Overrides } from '../../problem/placement.js';
import { unscaled } from '../../problem/scaling.js';
import { parseSystem } from '../../problem/system-matrix.js';
import type { Arithmetic, DeviceOptions, RunOptions } from '../../problem/types.js';
import { EstimateProblem } from '../estimate-problem.js';
import { IterateMeter, type Iterates } from './iterates.js';

export interface FormInput {
  readonly A: Matrix;
  readonly b: Values;
  readonly c: Values;
}

export interface FormOptions extends DeviceOptions, RunOptions {
  /** Default 'none'. */
  preconditioner?: PreconditionerOption | 'auto';
  /** The starting guess for the dual system Aᴴy = c. Default zero. */
  y0?: Values;
  /** The steps that an estimate of the error waits for. Default 10. */
  delay?: number;
}

/** A complex number if any input was complex. */
export type FormValue = number | { re: number; im: number };

export const DEFAULT_DELAY = 10;

export const FORM_RULES: Rules<FormOptions> = {
  preconditioner: CHECKED_LATER,
  x0: CHECKED_LATER,
  y0: CHECKED_LATER,
  delay: integer(1, 10_000),
  ...STOP_RULES,
  ...DEVICE_RULES,
};

/** What a quantity is measured in. */
type Unit = 'value' | 'x' | 'y' | 'b' | 'c';

export class FormProblem extends EstimateProblem {
  meter!: IterateMeter;
  /** Of b and c. */
  private readonly scales: number[];
  private readonly given: Record<'b' | 'c', Numbers> & Partial<Record<'x' | 'y', Numbers>>;

  constructor({ A, b, c }: FormInput, options: FormOptions, overrides: Overrides) {
    const matrix = parseSystem(A);
    const { rows } = matrix;
    const given = {
      b: parseVector(b, 'b', rows),
      c: parseVector(c, 'c', rows),
      x: parseOptionalVector(options.x0, 'x0', rows),
      y: parseOptionalVector(options.y0, 'y0', rows),
    };
    super(matrix, options, 'bicg', { overrides, vectors: Object.values(given) });
    this.given = given;
    this.scales = [this.given.b, this.given.c].map((side) => unitScale(norm(side)));
  }

  /** Gives `work` the starting guesses. */
  fromStart<T>(work: (start: Iterates) => Promise<T>): Promise<T> {
    return this.open(this.recipe, async () => {
      const inside = (values: Numbers, unit: Unit): Numbers =>
        this.adopt(values, ...this.factors(unit));
      const { b, c, x, y } = this.given;
      this.meter = new IterateMeter(this, { b: inside(b, 'b'), c: inside(c, 'c') });
      return work(await this.meter.start(x && inside(x, 'x'), y && inside(y, 'y')));
    });
  }

  declareForm(precision: Arithmetic, factor?: number): FormSystem {
    const system = this.declare(precision, factor);
    const [r, s] = ['r', 's'].map((name) => system.space.block(name, this.rows));
    return { ...system, r, s, balance: this.scales[1] / this.scales[0] / this.scale };
  }

  /** The error to reach in a quantity of this size. */
  tolerance(size: number, unit: Unit = 'value'): number {
    const [first, second] = this.factors(unit);
    return Math.max(this.rule.rtol * size, this.rule.atol * first * second);
  }

  callerVector(values: Numbers, unit: Unit): Vector {
    return toVector(unscaled(values, ...this.factors(unit)));
  }

  callerSize(size: number, unit: Unit = 'value'): number {
    const [first, second] = this.factors(unit);
    return size / first / second;
  }

  callerValues(values: readonly Complex[]): Vector {
    const planes = zeros(values.length, this.complex);
    values.forEach(([re, im], i) => {
      planes.re[i] = re;
      if (planes.im) planes.im[i] = im;
    });
    return this.callerVector(planes, 'value');
  }

  callerValue(value: Complex): FormValue {
    const one = this.callerValues([value]);
    return 're' in one ? { re: one.re[0], im: one.im[0] } : one[0];
  }

  /** In two parts, since their product may leave the range of f64. */
  private factors(unit: Unit): [number, number] {
    const [b, c] = this.scales;
    const inverse = 1 / this.scale;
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
