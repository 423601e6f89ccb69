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
import { parseSystem } from '../../operators/system-matrix.js';
import { CHECKED_LATER, integer, type Rules } from '../../option-checks.js';
import type { PreconditionerOption } from '../../preconditioners/spec.js';
import type { Overrides } from '../../problem/hardware.js';
import { DEVICE_RULES, STOP_RULES } from '../../problem/options.js';
import { unscaled } from '../../problem/scaling.js';
import type { DeviceOptions, RunOptions, Place } from '../../problem/types.js';
import { EstimateProblem, withEstimateProblem } from '../estimate-problem.js';
import { IterateMeter, type Iterates } from './iterates.js';

export interface FormInput {
  readonly A: Matrix;
  readonly b: Values;
  readonly c: Values;
}

export interface FormOptions extends DeviceOptions, RunOptions {
  /** What speeds the iteration up. Default 'none'. */
  preconditioner?: PreconditionerOption | 'auto';
  /** The starting guess for the dual system Aᴴy = c. Default zero. */
  y0?: Values;
  /** The steps that an estimate of the error waits for. Default 10. */
  delay?: number;
}

/** A complex number if any input was complex. */
export type FormValue =
  | number
  | {
      /** The real part. */
      re: number;
      /** The imaginary part. */
      im: number;
    };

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

/** The caller's vectors. */
type FormVectors = Record<'b' | 'c', Numbers> & Partial<Record<'x' | 'y', Numbers>>;

/** Prepares a form for as long as `work` takes, and gives it the starting guesses. */
export function withFormProblem<Result>(
  { A, b, c }: FormInput,
  options: FormOptions,
  overrides: Overrides,
  work: (problem: FormProblem, start: Iterates) => Promise<Result>,
): Promise<Result> {
  const matrix = parseSystem(A);
  const { rows } = matrix;
  const given = {
    b: parseVector(b, 'b', rows),
    c: parseVector(c, 'c', rows),
    x: parseOptionalVector(options.x0, 'x0', rows),
    y: parseOptionalVector(options.y0, 'y0', rows),
  };
  const extras = { overrides, vectors: Object.values(given) };
  return withEstimateProblem(matrix, options, 'bicg', extras, async (prepared) => {
    const problem = new FormProblem(prepared, given);
    const [x, y] = [
      given.x && problem.inside(given.x, 'x'),
      given.y && problem.inside(given.y, 'y'),
    ];
    return work(problem, await problem.meter.start(x, y));
  });
}

export class FormProblem extends EstimateProblem {
  readonly meter: IterateMeter;
  /** The factors on b and on c. */
  private readonly scales: number[];

  constructor(prepared: EstimateProblem, { b, c }: FormVectors) {
    super(prepared, prepared.plan);
    this.scales = [b, c].map((side) => unitScale(norm(side)));
    this.meter = new IterateMeter(this, { b: this.inside(b, 'b'), c: this.inside(c, 'c') });
  }

  /** A caller's vector in the units of the drivers. */
  inside(values: Numbers, unit: Unit): Numbers {
    return this.adopt(values, ...this.factors(unit));
  }

  declareForm(place: Place, factor?: number): FormSystem {
    const system = this.declare(place, factor);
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
