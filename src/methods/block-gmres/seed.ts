// Seed GMRES, plain and weighted (Elbouyahyaoui and Heyouni 2018). Each cycle builds the basis of
// one column, the largest that is open, and corrects all open columns from it.
// Storage: restart + 1 vectors, twice that with a preconditioner or weights, and two blocks.
import type { TableMatrix } from '../../backends/program.js';
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { Dense, range } from '../../dense/matrix.js';
import { magnitude } from '../../matrix/numbers.js';
import type { Step } from '../../scheduler/step.js';
import type { Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { ArnoldiCycles } from '../gmres/gmres.js';
import type { Weighting } from '../options.js';
import { ColumnSurvey } from './column-survey.js';
import { Weights } from './weights.js';

/**
 * Below each column of H stands Rᴴv. The first column also has the plain norms of R, those that
 * are minimized, and the index of the seed.
 */
const Part = { products: 0, plainNorms: 1, norms: 2, seed: 3 } as const;

export function seedGmres(equation: Equation, weighting: Weighting | undefined): Cycles {
  const { space, rhs } = equation;
  const { count } = rhs;
  const weights = weighting && new Weights(equation, weighting, 1);
  const survey = new ColumnSurvey(space, count);
  return new ArnoldiCycles(weights ? weights.equation : equation, {
    width: 1,
    flexible: true,
    extraRows: Part.seed * count + 1,
    attach(_, arnoldi) {
      const part = (index: number, which: number): TableMatrix => {
        const rows = arnoldi.extraRows(index);
        return { ...rows, offset: rows.offset + which * count };
      };
      // With one column, block 0 would otherwise be the residual itself.
      const R = space.block('open residuals', rhs.rows, count);
      const project = (step: Step, index: number): void =>
        step.gram(part(index, Part.products), R, arnoldi.blocks(index));
      return {
        prepare: ({ machine, targets }) => survey.setTargets(machine, targets),
        beforeOpen(step, residual) {
          survey.measure(step, residual, part(0, Part.plainNorms));
          survey.findLargest(step);
          const { table, offset } = part(0, Part.seed);
          step.store(table, offset, survey.largestIndex);
          for (let j = 0; j < count; j++)
            step.sum(R.column(j), [survey.isOpen(step, j), residual.column(j)]);
          if (weights) weights.renew(step, R, survey.largest);
          survey.measure(step, R, part(0, Part.norms));
          step.combine(arnoldi.blocks(0), R, survey.largest);
        },
        start: (step) => project(step, 0),
        afterStep: (step, j) => project(step, j + 1),
      };
    },
    startNorms: (start) => partOf(start, Part.plainNorms, count),
    project: (maxRows, start, noise) => new SeedProjection(maxRows, start, noise, Boolean(weights)),
  });
}

function partOf(start: Dense, which: number, count: number): number[] {
  return [...start.re.subarray(1 + which * count, 1 + (which + 1) * count)];
}

class SeedProjection extends GrowingLeastSquares {
  readonly leader: number;
  private readonly count: number;
  private readonly plainNorms: number[];
  private readonly norms: number[];
  /** The share of each column's squared norm that lies outside the basis. */
  private readonly outside: number[];

  constructor(
    maxRows: number,
    start: Dense,
    private readonly least: number,
    readonly approximate: boolean,
  ) {
    const count = (start.rows - 2) / Part.seed;
    super(maxRows, new Dense(0, count), least);
    this.count = count;
    this.plainNorms = partOf(start, Part.plainNorms, count);
    this.norms = partOf(start, Part.norms, count);
    [this.leader] = partOf(start, Part.seed, count);
    this.outside = this.norms.map(() => 1);
    this.takeProducts(start);
  }

  override append(coefficients: Dense): void {
    super.append(coefficients.rowsOf(0, this.takeProducts(coefficients)));
  }

  override residualNorms(): number[] {
    return super.residualNorms().map((inside, j) => {
      if (this.norms[j] === 0) return this.plainNorms[j];
      // The difference of squares is rounding noise once it is small; the seed has none.
      const outside = j === this.leader ? 0 : Math.sqrt(Math.max(this.least, this.outside[j]));
      return this.plainNorms[j] * Math.hypot(inside / this.norms[j], outside);
    });
  }

  /** Gives the number of rows of H. */
  private takeProducts(coefficients: Dense): number {
    const rows = coefficients.rows - Part.seed * this.count - 1;
    const products = coefficients.rowsOf(rows, rows + this.count).adjoint();
    // The seed is the first basis vector, whatever rounding has left of it in the others.
    if (rows > 1) products.set(0, this.leader, [0, 0]);
    this.placeRhs(rows - 1, products);
    for (const j of range(0, this.count))
      this.outside[j] -= (magnitude(products, j) / this.norms[j]) ** 2;
    return rows;
  }
}
