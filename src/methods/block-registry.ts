// The methods for several right-hand sides.
import { BOOLEAN, integer, oneOf } from '../option-checks.js';
import { loadArnoldi, loadRecurrence } from './loaders.js';
import type { BlockTraits, Method } from './method.js';
import type { DeflationOptions, SimplerBlockOptions, WeightOptions } from './options.js';
import type { RecurrenceMethod } from './recurrence.js';

const WEIGHTS = { weights: oneOf(['product', 'largest-column', 'sum', 'max']) };
const SHARED: BlockTraits = { sharedScale: true };
const GLOBAL: BlockTraits = { ...SHARED, frobenius: true, smoothable: true, widest: 16 };
const RECURRENCE: BlockTraits = { ...SHARED, frobenius: true, smoothable: true, independent: true };

const variants = (): Promise<typeof import('./block-gmres/index.js')> =>
  import('./block-gmres/index.js');

/** The first of the `forms` is the default. */
function recurrence<const Form extends string>(
  forms: readonly Form[],
  choose: (family: typeof import('./block/index.js'), form: Form) => RecurrenceMethod,
): Method<{ form?: Form }> {
  return {
    block: RECURRENCE,
    rules: { form: oneOf(forms) },
    load: async ({ form = forms[0] } = {}) =>
      loadRecurrence(choose(await import('./block/index.js'), form)),
  };
}

function global(form: 'gmres' | 'fom'): Method {
  return {
    block: GLOBAL,
    async load() {
      const { globalArnoldi } = await import('./block/global.js');
      return (problem) => globalArnoldi(problem, form);
    },
  };
}

const deflated: Method<DeflationOptions> = {
  block: {},
  flexible: true,
  rules: {
    criterion: oneOf(['residual', 'basis', 'none']),
    basisSize: integer(1),
    relative: BOOLEAN,
  },
  async load(options = {}) {
    const { deflatedBlockGmres } = await variants();
    return (problem) => deflatedBlockGmres(problem, options);
  },
};

const simpler: Method<SimplerBlockOptions> = {
  block: {},
  rules: { form: oneOf(['classical', 'residual-based', 'deflated']) },
  async load({ form } = {}) {
    if (form === 'deflated') return (await variants()).deflatedSimpler;
    return loadArnoldi(form === 'classical' ? 'simpler' : 'residualBased');
  },
};

const weighted: Method<WeightOptions> = {
  block: SHARED,
  rules: WEIGHTS,
  async load({ weights = 'largest-column' } = {}) {
    const { weightedBlockGmres } = await variants();
    return (problem) => weightedBlockGmres(problem, weights);
  },
};

const seed: Method<WeightOptions> = {
  block: { ...SHARED, singleVector: true, widest: 32 },
  flexible: true,
  rules: WEIGHTS,
  async load({ weights } = {}) {
    const { seedGmres } = await variants();
    return (problem) => seedGmres(problem, weights);
  },
};

const hybrid: Method<{ partner?: 'fom' | 'gmres' }> = {
  block: GLOBAL,
  rules: { partner: oneOf(['fom', 'gmres']) },
  async load({ partner = 'fom' } = {}) {
    const { globalHybrid } = await import('./block/global.js');
    return (problem) => globalHybrid(problem, partner);
  },
};

export const BLOCK_METHODS = {
  'block-gmres': { block: {}, load: () => loadArnoldi('gmres') },
  'block-fgmres': { block: {}, flexible: true, load: () => loadArnoldi('fgmres') },
  'block-fom': { block: {}, load: () => loadArnoldi('fom') },
  'deflated-block-gmres': deflated,
  'simpler-block-gmres': simpler,
  'weighted-block-gmres': weighted,
  'seed-gmres': seed,
  bminpert: { block: SHARED, flexible: true, load: async () => (await variants()).bminpert },
  'global-gmres': global('gmres'),
  'global-fom': global('fom'),
  'global-bicg': {
    block: GLOBAL,
    load: async () => loadRecurrence((await import('./two-sided/index.js')).bicg),
  },
  'global-hybrid': hybrid,
  'block-cg': {
    block: RECURRENCE,
    hermitian: true,
    load: async () => loadRecurrence((await import('./block/index.js')).blockCg),
  },
  'block-bicg': recurrence(
    ['plain', 'qr'],
    (family, form) => (system) => family.blockBicg(system, form === 'qr'),
  ),
  'block-bicgstab': recurrence(
    ['regularized', 'plain'],
    (family, form) => (system) => family.blockBicgstab(system, form === 'regularized'),
  ),
  'block-qmr': {
    ...recurrence(
      ['modified', 'original'],
      (family, form) => (system) => family.blockQmr(system, form === 'modified'),
    ),
    symmetric: true,
  },
} satisfies Record<string, Method>;
