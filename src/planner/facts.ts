// What the planner may know of a stored matrix. Facts that take long to find are functions, which
// it calls only if the answer could change its choice.
import type { Analysis } from '../direct/analysis.js';
import type { PatternAnalysis } from '../direct/pattern-analysis.js';
import type { Csr } from '../matrix/csr.js';
import { searchBreadthFirst, reverseCuthillMcKee, meanBandwidth } from '../matrix/graph.js';
import type { Numbers } from '../matrix/numbers.js';
import { type Properties, findProperties } from '../matrix/properties.js';
import { positionsIn } from '../matrix/rearrange.js';
import { rowSurvey, sampledRows } from '../matrix/survey.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import type { MultigridOptions } from '../preconditioners/spec.js';
import { type Pause, paced, type Job } from '../yield.js';
import { isDiffusive } from './candidates.js';
import { nodeOptions } from './mesh-nodes.js';
import { THRESHOLDS } from './table.js';

export interface MatrixFacts extends Properties {
  readonly complex: boolean;
  hasNegativeDiagonal(): boolean;
  /** Gives undefined if complete factors would take more than `maxWork` multiplications. */
  analysis(maxWork: number): Promise<Pick<Analysis, 'work' | 'entries'> | undefined>;
  /** Whether the solution for a source in this row falls by many powers of ten across the mesh. */
  decaysFrom(row: number): boolean;
  /** An order of the unknowns with a far narrower band, if there is one. */
  narrowerOrder(): Promise<Int32Array | undefined>;
  /** Multigrid's options, as far as the pattern and any coordinates tell them. */
  nodes(coordinates: Float64Array | undefined): MultigridOptions;
}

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
  if (!hasEntries(A) || !analysis) return undefined;
  const properties = await paced(findProperties(A), pause);
  return {
    ...properties,
    complex: Boolean(A.values.im),
    hasNegativeDiagonal: () => rowSurvey(A).diagonal.some((entry) => entry < 0),
    analysis: (maxWork) => analysis.within(maxWork, pause, hardware.memoryLimit),
    decaysFrom: (row) => decaysFrom(A, properties, row),
    narrowerOrder: () => paced(narrowerOrder(A, properties.meanBandwidth), pause),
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

/** Where rows sum to a share s of their diagonal, x falls by about exp(−2√s) from one neighbour to the next. */
function decaysFrom(A: Csr, matrix: Properties, source: number): boolean {
  if (!matrix.signedDiagonal) return false;
  if (matrix.meanOffDiagonalWeight < THRESHOLDS.decay.weight) return true;
  const { realSums, diagonal } = rowSurvey(A);
  const shares = Float64Array.from(
    sampledRows(A.rows),
    (row) => realSums[row] / diagonal[row] || 0,
  );
  const rate = 2 * Math.sqrt(shares.toSorted()[shares.length >> 1]);
  const falls = (steps: number): boolean => rate * steps > THRESHOLDS.decay.logarithm;
  return isDiffusive(matrix) && falls(A.rows) && falls(searchBreadthFirst(A, source).levels);
}

/** Scattered numbering makes every product miss the cache, and spoils aggregation. */
function* narrowerOrder(A: Csr, present: number): Job<Int32Array | undefined> {
  const { multigridRows, scattered } = THRESHOLDS;
  if (A.rows < multigridRows || present < scattered.share * A.rows) return undefined;
  const order = yield* reverseCuthillMcKee(A);
  return scattered.gain * meanBandwidth(A, positionsIn(order)) < present ? order : undefined;
}
