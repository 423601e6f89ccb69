// Predicts the time of a plan from the prices in table.ts.
import type { BackendName } from '../backends/backend.js';
import { HARDWARE_MODEL } from '../backends/webgpu/model.js';
import type { Analysis } from '../direct/analysis.js';
import { workWithin } from '../direct/limits.js';
import type { Properties } from '../matrix/properties.js';
import type { Price } from '../preconditioners/descriptor.js';
import { descriptorOf } from '../preconditioners/registry.js';
import type { Spec } from '../preconditioners/spec.js';
import { type Candidate, isDiffusive, knowsRotations } from './candidates.js';
import type { MatrixFacts } from './facts.js';
import type { Cost, HardwareFacts } from './plan.js';
import { THRESHOLDS, PRICES } from './table.js';

type MethodChoice = Pick<Candidate, 'method' | 'preconditioner'>;

function expectedSteps({ preconditioner, method }: MethodChoice, matrix: Properties): number {
  const { offDiagonalWeight, rows } = matrix;
  if (preconditioner.type === 'jacobi') {
    const byDominance = offDiagonalWeight < 1 ? 8 / Math.sqrt(1 - offDiagonalWeight) : Infinity;
    // Hubs keep the paths short, however weak the dominance is.
    return Math.min(byDominance, matrix.hubs ? 60 : 150);
  }
  // Incomplete factors may do in ten steps, or fail after thousands.
  if (!['amg', 'gmg'].includes(preconditioner.type)) return 50 + 2 * Math.sqrt(rows);
  if (!isDiffusive(matrix))
    return preconditioner.type === 'amg' && knowsRotations(preconditioner) ? 25 : 120;
  if (matrix.diffusiveShare > THRESHOLDS.diffusion.pureShare) return 12;
  return method === 'cg' ? 80 : 25;
}

function priceOf(spec: Spec, { rows, entries }: Properties): Price {
  const { price = PRICES.incompleteFactors } = descriptorOf(spec);
  if (spec.type !== 'amg' || !knowsRotations(spec)) return price;
  const { learning, rowEntries } = PRICES.solids;
  const share = Math.min(1, (rowEntries * rows) / entries);
  const setup = share * (spec.nearNullSpace ? 1 : learning) * price.setup;
  return { ...price, setup, products: share * price.products };
}

export function costOn(backend: BackendName, iteration: MethodChoice, matrix: Properties): Cost {
  return (backend === 'cpu' ? costOnCpu : costOnGpu)(iteration, matrix);
}

function costOnCpu(iteration: MethodChoice, matrix: Properties): Cost {
  const { method, preconditioner } = iteration;
  const { setup, products } = priceOf(preconditioner, matrix);
  const step = products * matrix.entries * PRICES.entry + matrix.rows * PRICES.row;
  return {
    setup: setup * matrix.entries,
    step: PRICES.stepShares[method === 'cg' || method === 'gmres' ? method : 'other'] * step,
    steps: expectedSteps(iteration, matrix),
  };
}

/** The GPU is taken to be an integrated one, which is the cautious guess. */
function costOnGpu(iteration: MethodChoice, matrix: Properties): Cost {
  const [price, { device }] = [
    priceOf(iteration.preconditioner, matrix),
    descriptorOf(iteration.preconditioner),
  ];
  const { entries, rows } = matrix;
  const [model, { pipelines, readbacks }] = [HARDWARE_MODEL, PRICES.firstSolve];
  const onHost = !device?.atAnySize && entries < THRESHOLDS.deviceSetupEntries;
  const steps = expectedSteps(iteration, matrix);
  const step =
    price.dispatches * model.dispatch +
    (price.products * (8 * entries + 40 * rows)) / model.integratedBytes;
  // Each solve also sends its vectors both ways, and waits for a few readbacks.
  const perSolve = readbacks * model.readback + 2 * rows * PRICES.row;
  return {
    setup:
      (onHost ? 1 : 2) * pipelines * model.pipeline +
      entries * (PRICES.upload + (onHost ? price.setup : 0)),
    step: (iteration.method === 'cg' ? step : 2 * step) + perSolve / steps,
    steps,
  };
}

/** The work of factoring a matrix, over that of a real symmetric one with its pattern. */
export function factorWeight({ hermitian, complex }: MatrixFacts): number {
  return (hermitian ? 1 : PRICES.unsymmetric) * (complex ? PRICES.complex : 1);
}

/** Without an analysis, this is the least that the factors could cost. */
export function costOfFactors(
  matrix: MatrixFacts,
  analysis?: Pick<Analysis, 'work' | 'entries'>,
): Cost {
  const { work = 0, entries = matrix.entries } = analysis ?? {};
  // The ordering works on the nodes of a mesh, which have more entries the more unknowns they have.
  const ordering = analysis ? 0 : Math.min(matrix.entries, 15 * matrix.rows) * PRICES.ordering;
  return {
    setup:
      ordering +
      factorWeight(matrix) * (work * PRICES.multiplication + entries * PRICES.factorEntry) +
      4 * matrix.rows * PRICES.ordering,
    step: entries * PRICES.solveEntry + matrix.entries * PRICES.entry,
    steps: 1,
  };
}

/** The host factors, and an integrated GPU applies the factors in each step of CG or GMRES. */
export function costOfFactorsOnGpu(
  matrix: MatrixFacts,
  analysis?: Pick<Analysis, 'work' | 'entries'>,
): Cost {
  const [model, { blocks, firstSolve }] = [HARDWARE_MODEL, PRICES];
  const { entries = matrix.entries } = analysis ?? {};
  // A step reads the blocks twice in f32, and the matrix once in float pairs.
  const bytes = (matrix.complex ? 2 : 1) * (8 * blocks.entries * entries + 12 * matrix.entries);
  const perSolve = blocks.readbacks * model.readback + 2 * matrix.rows * PRICES.row;
  return {
    setup:
      firstSolve.pipelines * model.pipeline +
      (1 + blocks.setup) * costOfFactors(matrix, analysis).setup,
    step:
      blocks.dispatches * model.dispatch + bytes / model.integratedBytes + perSolve / blocks.steps,
    steps: blocks.steps,
  };
}

/** The multiplications of the largest factorization that takes this time and fits into memory. */
export function affordableWork(
  milliseconds: number,
  matrix: MatrixFacts,
  { memoryLimit }: HardwareFacts,
): number {
  return Math.min(
    milliseconds / PRICES.multiplication / factorWeight(matrix),
    workWithin(memoryLimit),
  );
}

export function timeOf({ setup, step, steps }: Cost, solves: number): number {
  return setup + solves * steps * step;
}
