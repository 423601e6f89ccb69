// What the planner may know of a stored matrix. Facts that take long to find are functions, which
// it calls only if the answer could change its choice.
import type { Analysis } from '../direct/analysis.js';
import { PatternAnalysis } from '../direct/pattern-analysis.js';
import { blockSizeOf } from '../matrix/block-size.js';
import type { Numbers } from '../matrix/numbers.js';
import { type Properties, findProperties } from '../matrix/properties.js';
import { rowSurvey } from '../matrix/survey.js';
import { type SystemMatrix, hasEntries, isGridMatrix } from '../operators/system-matrix.js';
import type { MultigridOptions } from '../preconditioners/spec.js';
import { type Pause, paced } from '../yield.js';
import { nodeOptions } from './mesh-nodes.js';
import { THRESHOLDS } from './table.js';

export interface MatrixFacts extends Properties {
  readonly complex: boolean;
  /** It is a grid that suits geometric multigrid. Nothing below would be worth its assembly. */
  readonly grid?: boolean;
  hasNegativeDiagonal(): boolean;
  /** Whether the pattern shows several unknowns at each node. */
  hasBlocks(): boolean;
  /** Gives undefined if complete factors would take more than `maxWork` multiplications. */
  analysis(maxWork: number): Promise<Pick<Analysis, 'work' | 'entries'> | undefined>;
  /** Whether the solution for a source in this row falls by many powers of ten across the mesh. */
  decaysFrom(row: number): Promise<boolean>;
  /** An order of the unknowns with a far narrower band, if there is one. */
  narrowerOrder(): Promise<Int32Array | undefined>;
  /** Multigrid's options, as far as the pattern and any coordinates tell them. */
  nodes(coordinates: Float64Array | undefined): MultigridOptions;
}

const GRID_FACTS: Omit<MatrixFacts, keyof Properties> = {
  grid: true,
  complex: false,
  hasNegativeDiagonal: () => false,
  hasBlocks: () => false,
  analysis: () => Promise.resolve(undefined),
  decaysFrom: () => Promise.resolve(false),
  narrowerOrder: () => Promise.resolve(undefined),
  nodes: () => ({}),
};

/** An operator has no facts to offer. */
export async function factsOf(
  {
    A,
    analysis,
    hardware,
  }: {
    readonly A: SystemMatrix;
    readonly analysis: PatternAnalysis | undefined;
    readonly hardware: { readonly memoryLimit: number };
  },
  pause: Pause,
): Promise<MatrixFacts | undefined> {
  if (isGridMatrix(A)) {
    const own = A.properties();
    if (own && own.spread <= THRESHOLDS.spread.hermitian) return { ...own, ...GRID_FACTS };
    const entries = A.assembled();
    return factsOf({ A: entries, analysis: new PatternAnalysis(entries), hardware }, pause);
  }
  if (!hasEntries(A) || !analysis) return undefined;
  const properties = await paced(findProperties(A), pause);
  return {
    ...properties,
    complex: Boolean(A.values.im),
    hasNegativeDiagonal: () => rowSurvey(A).diagonal.some((entry) => entry < 0),
    hasBlocks: () => blockSizeOf(A) > 1,
    analysis: (maxWork) => analysis.within(maxWork, pause, hardware.memoryLimit),
    decaysFrom: async (row) => (await import('./graph-facts.js')).decaysFrom(A, properties, row),
    narrowerOrder: async () =>
      paced((await import('./graph-facts.js')).narrowerOrder(A, properties.meanBandwidth), pause),
    nodes: (coordinates) => nodeOptions(A, coordinates),
  };
}

/** A row in which b is not zero, if b is zero nearly everywhere. */
export function pointSourceOf({ re }: Numbers): number | undefined {
  let spare = re.length * THRESHOLDS.decay.sourceShare;
  for (let i = 0; i < re.length && spare >= 0; i++) if (re[i] !== 0) spare--;
  const row = spare >= 0 ? re.findIndex((value) => value !== 0) : -1;
  return row < 0 ? undefined : row;
}
