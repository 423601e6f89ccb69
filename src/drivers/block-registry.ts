// The methods for several right-hand sides.
import type { DeflationOptions, SimplerBlockOptions, WeightOptions } from '../methods/options.js';
import type { RecurrenceMethod } from '../methods/recurrence.js';
import { BOOLEAN, integer, oneOf } from '../option-checks.js';
import { loadArnoldi, loadCycles, loadRecurrence } from './loaders.js';
import type { BlockTraits, Method } from './method-entry.js';

const WEIGHTS = { weights: oneOf(['product', 'largest-column', 'sum', 'max']) };
const SHARED: BlockTraits = { sharedScale: true };
const GLOBAL: BlockTraits = { ...SHARED, frobenius: true, smoothable: true };
const RECURRENCE: BlockTraits = { ...GLOBAL, independent: true };

const variants = (): Promise<typeof import('../methods/block-gmres/index.js')> =>
  import('../methods/block-gmres/index.js');

/** The first of the `forms` is the default. */
function recurrence<const Form extends string>(
  forms: readonly Form[],
  choose: (family: typeof import('../methods/block/index.js'), form: Form) => RecurrenceMethod,
): Method<{
  /** Which recurrences the block method runs by. */
  form?: Form;
}> {
  return {
    block: RECURRENCE,
    rules: { form: oneOf(forms) },
    load: async ({ form = forms[0] } = {}) =>
      loadRecurrence(choose(await import('../methods/block/index.js'), form)),
  };
}

function global(form: 'gmres' | 'fom'): Method {
  return {
    block: GLOBAL,
    async load() {
      const { globalArnoldi } = await import('../methods/block/global.js');
      return loadCycles((equation) => globalArnoldi(equation, form));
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
    return loadCycles((equation) => deflatedBlockGmres(equation, options));
  },
};

const simpler: Method<SimplerBlockOptions> = {
  block: {},
  rules: { form: oneOf(['classical', 'residual-based', 'deflated']) },
  async load({ form } = {}) {
    if (form === 'deflated') return loadCycles((await variants()).deflatedSimpler);
    return loadArnoldi(form === 'classical' ? 'simpler' : 'residualBased');
  },
};

const weighted: Method<WeightOptions> = {
  block: SHARED,
  rules: WEIGHTS,
  async load({ weights = 'largest-column' } = {}) {
    const { weightedBlockGmres } = await variants();
    return loadCycles((equation) => weightedBlockGmres(equation, weights));
  },
};

const seed: Method<WeightOptions> = {
  block: { ...SHARED, singleVector: true },
  flexible: true,
  rules: WEIGHTS,
  async load({ weights } = {}) {
    const { seedGmres } = await variants();
    return loadCycles((equation) => seedGmres(equation, weights));
  },
};

const hybrid: Method<{
  /** The method whose iterates are combined with those of global BiCG. Default 'fom'. */
  partner?: 'fom' | 'gmres';
}> = {
  block: GLOBAL,
  rules: { partner: oneOf(['fom', 'gmres']) },
  async load({ partner = 'fom' } = {}) {
    const { withBicgBeside } = await import('../methods/block/global.js');
    const build = await global(partner).load();
    const { replayIterates } = await import('./iterate-replay.js');
    return (equation) => build(withBicgBeside(equation), replayIterates);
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
  bminpert: {
    block: SHARED,
    flexible: true,
    load: async () => loadCycles((await variants()).bminpert),
  },
  'global-gmres': global('gmres'),
  'global-fom': global('fom'),
  'global-bicg': {
    block: GLOBAL,
    load: async () => loadRecurrence((await import('../methods/two-sided/index.js')).bicg),
  },
  'global-hybrid': hybrid,
  'block-cg': {
    block: RECURRENCE,
    hermitian: true,
    load: async () => loadRecurrence((await import('../methods/block/index.js')).blockCg),
  },
  'block-bicg': recurrence(
    ['qr', 'plain'],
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
