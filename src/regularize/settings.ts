// Checks the options of regularize against each other, and fills in the defaults.
import type { Numbers } from '../matrix/numbers.js';
import { parseVector } from '../matrix/values.js';
import { type SystemMatrix, entryCount } from '../operators/system-matrix.js';
import {
  BOOLEAN,
  CHECKED_LATER,
  checkOptions,
  either,
  FUNCTION,
  integer,
  NON_NEGATIVE,
  oneOf,
  optionError,
  POSITIVE,
  type Rules,
} from '../option-checks.js';
import { DEVICE_RULES, RUN_RULES } from '../problem/options.js';
import { parsePartialSvd, type PartialSvd } from './factors.js';
import { RULES, type RuleSpec } from './rules.js';
import type { RegularizeMethod } from './trace.js';
import type { RegularizeOptions, RegularizeRule } from './types.js';

const GMRES_FAMILY: readonly RegularizeMethod[] = ['gmres', 'rrgmres', 'r3gmres'];
const MOST_PRIORS = 8;
/** In entries. Reorthogonalizing costs little if the basis is this small, or smaller than A. */
const SMALL_BASIS = 2 ** 18;
/** In entries: the default number of steps keeps the basis of the GMRES family within this. */
const LARGE_BASIS = 2 ** 27;

const OPTION_RULES: Rules<RegularizeOptions> = {
  noiseNorm: NON_NEGATIVE,
  method: oneOf(['cgls', 'cgme', 'landweber', 'implicit', ...GMRES_FAMILY]),
  rule: oneOf(Object.keys(RULES)),
  safety: POSITIVE,
  prior: {
    expected: `an array of at most ${MOST_PRIORS} vectors`,
    accepts: (value) => Array.isArray(value) && value.length <= MOST_PRIORS,
  },
  smoothingPrior: integer(1, 3),
  preconditioner: CHECKED_LATER,
  damp: either(NON_NEGATIVE, oneOf(['search'])),
  smoothing: oneOf(['mr', 'qmr']),
  stepSize: POSITIVE,
  reorthogonalize: BOOLEAN,
  onIterate: FUNCTION,
  ...RUN_RULES,
  ...DEVICE_RULES,
};

/** The methods that take an option, if not all do. */
const TAKERS: Record<string, readonly RegularizeMethod[]> = {
  prior: ['cgls', ...GMRES_FAMILY],
  smoothingPrior: ['cgls'],
  preconditioner: ['cgls'],
  damp: ['cgls', ...GMRES_FAMILY],
  smoothing: GMRES_FAMILY,
  stepSize: ['landweber', 'implicit'],
  reorthogonalize: ['cgls', 'cgme', ...GMRES_FAMILY],
};

type Filled = 'method' | 'rule' | 'safety' | 'damp' | 'maxIterations' | 'reorthogonalize';

export interface RegularizeSettings
  extends
    Omit<RegularizeOptions, Filled | 'prior' | 'x0' | 'preconditioner'>,
    Required<Pick<RegularizeOptions, Filled>> {
  readonly prior: readonly Numbers[];
  readonly x0: Numbers | undefined;
  readonly preconditioner: PartialSvd | undefined;
  /** Whether the method is of the GMRES family. */
  readonly arnoldi: boolean;
}

export function parseSettings(
  given: RegularizeOptions | undefined,
  A: SystemMatrix,
): RegularizeSettings {
  const { rows, cols } = A;
  const options = checkOptions(given, OPTION_RULES, 'regularize');
  const { method = 'cgls', damp = 0, safety = 1, x0, preconditioner } = options;
  for (const [name, takers] of Object.entries(TAKERS)) {
    if (name in options && !takers.includes(method))
      throw optionError(`Option ${name} needs a method that is ${oneOf(takers).expected}.`);
  }
  const arnoldi = GMRES_FAMILY.includes(method);
  const prior = (options.prior ?? []).map((vector, i) => parseVector(vector, `prior[${i}]`, cols));
  const { rule = defaultRule(options) } = options;
  const { maxIterations = defaultSteps(method, damp, cols) } = options;
  const basis = Math.min(maxIterations, rows, cols) * Math.max(rows, cols);
  const settings = {
    reorthogonalize: method.startsWith('cg') && basis <= Math.max(SMALL_BASIS, entryCount(A)),
    ...options,
    method,
    rule,
    safety,
    damp,
    maxIterations,
    arnoldi,
    prior,
    x0: x0 === undefined ? undefined : parseVector(x0, 'x0', cols),
    preconditioner:
      preconditioner === undefined ? undefined : parsePartialSvd(preconditioner, cols),
  };
  const conflict = findConflict(settings, options.reorthogonalize);
  if (conflict) throw optionError(conflict);
  return settings;
}

/** docs/papers.md has the comparison behind these. */
function defaultRule({ method = 'cgls', noiseNorm, damp }: RegularizeOptions): RegularizeRule {
  if (damp === 'search') return 'discrepancy';
  if (damp && (noiseNorm === undefined || method !== 'cgls')) return 'tolerance';
  if (noiseNorm !== undefined) return method === 'cgme' ? 'harmonic-discrepancy' : 'discrepancy';
  if (method === 'landweber' || method === 'implicit') return 'hanke-raus';
  return GMRES_FAMILY.includes(method) ? 'solution-plateau' : 'step-size';
}

function defaultSteps(
  method: RegularizeMethod,
  damp: RegularizeSettings['damp'],
  cols: number,
): number {
  if (GMRES_FAMILY.includes(method))
    return Math.min(100, Math.max(10, Math.floor(LARGE_BASIS / cols)));
  if (method === 'landweber') return 10_000;
  return damp === 0 ? 200 : 1000;
}

function findConflict(settings: RegularizeSettings, asked?: boolean): string | undefined {
  const { rule, method, damp, arnoldi, noiseNorm } = settings;
  const spec: RuleSpec = RULES[rule];
  const plain = damp === 0 && settings.prior.length === 0;
  if (damp === 'search' && (arnoldi || rule !== 'discrepancy' || noiseNorm === undefined))
    return "The search for damp needs noiseNorm, method 'cgls' and rule 'discrepancy'.";
  if (spec.needsNoise && noiseNorm === undefined)
    return `Rule '${rule}' needs the option noiseNorm.`;
  if (spec.methods && !(plain && spec.methods.includes(method)))
    return `Rule '${rule}' needs a method that is ${oneOf(spec.methods).expected}, with no prior or damp.`;
  if (rule === 'tolerance' && damp === 0) return "Rule 'tolerance' needs a positive damp.";
  if (rule !== 'tolerance' && (settings.rtol ?? settings.atol) !== undefined)
    return `Options rtol and atol belong to rule 'tolerance', but the rule is '${rule}'.`;
  if (arnoldi && damp !== 0 && rule !== 'tolerance' && rule !== 'none')
    return `With damp, '${method}' never sees b − Ax. Use rule 'tolerance' or 'none', or method 'cgls'.`;
  if (arnoldi && asked === false) return `Method '${method}' always reorthogonalizes.`;
  if (settings.smoothingPrior && (damp !== 0 || settings.preconditioner))
    return 'Option smoothingPrior goes with neither damp nor a preconditioner.';
  return undefined;
}
