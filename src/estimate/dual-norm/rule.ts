// Stops when ‖r‖_H⁻¹/(C₂·‖x‖_H), a bound on the relative error in the problem's own norm, is at most
// rtol (Arioli, Loghin and Wathen 2005; Arioli and Loghin 2008).
import type { Csr } from '../../matrix/csr.js';
import { norm, type Numbers } from '../../matrix/numbers.js';
import type { SparseMatrix } from '../../matrix/sparse-matrix.js';
import type { Criterion, Watched } from '../../methods/criterion.js';
import { hasEntries } from '../../operators/system-matrix.js';
import {
  CHECKED_LATER,
  checkOptions,
  oneOf,
  optionError,
  POSITIVE,
  type Rules,
} from '../../option-checks.js';
import { parsePreconditioner } from '../../preconditioners/parse.js';
import type { PreconditionerOption, Spec } from '../../preconditioners/spec.js';
import { arnoldiMeasure } from '../../stopping/arnoldi-measure.js';
import { credibleSize, formNorm } from '../../stopping/norms.js';
import {
  boundedMeasure,
  inverseMeasure,
  type ResidualMeasure,
  solvedMeasure,
} from '../../stopping/residual-measure.js';
import { assessmentOf, LARGEST_FACTOR, RuleValue } from '../../stopping/rule-value.js';
import { defineRule, type RuleContext, type StoppingRule } from '../../stopping/rule.js';
import { WholeIterate } from '../../stopping/whole-iterate.js';
import { normFor, NormMatrix, parseNorm } from './norm-matrix.js';

export interface NormOptions {
  /** The positive definite matrix of the problem's norm. Default: the symmetric part of A. */
  H?: SparseMatrix;
  /** How to apply H⁻¹ at each step: any preconditioner for H. Default: exactly, by Cholesky factors. */
  inverse?: PreconditionerOption;
  /** C₂, the least singular value of H^(-1/2)·A·H^(-1/2), or less. Default 1, which holds for the default H. */
  stability?: number;
}

const MEASURES = ['hinv', 'ainv', 'bound', 'hinv-estimate', 'ainv-estimate'] as const;
type Measure = (typeof MEASURES)[number];

export interface DualNormRuleOptions extends NormOptions {
  /** How to get the dual norm of the residual. Default 'hinv'. */
  measure?: Measure;
  /** For 'bound': a lower bound on the eigenvalues of H. */
  lambda?: number;
}

export const NORM_RULES: Rules<NormOptions> = {
  H: CHECKED_LATER,
  inverse: CHECKED_LATER,
  stability: POSITIVE,
};

export function parseNormOptions({ H, inverse }: NormOptions): {
  H: Csr | undefined;
  inverse: Spec | undefined;
} {
  return {
    H: H === undefined ? undefined : parseNorm(H),
    inverse: inverse === undefined ? undefined : parsePreconditioner(inverse),
  };
}

/** A rule for the option `stop` of any single-vector method. `rtol` then bounds the relative error. */
export function dualNormRule(given?: DualNormRuleOptions): StoppingRule {
  const rules = { measure: oneOf(MEASURES), lambda: POSITIVE, ...NORM_RULES };
  const options = checkOptions(given, rules, 'dualNormRule');
  const { measure: name = 'hinv', stability = 1, lambda } = options;
  const { H, inverse } = parseNormOptions(options);
  if ((name === 'bound') !== (lambda !== undefined))
    throw optionError(
      "Measure 'bound', and no other, needs lambda: a lower bound on the eigenvalues of H.",
    );
  if (inverse && name !== 'hinv') throw optionError(`Measure '${name}' takes no option inverse.`);
  if (H && name.endsWith('estimate'))
    throw optionError(`Measure '${name}' holds only for the default H, the symmetric part of A.`);

  const own = H && new NormMatrix(H);
  /** The factors of a caller's H outlast any A. */
  let kept: ResidualMeasure | undefined;

  return defineRule(name, async (context) => {
    if (H) normFor(context.A, H);
    const measure =
      kept ?? (lambda ? boundedMeasure(lambda) : await measureFor(name, context, own, inverse));
    if (own && name === 'hinv') kept = measure;
    const divisor = name.startsWith('ainv') ? Math.sqrt(stability) : stability;
    const rhsNorms = new WeakMap<Numbers, number>();
    return {
      name,
      criterion: (watched) => criterion(watched, measure, own, divisor),
      async assess(candidate) {
        const { b, x } = candidate;
        const size = own
          ? (await own.norm(x)) / Math.sqrt(own.scale)
          : await formNorm(x, (unit) => context.multiply(unit));
        const dualNorm = await measure.onHost(candidate);
        const rhs =
          rhsNorms.get(b) ?? (await measure.onHost({ ...candidate, r: b, norm: norm(b) }));
        rhsNorms.set(b, rhs);
        return assessmentOf(dualNorm / credibleSize(divisor * size, rhs, dualNorm), candidate);
      },
    };
  });
}

async function measureFor(
  name: Measure,
  { A, method, preconditioner, pause, parallel }: RuleContext,
  own: NormMatrix | undefined,
  inverse: Spec | undefined,
): Promise<ResidualMeasure> {
  if (name === 'hinv') {
    const H = own ?? new NormMatrix(normFor(A, undefined));
    return solvedMeasure(await H.invert(inverse, pause, parallel), H.scale);
  }
  if (name === 'ainv') {
    if (!hasEntries(A))
      throw optionError("Measure 'ainv' factors A, whose entries an operator lacks.");
    return inverseMeasure(A, pause, parallel);
  }
  if (!['gmres', 'fgmres', 'fom'].includes(method))
    throw optionError(
      `Measure '${name}' needs method 'gmres', 'fgmres' or 'fom', but it is '${method}'.`,
    );
  if (name === 'hinv-estimate' && preconditioner !== 'none')
    throw optionError(
      "Measure 'hinv-estimate' stops far too early with a preconditioner. Use 'ainv-estimate'.",
    );
  return arnoldiMeasure(name === 'hinv-estimate' ? 'eigenvalue' : 'singular value');
}

/** Without an H of its own, xᴴHx is the real part of xᴴAx. */
function criterion(
  watched: Watched,
  measure: ResidualMeasure,
  own: NormMatrix | undefined,
  divisor: number,
): Criterion {
  const { space, A, r } = watched;
  const [iterate, value, residual] = [
    new WholeIterate(watched),
    new RuleValue(space),
    measure.onDevice(watched),
  ];
  const [H, image, factor] = [
    own?.attach(space) ?? A,
    space.scratch('H·x', r.rows),
    space.register(),
  ];
  return {
    ...residual,
    traces: value.traces,
    prepare(round) {
      const [{ residualUnit, solutionUnit }] = round.origins;
      const gain = residual.prepare(round) * Math.sqrt(own?.scale ?? solutionUnit / residualUnit);
      const units = residualUnit / iterate.prepare(round);
      round.machine.set(factor, Math.min(LARGEST_FACTOR, (gain * units) / divisor));
      value.prepare(round);
    },
    allowed(step, residualNorm) {
      const x = iterate.record(step);
      step.apply(image, H, x);
      const size = step.dot(x, image).sqrt();
      return value.allowed(
        step,
        residual.record(step, residualNorm).mul(factor).divOrZero(size),
        residualNorm,
      );
    },
  };
}
