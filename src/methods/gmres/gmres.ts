// Restarted GMRES (Saad and Schultz 1986), preconditioned on the right, with its flexible form
// (Saad 1993) and its block form, which is the same code at a width above one. The rest of the
// Arnoldi family are variants of this cycle.
// Storage, in blocks: restart + 1, one more with a preconditioner, or restart more if flexible.
// Per step: 1 product, 4 trips through the basis, 8 dispatches.
import type { Machine } from '../../backends/backend.js';
import type { TableMatrix } from '../../backends/program.js';
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import { columnNorms, Dense, range } from '../../dense/matrix.js';
import type { GrowingProjection, Projection } from '../../dense/projection.js';
import { addScaled, largestPart, norm } from '../../matrix/numbers.js';
import type { Block } from '../../scheduler/block.js';
import { Forecast } from '../../scheduler/forecast.js';
import { IDENTITY } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { CycleObserver, Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { DIVERGED_NORM, type Ending, type Round } from '../round.js';
import { preconditioned } from '../system.js';
import { Arnoldi, type ArnoldiShape, RUNNING } from './arnoldi.js';
import { CYCLE_FLOOR, GmresWatch } from './gmres-watch.js';

/** In roundoffs of the largest column of H: below this, a new direction is noise. */
export const RANK_TOLERANCE = 4;

/** Residual norms err by about this share, and the iterate by its square. */
const SLACK = 1e-10;

/** A cycle that a guess ends too soon is followed by many short ones that gain nothing. */
const GUESS_MARGIN = 0.01;

/** A variant's own work on the device. */
export interface Attachment {
  prepare?(round: Round): void;
  /** Sees the residual. It is block 0, not yet orthonormalized, unless that is narrower. */
  beforeOpen?(step: Step, residual: Block): void;
  start?(step: Step): void;
  /** The block to multiply in step j, if it is not block j of the basis. */
  readonly source?: (step: Step, j: number) => Block;
  afterStep?(step: Step, j: number): void;
}

export interface CycleProjection extends GrowingProjection {
  /** The one column that decides when the cycle ends, if not all do. */
  readonly leader?: number;
}

export interface GmresVariant extends Pick<
  ArnoldiShape,
  'detached' | 'extraRows' | 'gramSchmidt' | 'stack'
> {
  /** Of the Arnoldi process, if not that of the right-hand side. */
  readonly width?: number;
  /** Keeps the blocks that A is applied to, so M may change or `source` be anything. */
  readonly flexible?: boolean;
  /** Whether the flexible form has the same iterates, so that it may be taken unasked. */
  readonly mayFlex?: boolean;
  /** Arnoldi steps that come before the first iterate. */
  readonly lag?: number;
  /** A cycle ends once it has gained this many roundoffs. */
  readonly floor?: number;
  attach?(equation: Equation, arnoldi: Arnoldi): Attachment | undefined;
  /** The residual norms from the coefficients of block 0, if those are not its R factor alone. */
  startNorms?(start: Dense): number[];
  /** The small problem of a cycle, from the same. */
  project?(maxRows: number, start: Dense, noise: number): CycleProjection;
}

export function gmres(equation: Equation, variant: GmresVariant = {}): Cycles {
  return new ArnoldiCycles(equation, variant);
}

/** Stops single-vector GMRES on the device. */
function watched({ space }: Equation, arnoldi: Arnoldi): Attachment | undefined {
  if (arnoldi.shape.width > 1) return undefined;
  const watch = new GmresWatch(space, arnoldi);
  return {
    prepare({ machine, targets }) {
      for (let lane = 0; lane < space.lanes; lane++)
        machine.set(watch.target, Math.min(targets[lane], DIVERGED_NORM), lane);
    },
    start: (step) => watch.start(step),
    afterStep: (step, j) => watch.afterStep(step, j),
  };
}

export class ArnoldiCycles implements Cycles {
  readonly residual: Block;
  readonly length: number;
  readonly state: Scalar;
  readonly arnoldi: Arnoldi;
  /** The blocks whose combinations are the corrections, but for any fixed preconditioner. */
  readonly searchBasis: Block;
  private readonly attachment: Attachment | undefined;
  private readonly precondition: (step: Step, x: Block) => Block;
  private readonly spare: Block;
  protected readonly Y: TableMatrix;
  protected readonly used: Scalar;
  /** The steps of the latest cycle. */
  protected latest = 0;
  private forecast = new Forecast(false);

  constructor(
    protected readonly equation: Equation,
    private readonly variant: GmresVariant,
  ) {
    const { space, A, M, rhs } = equation;
    const { rows, count } = rhs;
    this.length = Math.min(equation.restart, rows);
    const length = this.length + (variant.lag ?? 0);
    const arnoldi = new Arnoldi(space, { width: count, ...variant, rows, length, slack: SLACK });
    [this.arnoldi, this.state] = [arnoldi, arnoldi.state];
    const first = arnoldi.blocks(0);
    const width = first.count;
    this.residual = width === count ? first : space.block('residual', rows, count);
    const attachment = (this.attachment = (variant.attach ?? watched)(equation, arnoldi));
    // Factors in f32 round anew at each use, which only the flexible form takes into account.
    const flexible = variant.flexible || (variant.mayFlex && space.singleFactors);
    const kept = flexible && (M || attachment?.source);
    const Z = kept && space.block('preconditioned basis', rows, length * width, { width });
    this.searchBasis = Z || arnoldi.blocks(0, length);
    this.precondition = preconditioned(Z ? { ...equation, M: undefined } : equation, first);
    // The last block is free at the end of a cycle, but not while steps are queued.
    const ownSpare = equation.smooth || equation.criterion || width !== count;
    this.spare = ownSpare ? space.scratch('step', rows, count) : arnoldi.blocks(length);
    const table = space.table('coefficients', length * width * count);
    this.Y = { table, offset: 0, stride: length * width };
    this.used = space.register();

    arnoldi.recordSteps(
      (step, j) => {
        const source = attachment?.source?.(step, j) ?? arnoldi.blocks(j);
        const z = Z ? Z.columns(j * width, (j + 1) * width) : this.precondition(step, source);
        if (Z) step.apply(z, M ?? IDENTITY, source);
        step.apply(arnoldi.blocks(j + 1), A, z);
      },
      (step, j) => attachment?.afterStep?.(step, j),
    );
  }

  open(step: Step): void {
    this.attachment?.beforeOpen?.(step, this.residual);
    this.arnoldi.open(step, 0);
    step.when(this.state, RUNNING, () => this.attachment?.start?.(step));
  }

  correction(step: Step): Block {
    step.combine(this.spare, this.searchBasis, this.Y, this.used);
    return this.precondition(step, this.spare);
  }

  prepare(round: Round): void {
    this.forecast = new Forecast(round.exhaustive, this.equation.space.singleFactors);
    this.attachment?.prepare?.(round);
  }

  async startNorms(round: Round): Promise<number[]> {
    return this.normsAt(await this.arnoldi.read(round, 0));
  }

  choose(machine: Machine, projection: Projection, before?: Dense): Dense {
    const { stack = 1 } = this.variant;
    const Y = projection.solve(this.Y.stride / stack);
    const change = Y.clone();
    if (before) addScaled(change, -1, before);
    machine.write(this.Y.table, stack > 1 ? timesIdentity(change, stack) : change);
    machine.set(this.used, this.latest * this.arnoldi.blocks(0).count);
    return Y;
  }

  async run(round: Round, maxSteps: number, observer: CycleObserver): Promise<Projection | Ending> {
    const { arnoldi, variant } = this;
    const { roundoff } = this.equation.space;
    const { lag = 0, floor = CYCLE_FLOOR } = variant;
    let ending: Ending | undefined;
    let projection: CycleProjection | undefined;
    let [starts, bounds]: number[][] = [[], []];
    this.latest = 0;
    const useful = (): number => {
      const norms = this.latest > lag ? projection?.residualNorms() : undefined;
      const toGo = norms?.map((size, j) =>
        this.forecast.stepsTo(bounds[j], starts[j], size, this.latest),
      );
      return toGo ? Math.max(...toGo) : this.forecast.stepsTo(0, 0, 0, 0);
    };
    const accept = (coefficients: Dense, index: number): boolean => {
      const H = this.hessenbergPart(coefficients);
      if (!projection) {
        const norms = (starts = this.normsAt(coefficients));
        const parts = [
          (arnoldi.shape.length + 1) * H.cols,
          coefficients,
          RANK_TOLERANCE * roundoff,
        ] as const;
        projection = variant.project?.(...parts) ?? new GrowingLeastSquares(...parts);
        const aim = projection.approximate ? GUESS_MARGIN : 1;
        bounds = norms.map((size, j) => Math.max(aim * round.targets[j], floor * roundoff * size));
        ending = observer.start(norms);
        return !ending;
      }
      if (!Number.isFinite(largestPart(coefficients))) {
        ending = 'diverged';
        return false;
      }
      projection.append(coefficients);
      this.latest = index;
      this.forecast.count(1);
      if (index <= lag) return true;
      observer.step(projection, arnoldi.blocks(0).count * (index === lag + 1 ? index : 1), H);
      const closed = range(0, H.cols).every((j) => norm(H.column(j, H.rows - H.cols)) === 0);
      const { leader } = projection;
      const open = (estimate: number, j: number): boolean =>
        (leader ?? j) === j && estimate > bounds[j];
      return !closed && projection.residualNorms().some(open);
    };
    await arnoldi.extend(round, 0, maxSteps + lag, accept, useful);
    // The device stops before the first step if, by its own rounding, the target is met.
    if (ending || !projection || this.latest === 0) return ending ?? 'converged';
    return projection;
  }

  private normsAt(start: Dense): number[] {
    return this.variant.startNorms?.(start) ?? columnNorms(this.hessenbergPart(start));
  }

  private hessenbergPart(coefficients: Dense): Dense {
    const { extraRows } = this.variant;
    return extraRows ? coefficients.rowsOf(0, coefficients.rows - extraRows) : coefficients;
  }
}

/** y ⊗ I */
function timesIdentity(y: Dense, order: number): Dense {
  const Y = new Dense(y.rows * order, order);
  for (let j = 0; j < order; j++)
    Y.place(
      range(0, y.rows).map((i) => i * order + j),
      [j],
      y,
    );
  return Y;
}
