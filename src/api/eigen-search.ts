// Runs Lanczos in rounds until the host confirms its eigenpairs. In mixed precision the first
// round is in f32, and float pairs take over from its vectors if the tolerance asks for more.
import { addScaled, type Numbers, randomNumbers, unitScale, zeros } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import { Lanczos } from '../methods/lanczos.js';
import { Pacer } from '../scheduler/batches.js';
import { Workspace } from '../scheduler/workspace.js';
import { type Eigenpair, eigenpairsOf } from './eigenpairs.js';
import type { EigshOptions, EigshResult } from './eigsh.js';
import { escalate } from './escalation.js';
import { stopRule, type StopRule } from './options.js';
import { type Placement, requireF32Range } from './placement.js';
import {
  type HostProduct,
  hostProduct,
  scaledSystem,
  type SystemMatrix,
  systemOperator,
} from './system-matrix.js';

type Settings = EigshOptions &
  Required<Pick<EigshOptions, 'k' | 'which' | 'blockSize' | 'basisSize'>>;
type Outcome = EigshResult['reason'] | 'rounding';

/** Residuals below this share of ‖A‖ always count as converged, or λ = 0 never could. */
const FLOOR = { f32: 1e-5, double: 1e-12 };
/** The estimates must beat the tolerance by this much, to leave room for rounding. */
const MARGIN = 0.25;
const ROUNDS_PER_PRECISION = 3;

export class EigenSearch {
  private readonly rule: StopRule;
  readonly product: HostProduct;
  private pairs: Eigenpair[] = [];
  private matrixNorm = 0;
  private iterations = 0;
  private matvecs = 0;

  constructor(
    private readonly A: SystemMatrix,
    private readonly placement: Placement,
    private readonly settings: Settings,
  ) {
    this.rule = stopRule(settings, A.rows);
    this.product = hostProduct(A, placement);
  }

  async run(): Promise<EigshResult> {
    const verdict = await escalate(
      this.placement,
      this.settings.precision ?? 'mixed',
      (precision) => this.attempt(precision),
      () => this.iterations,
    );
    return {
      values: this.pairs.map(({ value }) => value),
      vectors: this.pairs.map(({ vector }) => toVector(vector)),
      residuals: this.pairs.map(({ residual }) => residual),
      iterations: this.iterations,
      matvecs: this.matvecs,
      ...verdict,
    };
  }

  private tolerance(value: number, floor: number): number {
    const { rtol, atol } = this.rule;
    return Math.max(rtol * Math.abs(value), atol, floor * this.matrixNorm);
  }

  private async attempt(precision: EigshResult['precision']): Promise<Outcome> {
    const { A, placement, rule } = this;
    const { k, which, blockSize, basisSize } = this.settings;
    const complex = Boolean(A.values.im);
    const scale = unitScale(await this.product.size());
    if (placement.backend.name === 'webgpu') requireF32Range(A);
    const space = new Workspace(placement.backend, { complex, extended: precision === 'extended' });
    const width = Math.min(blockSize, placement.backend.maxBlockWidth(A.rows, complex));
    const length = Math.ceil(Math.min(basisSize, A.rows + 2 * width) / width);
    const operator = systemOperator(space, scaledSystem(A, scale));
    const lanczos = new Lanczos(space, operator, { rows: A.rows, width, length }, k, which);
    const promised = this.settings.precision === 'f32' ? FLOOR.f32 : FLOOR.double;
    const reachable = precision === 'mixed' ? FLOOR.f32 : promised;
    const pacer = new Pacer(placement.overrides.batchSteps);
    const machine = await placement.load(space);
    try {
      for (let round = 0; round < ROUNDS_PER_PRECISION; round++) {
        const earlier = this.iterations;
        const result = await lanczos.run({
          machine,
          pacer,
          signal: rule.signal,
          maxSteps: rule.maxIterations - earlier,
          start: this.startingBlock(width),
          tolerance: (value, matrixNorm) => {
            this.matrixNorm = Math.max(this.matrixNorm, matrixNorm / scale);
            return MARGIN * scale * this.tolerance(value / scale, reachable);
          },
          afterBatch: () => {},
          afterCycle: (steps, worstResidual) => {
            const residual = worstResidual / scale / (this.matrixNorm || 1);
            rule.onProgress?.({ iteration: earlier + steps, residual });
          },
        });
        this.iterations += result.steps;
        this.matvecs += result.steps * width + result.vectors.length;
        this.pairs = await eigenpairsOf(this.product, result.vectors, which);
        const accurate = this.pairs.every(
          ({ value, residual }) => residual <= this.tolerance(value, promised),
        );
        if (result.complete && accurate) return 'converged';
        if (this.iterations === rule.maxIterations) return 'max-iterations';
        if (precision === 'mixed') return 'rounding';
      }
      return 'stagnation';
    } finally {
      machine.destroy();
    }
  }

  /** Random at first. Later, sums of the vectors found, with neighbours in different columns. */
  private startingBlock(width: number): Numbers[] {
    const complex = Boolean(this.A.values.im);
    return Array.from({ length: width }, (_, column) => {
      if (column >= this.pairs.length) return randomNumbers(this.A.rows, complex, column);
      const sum = zeros(this.A.rows, complex);
      for (let i = column; i < this.pairs.length; i += width)
        addScaled(sum, 1, this.pairs[i].vector);
      return sum;
    });
  }
}
