// The kernels of stages that not every solve has. A page fetches only those that it needs.
import { isGrid } from '../../matrix/grid/stencil.js';
import { TILE_WIDTH } from '../backend.js';
import { type Blueprint, isResident, usesGrid, type WholeStage } from '../program.js';
import type * as Grids from './grid/index.js';
import type { Dispatch } from './kernel.js';
import { hostLayoutCode, type Layout } from './layout.js';
import { OnDemand } from './on-demand.js';

type OptionalStage = Exclude<WholeStage, { kind: 'external' | 'host-solve' }>;
type Kind = OptionalStage['kind'];
type Stages = { [K in Kind]: Extract<OptionalStage, { kind: K }> };
type Compilers = { [K in Kind]: (stage: Stages[K], layout: Layout) => Dispatch[] };

type GridKind = keyof typeof Grids.GRID_STAGES;
type PlainKind = Exclude<Kind, GridKind>;

const LOADERS: { [K in PlainKind]: () => Promise<Compilers[K]> } = {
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

export const gridCode = new OnDemand(() => import('./grid/index.js'));

async function load(kind: PlainKind): Promise<void> {
  Object.assign(compilers, { [kind]: await LOADERS[kind]() });
}

export async function loadGridKernels(): Promise<void> {
  const { GRID_STAGES } = await gridCode.load();
  Object.assign(compilers, GRID_STAGES satisfies Pick<Compilers, GridKind>);
}

/** Must be awaited before a blueprint is compiled. Without one, it fetches all but the kernels for grids. */
export async function loadKernels(blueprint?: Blueprint): Promise<void> {
  const used = blueprint?.programs.flatMap(({ stages }) => stages);
  const kinds = [...new Set<string>(used?.map(({ kind }) => kind) ?? Object.keys(LOADERS))];
  const hasWideBlock = used?.some(
    (stage) =>
      (stage.kind === 'gram' && stage.right.count > TILE_WIDTH) ||
      (stage.kind === 'combine' && stage.target.count > TILE_WIDTH),
  );
  const hasHostMatrix = blueprint?.matrices.some(({ csr }) => !isResident(csr) && !isGrid(csr));
  await Promise.all([
    ...kinds.filter((kind): kind is PlainKind => kind in LOADERS).map(load),
    (hasWideBlock ?? true) && import('./block-kernels.js').then(({ tileCode }) => tileCode.load()),
    (hasHostMatrix ?? true) && hostLayoutCode.load(),
    blueprint && usesGrid(blueprint) && loadGridKernels(),
  ]);
}

export function wholeStageKernels<K extends Kind>(
  stage: Stages[K] & { kind: K },
  layout: Layout,
): Dispatch[] {
  return compilers[stage.kind]!(stage, layout);
}
