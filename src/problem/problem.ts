// The checked input that every entry point starts from. It does not change: new values make a new
// problem, and set-up makes a PreparedProblem. Its products in f64 are what answers are judged by.
import type { BackendName } from '../backends/backend.js';
import { PatternAnalysis } from '../direct/pattern-analysis.js';
import { KrylovError } from '../errors.js';
import { isOperator, type LinearOperator } from '../matrix/linear-operator.js';
import { type Numbers, F64_ROUNDOFF, scaled, asComplex } from '../matrix/numbers.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import { adjointSystem, isComplex, hostProduct } from '../operators/kinds.js';
import type { HostProduct } from '../operators/operator-kind.js';
import { type SystemMatrix, callersOperator, hasEntries } from '../operators/system-matrix.js';
import { optionError } from '../option-checks.js';
import type { Plan } from '../planner/plan.js';
import { partsOf, descriptorOf, readsEntries } from '../preconditioners/registry.js';
import type { Spec } from '../preconditioners/spec.js';
import { escalate, ON_THE_CPU, type Attempter, type Conclusion } from './escalation.js';
import { type Overrides, Hardware } from './hardware.js';
import { stopRule, type StopRule } from './options.js';
import type { Outcome, DeviceOptions, StopOptions, Place } from './types.js';

export interface Extras {
  readonly overrides?: Overrides | undefined;
  /** Whether new values may come from a GPUBuffer, which only the device's own set-up can follow. */
  readonly renewable?: boolean;
  /** Whether new values have come, so that more are to be expected. */
  readonly updated?: boolean;
  /** The caller's preconditioner for A, and then any for other matrices. */
  readonly specs?: readonly (Spec | undefined)[];
  /** The caller's vectors. The problem is complex if any of them is. */
  readonly vectors?: readonly (Numbers | undefined)[];
  /** Whether answers are judged by products with Aᴴ too. */
  readonly adjoint?: boolean;
}

export class Problem {
  readonly rows: number;
  readonly cols: number;
  readonly complex: boolean;
  readonly hardware: Hardware;
  readonly analysis: PatternAnalysis | undefined;
  /** These two multiply by A as the caller gave it. */
  readonly product: HostProduct;
  private readonly backward: { product?: HostProduct };

  /** It shares its hardware with an `earlier` problem, and whatever else still holds for A. */
  constructor(
    readonly A: SystemMatrix,
    readonly options: DeviceOptions & StopOptions,
    readonly extras: Extras = {},
    earlier?: Problem,
  ) {
    const { overrides = {}, specs = [], vectors = [] } = extras;
    const supplied = specs.some(Boolean)
      ? specs.flatMap(partsOf).flatMap((part) => descriptorOf(part).supplied?.(part) ?? [])
      : [];
    const operator = callersOperator(A);
    [this.rows, this.cols] = [A.rows, A.cols];
    this.hardware =
      earlier?.hardware ??
      new Hardware(options, overrides, Boolean(operator) || supplied.some(isOperator));
    if (operator) checkOperator(operator, specs[0], options);
    this.complex =
      isComplex(A) || vectors.some((vector) => vector?.im) || supplied.some(isComplexInput);
    this.analysis = hasEntries(A)
      ? (earlier?.analysis?.for(A) ?? new PatternAnalysis(A))
      : undefined;
    const same = earlier?.A === A ? earlier : undefined;
    this.product = same?.product ?? hostProduct(A, this.hardware);
    this.backward = same?.backward ?? {};
  }

  get adjointProduct(): HostProduct {
    return (this.backward.product ??= hostProduct(adjointSystem(this.A), this.hardware));
  }

  /** Where a plan starts. If `inPairs`, float pairs take the place of mixed precision. */
  startingPlace(backend: BackendName = 'webgpu', inPairs: boolean = false): Place {
    if (backend === 'cpu' || !this.hardware.gpu) return ON_THE_CPU;
    // A caller's shader has no float pairs to offer.
    const precision = callersOperator(this.A) ? 'f32' : (this.options.precision ?? 'mixed');
    return { precision: inPairs && precision === 'mixed' ? 'extended' : precision, backend };
  }

  /** Whether the host's products go through a caller's shader, and so have the precision of f32. */
  get confirmsInF32(): boolean {
    const operator = callersOperator(this.A);
    return Boolean(
      operator && (!operator.apply || (this.extras.adjoint && !operator.applyAdjoint)),
    );
  }

  /** The unit roundoff of the host's products. */
  get roundoff(): number {
    return this.confirmsInF32 ? this.hardware.backend.roundoff.ordinary : F64_ROUNDOFF;
  }

  /**
   * The caller's tolerances, with defaults that can be reached. Corrections from the host's
   * residual get as far as the host's products; work without them, as far as its own arithmetic.
   */
  stopRule(
    size: number,
    corrected: boolean = true,
    options: DeviceOptions & StopOptions = this.options,
  ): StopRule {
    const single = corrected ? this.confirmsInF32 : this.startingPlace().precision === 'f32';
    return stopRule(single ? { ...options, precision: 'f32' } : options, size);
  }

  /** `factor` times a caller's vector, complex if the problem is. */
  adopt(vector: Numbers, factor: number = 1, then: number = 1): Numbers {
    return scaled(this.complex ? asComplex(vector) : vector, factor, then);
  }

  /** Takes the attempts of one plan through precisions and back ends. `steps` counts their steps. */
  escalate<Reason extends Outcome>(
    attempt: Attempter<Reason>,
    steps: () => number,
    {
      backend,
      inPairs,
      why = ONLY_METHOD,
    }: Partial<Pick<Plan, 'backend' | 'why' | 'inPairs'>> = {},
  ): Promise<Conclusion<Reason>> {
    return escalate(this.hardware, this.startingPlace(backend, inPairs), why, attempt, steps);
  }

  /** Frees what the products took on the device. */
  release(): void {
    this.product.release();
    this.backward.product?.release();
  }
}

const ONLY_METHOD = 'This is the method that the call asks for.';

function isComplexInput(input: SparseMatrix | LinearOperator): boolean {
  return isOperator(input) ? Boolean(input.complex) : 'im' in input.values;
}

function checkOperator(
  operator: LinearOperator,
  preconditioner: Spec | undefined,
  { device }: DeviceOptions,
): void {
  if (!operator.apply && !device) {
    throw new KrylovError(
      'invalid-matrix',
      'An operator needs an apply function, or else the option device for its encode function.',
    );
  }
  if (!preconditioner || !readsEntries(preconditioner)) return;
  throw optionError(
    `Preconditioner '${preconditioner.type}' needs the entries of A, which an operator lacks. Give an ` +
      'operator, a matrix, or a solver for an assembled approximation of A.',
  );
}
