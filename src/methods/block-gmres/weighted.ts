// Weighted block GMRES (Elbouyahyaoui and Heyouni 2018). A block step gives the iterates of
// Ruhe's column-by-column Arnoldi, which they use. Storage: that of block GMRES, a block and 4 vectors.
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { columnNorms, type Dense } from '../../dense/matrix.js';
import type { Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { ArnoldiCycles } from '../gmres/gmres.js';
import type { Weighting } from '../options.js';
import { ColumnSurvey } from './column-survey.js';
import { Weights } from './weights.js';

export function weightedBlockGmres(equation: Equation, weighting: Weighting): Cycles {
  const { count } = equation.rhs;
  const weights = new Weights(equation, weighting, count);
  const survey = new ColumnSurvey(equation.space, count);
  const plainNorms = (start: Dense): number[] => [...start.re.subarray(count, 2 * count)];
  return new ArnoldiCycles(weights.equation, {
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
