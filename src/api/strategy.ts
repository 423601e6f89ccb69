// Takes a panel through configurations until one ends the solve: a rise in precision when
// rounding stalls it, another back end when a device fails.
import type { Csr } from '../matrix/csr.js';
import { METHODS } from '../methods/registry.js';
import { choosePlan } from './auto.js';
import type { Engine } from './engine.js';
import { EnginePool } from './engine-pool.js';
import { isDeviceFailure, type Placement } from './placement.js';
import type { Plan } from './plan.js';
import type { Panel } from './refinement.js';
import type { Attempt, Configuration, Precision, SolveOptions, StopReason } from './types.js';

export class Strategy {
  readonly pool: EnginePool;
  private readonly plan: Plan;
  /** What last converged, which the next solve starts with. */
  private precision: Precision;
  /** Failures met outside a solve, which the next result reports. */
  private readonly unreported: Attempt[] = [];

  constructor(
    private readonly placement: Placement,
    A: Csr,
    options: SolveOptions<unknown>,
  ) {
    this.pool = new EnginePool(placement, A);
    this.plan = choosePlan(A, options);
    this.precision = options.precision ?? 'mixed';
  }

  /** How many columns go into each panel. Equal panels share one engine. */
  panelWidth(columns: number, complex: boolean): number {
    if (!METHODS[this.plan.method].block) return 1;
    const widest = this.placement.backend.maxBlockWidth(this.pool.matrix.rows, complex);
    return Math.ceil(columns / Math.ceil(columns / widest));
  }

  /** Does the set-up for one right-hand side ahead of the first solve. */
  async warmUp(): Promise<void> {
    const { matrix } = this.pool;
    while (matrix.rows > 0) {
      const configuration = this.configuration(this.precision);
      try {
        await this.engine(configuration, Boolean(matrix.values.im), 1);
        return;
      } catch (error) {
        const outcome = await this.placement.recoverFrom(error);
        this.unreported.push({ ...configuration, iterations: 0, outcome });
      }
    }
  }

  async solve(
    panel: Panel,
    complex: boolean,
    width: number,
  ): Promise<{ reason: StopReason; attempts: Attempt[] }> {
    const attempts = this.unreported.splice(0);
    for (let { precision } = this; ;) {
      const configuration = this.configuration(precision);
      const before = panel.steps;
      const outcome = await this.attempt(panel, configuration, complex, width);
      attempts.push({ ...configuration, iterations: panel.steps - before, outcome });
      if (outcome === 'converged') this.precision = precision;
      if (isStopReason(outcome)) return { reason: outcome, attempts };
      if (outcome !== 'rounding') continue;
      precision = 'extended';
      for (const column of panel.columns) column.current = column.best;
    }
  }

  private async attempt(
    panel: Panel,
    configuration: Configuration,
    complex: boolean,
    width: number,
  ): Promise<Attempt['outcome']> {
    const maxSteps = panel.rule.maxIterations - panel.steps;
    if (panel.open.length === 0) return 'converged';
    if (maxSteps === 0) return 'max-iterations';
    try {
      const engine = await this.engine(configuration, complex, width);
      const checkpoints = this.placement.automatic && engine.backend.name === 'webgpu';
      return await panel.refine(engine, { maxSteps, patience: Infinity, checkpoints });
    } catch (error) {
      // A machine that has met an error on the device is of no further use.
      if (isDeviceFailure(error)) this.pool.release();
      return this.placement.recoverFrom(error);
    }
  }

  private engine({ precision }: Configuration, complex: boolean, width: number): Promise<Engine> {
    return this.pool.get(this.plan, { precision, complex, width });
  }

  private configuration(precision: Precision): Configuration {
    const { method, preconditioner } = this.plan;
    const backend = this.placement.backend.name;
    return { method, preconditioner, precision: backend === 'cpu' ? 'f64' : precision, backend };
  }
}

function isStopReason(outcome: Attempt['outcome']): outcome is StopReason {
  return ['converged', 'max-iterations', 'breakdown', 'stagnation', 'diverged'].includes(outcome);
}
