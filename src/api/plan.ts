// A choice of method and preconditioner, and the host set-up that goes with it.
import type { Csr } from '../matrix/csr.js';
import { largestPart, type Numbers, unitScale } from '../matrix/numbers.js';
import { METHODS, type MethodName } from '../methods/registry.js';
import { optionError } from '../option-checks.js';
import { partsOf } from '../preconditioners/parse.js';
import type { Preconditioner, SetupContext } from '../preconditioners/preconditioner.js';
import { setUp } from '../preconditioners/set-up.js';
import type { Spec } from '../preconditioners/spec.js';
import type { PreparedRule } from '../stopping/rule.js';
import { isPlain, type Settings } from './method-choice.js';
import { type HostProduct, scaledSystem, type SystemMatrix } from './system-matrix.js';

export interface Plan {
  /** The same for plans that can share set-up when the values of the matrix change. */
  readonly key: string;
  readonly method: MethodName;
  readonly preconditioner: Spec;
  readonly restart: number;
  readonly settings: Settings;
  /** Steps without halving the residual after which the next plan takes over. */
  readonly patience: number;
  readonly hermitian?: boolean;
  /** The block method to use in place of `method` on several columns. */
  readonly blockMethod?: MethodName | undefined;
  readonly equilibrate?: boolean;
  /** The unknowns in the order that the method sees them. */
  readonly order?: Int32Array | undefined;
}

/** A scaled or reordered copy of the caller's system. */
export interface Transformed {
  readonly matrix: SystemMatrix;
  /** `toInner`, and `factor` times `toOuter`, as matrices. Absent if they change nothing. */
  maps?(factor: number): { before: Csr; after: Csr };
  /** What the caller's vector of ones has become. */
  readonly constant?: Float64Array | undefined;
  toInner(residual: Numbers): Numbers;
  toOuter(correction: Numbers): Numbers;
}

/** The system that the method sees. Its matrix has been multiplied by `scale`, a power of two. */
export interface Prepared extends Transformed {
  readonly plan: Plan;
  readonly scale: number;
  readonly preconditioner: Preconditioner | undefined;
  readonly rule: PreparedRule | undefined;
}

export async function prepare(
  A: SystemMatrix,
  product: HostProduct,
  plan: Plan,
  host: Pick<SetupContext, 'reuse' | 'pause'>,
): Promise<Prepared> {
  const transformed: Transformed =
    plan.equilibrate || plan.order
      ? (await import('./transform.js')).transform(A, plan)
      : { matrix: A, toInner: (r) => r, toOuter: (d) => d };
  const scale = unitScale(
    transformed.maps ? largestPart(transformed.matrix.values) : await product.size(),
  );
  const matrix = scaledSystem(transformed.matrix, scale);
  const preconditioner = await setUp(plan.preconditioner, matrix, {
    ...host,
    scale,
    constant: transformed.constant,
    hermitian: plan.hermitian,
    definite: METHODS[plan.method].hermitian ?? false,
  });
  const rule = await plan.settings.stop?.({
    A,
    multiply: (x) => product.multiply(x),
    method: plan.method,
    preconditioner: plan.preconditioner.type,
    pause: host.pause,
  });
  return { ...transformed, plan, matrix, scale, preconditioner, rule };
}

/** Whether a shadow vector or a caller's own part of the preconditioner makes the solve complex. */
export function isComplex({ preconditioner, settings }: Plan): boolean {
  if (settings.options.shadow?.im) return true;
  return partsOf(preconditioner).some((part) => {
    if (part.type === 'operator') return part.operator.complex;
    const matrix = part.type === 'schur' ? part.complement : 'matrix' in part && part.matrix;
    return typeof matrix === 'object' && 'im' in matrix.values;
  });
}

const BOUNDED: readonly MethodName[] = [
  'cg',
  'minres',
  'bicgstab',
  'gmres',
  'fgmres',
  'block-gmres',
];

/** Refuses a plan that cannot run without the host. */
export function requireBounded({ method, settings }: Plan, user: string): void {
  if (isPlain(settings) && BOUNDED.includes(method)) return;
  throw optionError(
    `${user} runs wholly on the device. That takes method 'auto', 'cg', 'minres', 'bicgstab', ` +
      "'gmres' or 'fgmres', without method options, smoothing or a stopping rule.",
  );
}
