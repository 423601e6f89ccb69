// Weighted block GMRES (Elbouyahyaoui and Heyouni 2018). A block step gives the iterates of
// Ruhe's column-by-column Arnoldi, which they use. Storage: that of block GMRES, a block and 4 vectors.
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { columnNorms, type Dense } from '../../dense/matrix.js';
import { iterateCycles } from '../cycles.js';
import { ArnoldiCycles } from '../gmres.js';
import type { Iteration, Problem } from '../method.js';
import type { Weighting } from '../options.js';
import { ColumnSurvey } from './column-survey.js';
import { Weights } from './weights.js';

export function weightedBlockGmres(problem: Problem, weighting: Weighting): Iteration {
  const { count } = problem.rhs;
  const weights = new Weights(problem, weighting, count);
  const survey = new ColumnSurvey(problem.space, count);
  const plainNorms = (start: Dense): number[] => [...start.re.subarray(count, 2 * count)];
  const cycles = new ArnoldiCycles(weights.problem, {
    extraRows: count,
    attach: (_, arnoldi) => ({
      beforeOpen(step, R) {
        survey.measure(step, R, arnoldi.extraRows(0));
        survey.findLargest(step);
        weights.renew(step, R, survey.largest);
      },
    }),
    startNorms: plainNorms,
    project: (maxRows, start, noise) =>
      new WeightedProjection(maxRows, start.rowsOf(0, count), noise, plainNorms(start)),
  });
  return iterateCycles(problem, cycles);
}

/** Takes each plain norm to fall as the weighted one does. */
class WeightedProjection extends GrowingLeastSquares {
  readonly approximate = true;
  private readonly ratios: number[];

  constructor(maxRows: number, start: Dense, noise: number, plainNorms: readonly number[]) {
    super(maxRows, start, noise);
    this.ratios = columnNorms(start).map((weighted, j) => weighted && plainNorms[j] / weighted);
  }

  override append(coefficients: Dense): void {
    super.append(coefficients.rowsOf(0, coefficients.rows - coefficients.cols));
  }

  override residualNorms(): number[] {
    return super.residualNorms().map((weighted, j) => weighted * this.ratios[j]);
  }
}
