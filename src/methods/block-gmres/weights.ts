// The weighted inner product of Elbouyahyaoui and Heyouni (2018), rebuilt from each cycle's residual.
// Arnoldi in it is plain Arnoldi on D^½·A·D^-½, so it needs no kernels of its own.
import type { TableMatrix } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { MatrixOperator, Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Equation } from '../equation.js';
import type { Weighting } from '../options.js';

/** In roundoffs of the typical weight. A zero weight would make the inner product indefinite. */
const FLOOR = 1024;

export class Weights {
  /** The problem as the Arnoldi process sees it. */
  readonly equation: Equation;
  private readonly root: Block;
  private readonly inverseRoot: Block;
  private readonly size: Block;
  private readonly ones: Block;

  /** The process applies A to blocks of `width` columns. */
  constructor(
    equation: Equation,
    private readonly weighting: Weighting,
    width: number,
  ) {
    const { space, A, M, rhs } = equation;
    [this.root, this.inverseRoot, this.size] = ['D^½', 'D^-½', 'sizes'].map((label) =>
      space.block(label, rhs.rows),
    );
    this.ones = space.constant('ones', { re: new Float64Array(rhs.rows).fill(1) });
    const unweighted = M && space.scratch('unweighted', rhs.rows, width);
    const weightedA: MatrixOperator = {
      ...A,
      record: (step, y, x) => {
        step.apply(y, A, x);
        this.weigh(step, y);
      },
    };
    const weightedM: Operator = {
      record: (step, y, x) => {
        step.multiply(unweighted || y, this.inverseRoot, x);
        if (M && unweighted) step.apply(y, M, unweighted);
      },
      adjoint() {
        throw new Error('Weighted GMRES takes no adjoint.');
      },
    };
    this.equation = { ...equation, A: weightedA, M: weightedM };
  }

  /** Sets D from R, whose largest column the unit vector `largest` picks, and makes R into D^½·R. */
  renew(step: Step, R: Block, largest: TableMatrix): void {
    const { root: d, ones, weighting } = this;
    if (weighting === 'largest-column') {
      step.combine(d, R, largest);
      step.map(d, 'abs', d);
    } else {
      step.sum(d, [Number(weighting === 'product'), ones]);
      for (let j = 0; j < R.count; j++) step.routine({}, () => this.include(step, R.column(j)));
    }
    step.sum(d, [this.toUnitEntries(step, d), d], [FLOOR * this.equation.space.roundoff, ones]);
    step.map(d, 'sqrt', d);
    step.map(this.inverseRoot, 'inverse', d);
    this.weigh(step, R);
  }

  private include(step: Step, column: Block): void {
    const { root: d, size, ones, weighting } = this;
    step.map(size, 'abs', column);
    if (weighting === 'product') {
      // Each factor is scaled to about 1, and a zero column has no say.
      const scale = this.toUnitEntries(step, size);
      step.sum(size, [scale, size], [scale.not(), ones]);
      step.multiply(d, size, d);
      return step.sum(d, [this.toUnitEntries(step, d), d]);
    }
    if (weighting === 'max') {
      // The mean of the two, plus half their distance.
      step.sum(d, [0.5, d], [0.5, size]);
      step.axpy(size, -1, d);
      step.map(size, 'abs', size);
    }
    step.axpy(d, 1, size);
  }

  private toUnitEntries(step: Step, vector: Block): Scalar {
    return step.norm(vector).inverseOrZero().mul(Math.sqrt(vector.rows));
  }

  private weigh(step: Step, W: Block): void {
    step.multiply(W, this.root, W);
  }
}
