// A square problem with one method, whose preconditioner is chosen by the caller or by 'auto'.
import type { MethodName } from '../drivers/registry.js';
import type { ArnoldiRun } from '../methods/gmres/arnoldi.js';
import type { Ending } from '../methods/round.js';
import type { System } from '../methods/system.js';
import { parsePreconditioner } from '../preconditioners/parse.js';
import type { PreconditionerOption } from '../preconditioners/spec.js';
import type { StopRule } from '../problem/options.js';
import { type Extras, Problem } from '../problem/problem.js';
import { type Recipe, recipeWith } from '../problem/recipes.js';
import type { SystemMatrix } from '../problem/system-matrix.js';
import type {
  Arithmetic,
  DeviceOptions,
  Progress,
  Provenance,
  StopOptions,
  StopReason,
} from '../problem/types.js';
import type { BatchRun } from '../scheduler/batches.js';

export interface SystemOptions extends DeviceOptions, StopOptions {
  preconditioner?: PreconditionerOption | 'auto';
}

export interface Summary extends Provenance {
  /** Whether the rule was met, and rounding errors are within the tolerance too. */
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
}

export interface Driver {
  readonly steps: number;
  /** Steps in all runs, if that is more than those behind the result. */
  readonly taken?: number;
  /** 'rounding' comes only from mixed precision, and asks for extended. */
  attempt(precision: Arithmetic): Promise<Ending>;
}

export class EstimateProblem extends Problem {
  readonly recipe: Recipe;
  readonly rule: StopRule;

  constructor(A: SystemMatrix, options: SystemOptions, method: MethodName, extras: Extras) {
    const { preconditioner = 'none' } = options;
    const spec = preconditioner === 'auto' ? undefined : parsePreconditioner(preconditioner);
    super(A, options, { ...extras, specs: [spec, ...(extras.specs ?? [])] });
    this.recipe = recipeWith(A, method, spec);
    this.rule = this.stopRule(A.rows);
  }

  /** A new workspace with A, times `factor`, and the preconditioner. */
  declare(precision: Arithmetic, factor?: number): System {
    const { space, A } = this.workspace(precision, { factor });
    return { space, A, M: this.system.preconditioner?.attach(space, 1) };
  }

  /** Takes a driver through precisions and back ends, and accounts for its work. */
  async search(driver: Driver, raised?: boolean): Promise<Summary> {
    const conclusion = await this.persist<StopReason>(
      (precision) => driver.attempt(precision),
      () => driver.taken ?? driver.steps,
      raised,
    );
    return { ...conclusion, iterations: driver.steps, matvecs: this.products };
  }

  /** A run that reports progress after each batch with new steps. */
  reporting(run: BatchRun, progress: () => Progress): ArnoldiRun {
    let reported = progress().iteration;
    return {
      ...run,
      afterBatch: () => {
        const latest = progress();
        if (latest.iteration > reported) this.rule.onProgress?.(latest);
        reported = latest.iteration;
      },
    };
  }
}
