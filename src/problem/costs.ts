// Predicted milliseconds, from counts alone, so that a choice never depends on a timer. The CPU's
// prices are those of one core of a server; only their ratios to each other and to the GPU's matter.
import { HARDWARE_MODEL } from '../backends/webgpu/model.js';
import type { Analysis } from '../direct/analysis.js';
import type { Spec } from '../preconditioners/spec.js';
import { DEVICE_SETUP_ENTRIES } from './problem.js';
import type { Properties } from '../matrix/properties.js';
import { isDiffusive, type Recipe } from './recipes.js';

export interface Cost {
  readonly setup: number;
  readonly step: number;
  readonly steps: number;
}

const CPU = {
  entry: 1.3e-6,
  row: 1e-5,
  multiplication: 2e-7,
  factorEntry: 1.5e-5,
  solveEntry: 1.6e-6,
  ordering: 2.5e-4,
};

/** Set-up for each entry of A; and a step, in products with A and in dispatches. */
const PRICES: Partial<
  Record<Spec['type'], { setup: number; products: number; dispatches: number }>
> = {
  jacobi: { setup: 1e-5, products: 1, dispatches: 5 },
  amg: { setup: 2.5e-4, products: 8, dispatches: 35 },
  fsai: { setup: 2e-3, products: 2.2, dispatches: 9 },
};
const FACTOR_PRICE = { setup: 1.5e-3, products: 5, dispatches: Infinity };
/** On the CPU, in steps of CG. Other methods take two products. */
const STEP_SHARES: Partial<Record<Recipe['method'], number>> = { cg: 1, gmres: 1.5 };
const FIRST_SOLVE = { pipelines: 20, readbacks: 4 };
/** What is left for the page to do for each entry, when the device sets up. */
const UPLOAD = 3e-5;

function expectedSteps({ preconditioner, method }: Recipe, matrix: Properties): number {
  const { offDiagonalWeight, rows } = matrix;
  if (preconditioner.type === 'jacobi')
    return offDiagonalWeight < 1 ? 8 / Math.sqrt(1 - offDiagonalWeight) : 150;
  // Incomplete factors may do in ten steps, or fail after thousands.
  if (preconditioner.type !== 'amg') return 50 + 2 * Math.sqrt(rows);
  if (!isDiffusive(matrix)) return preconditioner.nearNullSpace ? 40 : 120;
  if (matrix.diffusiveShare > 0.95) return 12;
  return method === 'cg' ? 80 : 25;
}

export function costOnCpu(recipe: Recipe, matrix: Properties): Cost {
  const { setup, products } = PRICES[recipe.preconditioner.type] ?? FACTOR_PRICE;
  const step = products * matrix.entries * CPU.entry + matrix.rows * CPU.row;
  return {
    setup: setup * matrix.entries,
    step: (STEP_SHARES[recipe.method] ?? 2) * step,
    steps: expectedSteps(recipe, matrix),
  };
}

/** On an integrated GPU, which is the cautious guess. Triangular solves never pay there. */
export function costOnGpu(recipe: Recipe, matrix: Properties): Cost {
  const { type } = recipe.preconditioner;
  const { setup, products, dispatches } = PRICES[type] ?? FACTOR_PRICE;
  const { entries, rows } = matrix;
  const model = HARDWARE_MODEL;
  const onHost = type !== 'fsai' && entries < DEVICE_SETUP_ENTRIES;
  const steps = expectedSteps(recipe, matrix);
  const step =
    dispatches * model.dispatch + (products * (8 * entries + 40 * rows)) / model.integratedBytes;
  // Each solve also sends its vectors both ways, and waits for a few readbacks.
  const perSolve = FIRST_SOLVE.readbacks * model.readback + 2 * rows * CPU.row;
  return {
    setup:
      (onHost ? 1 : 2) * FIRST_SOLVE.pipelines * model.pipeline +
      entries * (UPLOAD + (onHost ? setup : 0)),
    step: (recipe.method === 'cg' ? step : 2 * step) + perSolve / steps,
    steps,
  };
}

/** Without an analysis, the least that it could be. `weight` is 1 for a real symmetric matrix. */
export function costOfFactors(matrix: Properties, weight: number, analysis?: Analysis): Cost {
  const { work = 0, entries = matrix.entries } = analysis ?? {};
  // The ordering works on the nodes of a mesh, which have more entries the more unknowns they have.
  const ordering = analysis ? 0 : Math.min(matrix.entries, 15 * matrix.rows) * CPU.ordering;
  return {
    setup:
      ordering +
      weight * (work * CPU.multiplication + entries * CPU.factorEntry) +
      4 * matrix.rows * CPU.ordering,
    step: entries * CPU.solveEntry + matrix.entries * CPU.entry,
    steps: 1,
  };
}

export function workIn(milliseconds: number): number {
  return milliseconds / CPU.multiplication;
}

export function timeOf({ setup, step, steps }: Cost, solves: number): number {
  return setup + solves * steps * step;
}
