import type { ArnoldiForm } from '../methods/gmres/variants.js';
import { cg } from '../methods/hermitian/cg.js';
import type {
  ArnoldiOptions,
  BicgOptions,
  BicgstabLOptions,
  BicgstabOptions,
  QmrOptions,
  ShadowOptions,
} from '../methods/options.js';
import type { RecurrenceMethod } from '../methods/recurrence.js';
import { CHECKED_LATER, integer, number, oneOf } from '../option-checks.js';
import { BLOCK_METHODS } from './block-registry.js';
import { loadArnoldi, loadCycles, loadRecurrence } from './loaders.js';
import type { Checked, Method } from './method-entry.js';

export const SAFEGUARD = number('a number from 0 to 1', (value) => value >= 0 && value <= 1);
export const DEGREE = integer(1, 8);

type TwoSided = typeof import('../methods/two-sided/index.js');

function twoSided<Options extends ShadowOptions>(
  rules: Omit<Required<Method<Options>>['rules'], 'shadow'>,
  choose: (family: TwoSided, options: Checked<Options>) => RecurrenceMethod,
): Method<Options> {
  return {
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the omitted key is back
    rules: { ...rules, shadow: CHECKED_LATER } as Method<Options>['rules'],
    load: async (options = {}) =>
      loadRecurrence(choose(await import('../methods/two-sided/index.js'), options), options),
  };
}

export const ORTHOGONALIZATION = oneOf(['classical-twice', 'classical', 'modified', 'householder']);

function arnoldi(form: ArnoldiForm): Method<ArnoldiOptions> {
  return {
    flexible: form === 'fgmres',
    rules: { orthogonalization: ORTHOGONALIZATION },
    lanes: form === 'gmres',
    load: async (options, wanted) =>
      wanted?.lanes
        ? loadCycles((await import('../methods/gmres/columnwise-gmres.js')).columnwiseGmres)
        : loadArnoldi(form, options, wanted?.tracing),
  };
}

const stabilized: Method<BicgstabOptions> = {
  halves: true,
  lanes: true,
  rules: {
    shadow: CHECKED_LATER,
    safeguard: SAFEGUARD,
  },
  async load(options = {}) {
    const { bicgstab } = await import('../methods/two-sided/bicgstab.js');
    return loadRecurrence((system) => bicgstab(system, options.safeguard), options);
  },
};

const methods = {
  cg: { hermitian: true, lanes: true, load: () => loadRecurrence(cg) },
  minres: {
    hermitian: true,
    lanes: true,
    load: async () => loadRecurrence((await import('../methods/hermitian/minres.js')).minres),
  },
  bicgstab: stabilized,
  gmres: arnoldi('gmres'),
  fgmres: arnoldi('fgmres'),
  fom: arnoldi('fom'),
  rrgmres: arnoldi('rangeRestricted'),
  'simpler-gmres': arnoldi('simpler'),
  'givens-free-gmres': arnoldi('givensFree'),
  bicg: twoSided<BicgOptions>({ form: oneOf(['two-term', 'three-term']) }, (family, { form }) =>
    form === 'three-term' ? family.threeTermBicg : family.bicg,
  ),
  qmr: twoSided<QmrOptions>(
    { form: oneOf(['normalized', 'classical', 'coupled']) },
    (family, { form }) =>
      (system) =>
        family.qmr(system, form),
  ),
  cgs: { ...twoSided<ShadowOptions>({}, (family) => family.cgs), halves: true },
  tfqmr: twoSided<ShadowOptions>({}, (family) => family.tfqmr),
  qmrcgstab: twoSided<ShadowOptions>({}, (family) => family.qmrcgstab),
  bicgstab2: twoSided<ShadowOptions>({}, (family) => (system) => family.bicgMr2(system, true)),
  'bicg-mr2': twoSided<ShadowOptions>({}, (family) => (system) => family.bicgMr2(system, false)),
  'bicgstab-l': twoSided<BicgstabLOptions>(
    { degree: DEGREE },
    (family, { degree = 2 }) =>
      (system) =>
        family.bicgstabL(system, degree),
  ),
  direct: { flexible: true, load: async () => (await import('./direct.js')).applyOnce },
  ...BLOCK_METHODS,
} satisfies Record<string, Method>;

export type MethodName = keyof typeof methods;

type OptionsOf<Entry> = Entry extends { rules?: Method<infer Options>['rules'] } ? Options : object;

/** A method's name, or an object with that as its `type` and the method's own options. */
export type MethodOption =
  | MethodName
  | {
      [Name in MethodName]: {
        /** The name of the method. */
        type: Name;
      } & OptionsOf<(typeof methods)[Name]>;
    }[MethodName];

/** Every linear solver method. The conformance suite runs over this table. */
export const METHODS: Readonly<Record<MethodName, Method>> = methods;
