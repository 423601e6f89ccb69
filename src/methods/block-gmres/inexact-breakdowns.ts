// Block GMRES with inexact breakdowns (Robbé and Sadkane 2006). Directions that need no work are
// set aside within the basis, from where they may come back. All of it happens in coordinates.
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { Dense, range } from '../../dense/matrix.js';
import { qr } from '../../dense/qr.js';
import { svd } from '../../dense/svd.js';
import type { Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import type { DeflationOptions } from '../options.js';
import { RHS_NORM } from '../round.js';
import { type Course, NarrowingCycles } from './narrowing.js';
import { BlockTolerances } from './tolerances.js';

type DeflationCriterion = Required<DeflationOptions>['criterion'];

export function deflatedBlockGmres(equation: Equation, options: DeflationOptions): Cycles {
  const { criterion = 'residual', relative = false } = options;
  const { basisSize = equation.restart * equation.rhs.count } = options;
  return new NarrowingCycles(
    equation,
    {
      attach: (arnoldi) => ({ candidates: arnoldi.basis }),
      plan(round) {
        const tolerances = new BlockTolerances(round, equation.space.roundoff, relative);
        const reduction = Math.min(...round.targets) / RHS_NORM;
        const rule = { criterion, tolerances, reduction, columns: round.origins.length };
        return (maxRows, start, noise) => new InexactBreakdowns(maxRows, start, noise, rule);
      },
    },
    basisSize,
  );
}

interface DeflationRule {
  readonly criterion: DeflationCriterion;
  readonly tolerances: BlockTolerances;
  /** The W-criterion sets aside what A maps below this share of its norm. */
  readonly reduction: number;
  readonly columns: number;
}

class InexactBreakdowns extends GrowingLeastSquares implements Course {
  /** The part of the basis that has not been searched: what is set aside, and what is new. */
  private frontier: Dense;
  private setAside: Dense;
  private readonly blocks: Dense[] = [];

  constructor(
    maxRows: number,
    start: Dense,
    private readonly smallest: number,
    private readonly rule: DeflationRule,
  ) {
    super(maxRows, start, smallest);
    rule.tolerances.beginCycle(start);
    this.frontier = this.setAside = Dense.identity(start.rows, rule.columns);
  }

  get unfinished(): boolean {
    return this.rule.tolerances.unmet(this.residual(this.frontier.rows));
  }

  next(): Dense {
    const { frontier, rule } = this;
    const open = rule.tolerances.directions(this.residual(frontier.rows));
    let [rotation, width] = [Dense.identity(frontier.cols), open.cols && frontier.cols];
    if (rule.criterion === 'residual') {
      rotation = qr(Dense.beside(frontier.adjoint().times(open), rotation)).Q;
      width = open.cols;
    } else if (rule.criterion === 'basis' && width > 0 && this.blocks.length > 0) {
      const { U, values } = svd(frontier.adjoint().times(Dense.beside(...this.blocks)));
      const least = Math.max(rule.reduction, this.smallest) * this.largestColumn;
      [rotation, width] = [U, values.filter((value) => value >= least).length];
    }
    const turned = frontier.times(rotation);
    const rows = range(0, turned.rows);
    this.setAside = turned.pick(rows, range(width, turned.cols));
    return turned.pick(rows, range(0, width));
  }

  grow(H: Dense): void {
    this.append(H);
    if (this.rule.criterion === 'basis') this.blocks.push(H);
    const fresh = new Dense(H.rows, H.cols);
    fresh.place(range(H.rows - H.cols, H.rows), range(0, H.cols), Dense.identity(H.cols));
    this.frontier = Dense.beside(this.setAside, fresh);
  }
}
