// Runs a restarted process in rounds, until the host confirms what it found. In mixed precision the
// first round is in f32, and float pairs take over from its vectors if the tolerance asks for more.
import { range } from '../dense/matrix.js';
import { ThickRestart } from '../drivers/thick-restart.js';
import { addScaled, type Numbers, randomNumbers, zeros } from '../matrix/numbers.js';
import type { SpectralProcess, SpectralShape } from '../methods/spectral/process.js';
import type { Problem } from '../problem/problem.js';
import type { Arithmetic, Precision } from '../problem/types.js';
import type { Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { SearchSize } from './options.js';
import type { EigshResult } from './types.js';

/** Confirmed in f64, in the units of the scaled matrix. */
export interface Pair {
  readonly value: number;
  readonly vector: Numbers;
  readonly residual: number;
}

interface Spectrum<Found> {
  readonly productsPerVector: number;
  process(space: Workspace, A: Operator, shape: SpectralShape): SpectralProcess;
  /** Most wanted first. */
  confirm(vectors: readonly Numbers[]): Promise<Found[]>;
}

type Reason = EigshResult['reason'];

/** Residuals below this share of ‖A‖ always count as converged, or a zero value never could. */
const FLOOR = { f32: 1e-5, double: 1e-12 };
/** The estimates must beat the tolerance by this much, to leave room for rounding. */
const MARGIN = 0.25;
const ROUNDS_PER_PRECISION = 3;

export async function searchSpectrum<Found extends Pair>(
  problem: Problem,
  { k, blockSize: width, basisSize }: SearchSize,
  asked: Precision | undefined,
  spectrum: Spectrum<Found>,
): Promise<Omit<EigshResult, 'vectors'> & { found: Found[] }> {
  const { complex, scale } = problem;
  const [rows, cols] = [Math.max(problem.rows, problem.cols), Math.min(problem.rows, problem.cols)];
  const { rtol, atol, maxIterations, onProgress } = problem.stopRule(cols, false);
  const promised = [asked, problem.precision].includes('f32') ? FLOOR.f32 : FLOOR.double;
  let [found, iterations, matrixNorm]: [Found[], number, number] = [[], 0, 0];
  const tolerance = (value: number, floor: number): number =>
    Math.max(rtol * Math.abs(value), atol * scale, floor * matrixNorm);

  const attempt = (precision: Arithmetic): Promise<Reason | 'rounding'> => {
    const length = Math.ceil(Math.min(basisSize, cols + 2 * width) / width);
    const { space, A } = problem.workspace(precision);
    const driver = new ThickRestart(
      space,
      spectrum.process(space, A, { rows, cols, width, length }),
      k,
    );
    const mixed = precision === 'mixed';
    return problem.run(space, async (run) => {
      for (let round = 0; round < (mixed ? 1 : ROUNDS_PER_PRECISION); round++) {
        const { vectors, steps, complete } = await driver.run({
          ...run,
          maxSteps: maxIterations - iterations,
          start: startingBlock(found, width, cols, complex),
          tolerance(value, largest) {
            matrixNorm = Math.max(matrixNorm, largest);
            return MARGIN * tolerance(value, mixed ? FLOOR.f32 : promised);
          },
          afterBatch() {},
          afterCycle: (taken, worst) =>
            onProgress?.({
              iteration: iterations + taken,
              residual: worst / (problem.system.norm || matrixNorm || 1),
            }),
        });
        iterations += steps;
        problem.products += spectrum.productsPerVector * steps * width;
        found = await spectrum.confirm(vectors);
        const accurate = found.every(
          ({ value, residual }) => residual <= tolerance(value, promised),
        );
        if (complete && accurate) return 'converged';
        if (iterations === maxIterations) return 'max-iterations';
      }
      return 'rounding';
    });
  };

  const conclusion = await problem.persist<Reason>(attempt, () => iterations);
  return {
    found,
    values: found.map(({ value }) => value / scale),
    residuals: found.map(({ residual }) => residual / scale),
    iterations,
    matvecs: problem.products,
    ...conclusion,
  };
}

/** Random at first. Later, sums of the vectors found, with neighbours in different columns. */
function startingBlock(
  found: readonly Pair[],
  width: number,
  rows: number,
  complex: boolean,
): Numbers[] {
  return range(0, width).map((column) => {
    if (column >= found.length) return randomNumbers(rows, complex, column);
    const sum = zeros(rows, complex);
    for (let i = column; i < found.length; i += width) addScaled(sum, 1, found[i].vector);
    return sum;
  });
}
