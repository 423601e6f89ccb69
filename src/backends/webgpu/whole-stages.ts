// The kernels of stages that not every solve has. A page fetches only those that it needs.
import type { Blueprint, WholeStage } from '../program.js';
import type { Dispatch } from './kernel.js';
import type { Layout } from './layout.js';

type OnDemand = Exclude<WholeStage, { kind: 'external' }>;
type Kind = OnDemand['kind'];
type Stages = { [K in Kind]: Extract<OnDemand, { kind: K }> };
type Compilers = { [K in Kind]: (stage: Stages[K], layout: Layout) => Dispatch[] };

const LOADERS: { [K in Kind]: () => Promise<Compilers[K]> } = {
  gram: async () => (await import('./block-kernels.js')).gramKernels,
  combine: async () => (await import('./block-kernels.js')).combineKernels,
  small: async () => (await import('./small-algebra-kernel.js')).smallAlgebraKernels,
  sweep: async () => (await import('./sweep-kernels.js')).sweepKernels,
  factors: async () => (await import('./factor-kernels.js')).factorKernels,
  refill: async () => (await import('./refill-kernels.js')).refillKernels,
  survey: async () => (await import('./survey-kernels.js')).surveyKernels,
  centre: async () => (await import('./survey-kernels.js')).centringKernels,
  interleave: async () => (await import('./column-kernels.js')).interleavingKernels,
  worst: async () => (await import('./column-kernels.js')).worstLaneKernels,
};

const compilers: Partial<Compilers> = {};

async function load(kind: Kind): Promise<void> {
  Object.assign(compilers, { [kind]: await LOADERS[kind]() });
}

/** Must be awaited before a blueprint is compiled. Without one, it fetches the kernels for any. */
export async function loadKernels(blueprint?: Blueprint): Promise<void> {
  const used = blueprint?.programs.flatMap(({ stages }) => stages.map(({ kind }) => kind));
  const kinds = [...new Set<string>(used ?? Object.keys(LOADERS))];
  await Promise.all(kinds.filter((kind): kind is Kind => kind in LOADERS).map(load));
}

export function wholeStageKernels<K extends Kind>(
  stage: Stages[K] & { kind: K },
  layout: Layout,
): Dispatch[] {
  return compilers[stage.kind]!(stage, layout);
}
