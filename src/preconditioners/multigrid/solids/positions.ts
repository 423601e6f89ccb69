// Learns where the nodes of a solid lie from its matrix alone, on either back end.
//
// With positions x, a rotation moves the nodes by W·x, where W is skew, and costs no energy. So x makes
// the sum of (W·x)ᵀ·A·(W·x) over a basis of such W small. That sum is xᵀ·B·x, where each block of B
// is t·I − Cᵀ for the block C of A and its trace t. The lowest eigenvector of B is the mesh itself, at a
// scale that drifts slowly away from any supports. An aggregate does not notice such a drift.
import type { Backend } from '../../../backends/backend.js';
import type { StorableMatrix } from '../../../backends/program.js';
import { pencilEigen } from '../../../dense/hermitian-eigen.js';
import { Dense, range } from '../../../dense/matrix.js';
import { transpose } from '../../../matrix/csr.js';
import { largestPart, randomNumbers } from '../../../matrix/numbers.js';
import { selection } from '../../../matrix/rearrange.js';
import { sampledRows, type RowSurvey } from '../../../matrix/survey.js';
import type { Block } from '../../../scheduler/block.js';
import { diagonalOperator, matrixOperator, type Operator } from '../../../scheduler/operator.js';
import { Workspace } from '../../../scheduler/workspace.js';
import type { Pause } from '../../../yield.js';
import type { SetupContext } from '../../preconditioner.js';
import type { MultigridOptions } from '../../spec.js';
import { multigridCycle, type CycleLevel } from '../cycle.js';
import { rigidMotions } from '../rigid-motions.js';

/** The search ends once the eigenvalue has fallen by less than this share in so many steps. */
const SETTLED = { share: 0.05, steps: 4 };
/** Several floating bodies settle at once, in a mere shift of one against the others. */
const [FEWEST_STEPS, MOST_STEPS] = [16, 48];
/** Beside a support, the sum of a row is a larger share of its size than this. */
const HELD = 0.02;
/** A node counts as held if equilibration has scaled it by this much more than the median. */
const STIFFER = 100;

export interface PositionProblem {
  readonly B: StorableMatrix;
  /** The traces form a scalar diffusion matrix, whose multigrid preconditions each coordinate. */
  readonly traces: readonly CycleLevel[];
  /** It is that of A at any scale. */
  readonly survey: RowSurvey;
  /** B and the traces are those of A with its rows and columns multiplied by these. */
  readonly units: Float64Array;
  readonly backend: Backend;
  readonly memoryLimit: number;
  readonly pause: Pause;
  /** The search for new values starts from the positions of the old ones. */
  readonly reuse: SetupContext['reuse'];
}

/**
 * Gives the factors that undo an equilibration, since a rotation needs the same units along each axis.
 * Only nodes that are far stiffer than most, as under a penalty, stay scaled down.
 */
export function commonUnits(
  rows: number,
  dimension: number,
  constant?: Float64Array,
): Float64Array {
  if (!constant) return new Float64Array(rows).fill(1);
  const sample = Float64Array.from(sampledRows(rows), (row) => constant[row]).sort();
  const usual = STIFFER * sample[sample.length >> 1];
  return constant.map((own, row) => {
    let largest = usual;
    for (let i = 0; i < dimension; i++)
      largest = Math.max(largest, constant[row - (row % dimension) + i]);
    return own / largest;
  });
}

/** Adds the rigid motions to options that have only a block size. */
export async function withLearntMotions(
  options: MultigridOptions,
  problem: PositionProblem,
): Promise<MultigridOptions> {
  const dimension = options.blockSize!;
  const kept = problem.reuse<{ positions?: Float64Array | undefined }>('positions', () => ({}));
  const positions = (kept.positions = await lowestEigenvector(problem, dimension, kept.positions));
  return positions
    ? { ...options, nearNullSpace: rigidMotions(positions, dimension, dimension) }
    : options;
}

/** This is LOBPCG with one vector (Knyazev 2001), for B·x = λ·D·x where xᵀ·D·x is the spread of x. */
async function lowestEigenvector(
  { B: matrix, traces, survey, units, backend, memoryLimit, pause }: PositionProblem,
  dimension: number,
  guess: Float64Array | undefined,
): Promise<Float64Array | undefined> {
  const [{ rows }, { diagonal, realSums, sums }] = [matrix, survey];
  const floats = realSums.every((sum, row) => Math.abs(sum) <= HELD * sums[row]);
  const space = new Workspace(backend, { complex: false, extended: false });
  const cycle = multigridCycle(traces, true, { degree: 1 });
  const M = onEachCoordinate(space, cycle.attach(space, 1), rows, dimension);
  const [B, sizes] = [
    matrixOperator(space, 'rotation energy', matrix),
    nodeSizes(
      diagonal.map((entry, row) => entry * units[row] ** 2),
      dimension,
    ),
  ];
  const D = floats
    ? spreadAboutCentre(space, sizes, dimension)
    : diagonalOperator(space, { re: sizes });
  const vectors = (label: string): Block[] => range(0, 3).map(() => space.block(label, rows));
  const [basis, images, r] = [
    vectors('positions'),
    vectors('images'),
    space.block('residual', rows),
  ];
  const [[lambda, ...shares], energies, masses] = [4, 6, 6].map((count) => space.registers(count));
  const pairs = range(0, 3).flatMap((j) => range(0, j + 1).map((i) => [i, j]));

  const resume = guess && space.record('resume', (step) => step.apply(images[0], B, basis[0]));
  const advance = space.record('learn positions', (step) => {
    for (const [x, w, p] of [basis, images]) {
      step.sum(p, [shares[1], w], [shares[2], p]);
      step.sum(x, [shares[0], x], [1, p]);
    }
    step.apply(r, D, basis[0]);
    step.sum(r, [-1, images[0]], [lambda, r]);
    step.apply(basis[1], M, r);
    step.apply(images[1], B, basis[1]);
    pairs.forEach(([i, j], k) => {
      if (i === 0) step.apply(r, D, basis[j]);
      step.assign(energies[k], step.dot(basis[i], images[j]));
      step.assign(masses[k], step.dot(basis[i], r));
    });
  });

  const machine = await backend.load(space, memoryLimit);
  try {
    if (resume) {
      machine.upload(basis[0], { re: guess });
      machine.run([resume]);
    } else {
      // With all vectors zero, this makes the first residual a random one.
      const noise = randomNumbers(rows, false, 0).re.map(
        (entry, row) => entry * Math.sqrt(sizes[row]),
      );
      machine.upload(images[0], { re: floats ? balanced(noise, sizes, dimension) : noise });
    }
    machine.set(shares[0], 1);
    // A negative definite matrix has its positions at the top of the spectrum.
    const sign = diagonal.some((entry) => entry > 0) ? 1 : -1;
    for (const history: number[] = []; !hasSettled(history, guess ? 0 : FEWEST_STEPS);) {
      await pause('rigid motions', history.length / MOST_STEPS);
      machine.run([advance]);
      const snapshot = await machine.read();
      const [H, G] = [new Dense(3, 3), new Dense(3, 3)];
      pairs.forEach(([i, j], k) => {
        H.column(i).re[j] = H.column(j).re[i] = sign * snapshot.get(energies[k]);
        G.column(i).re[j] = G.column(j).re[i] = snapshot.get(masses[k]);
      });
      if (![...energies, ...masses].every((slot) => Number.isFinite(snapshot.get(slot))))
        return undefined;
      const { values, vectors: ritz } = pencilEigen(H, G, 100 * space.roundoff);
      if (values.length === 0) return undefined;
      history.push(values[0]);
      machine.set(lambda, sign * values[0]);
      shares.forEach((share, i) => machine.set(share, ritz.column(0).re[i]));
    }
    const { re } = await machine.download(basis[0]);
    const largest = largestPart({ re });
    return re.map((entry) => entry / largest);
  } finally {
    machine.destroy();
  }
}

function hasSettled(eigenvalues: readonly number[], fewest: number): boolean {
  if (eigenvalues.length < fewest) return false;
  const [latest, earlier] = [eigenvalues.at(-1)!, eigenvalues.at(-1 - SETTLED.steps) ?? Infinity];
  return earlier - latest <= SETTLED.share * Math.abs(latest) || eigenvalues.length === MOST_STEPS;
}

/** Weighs each position's distance from the centre, so that a floating solid's translations count for nothing. */
function spreadAboutCentre(
  space: Workspace,
  sizes: Float64Array,
  dimension: number,
): Pick<Operator, 'record'> {
  const total = sizes.reduce((sum, size) => sum + size) / dimension;
  const weights = space.constant('weights', { re: sizes });
  const alongAxes = range(0, dimension).map((axis) =>
    space.constant('weights', {
      re: sizes.map((size, row) => (row % dimension === axis ? size : 0)),
    }),
  );
  return {
    record(step, y, x) {
      const centre = alongAxes.map((own) => step.dot(own, x).mul(-1 / total));
      step.multiply(y, weights, x);
      alongAxes.forEach((own, axis) => step.axpy(y, centre[axis], own));
    },
  };
}

/** Takes the net force away, in proportion to the sizes. */
function balanced(forces: Float64Array, sizes: Float64Array, dimension: number): Float64Array {
  const [net, totals] = [new Float64Array(dimension), new Float64Array(dimension)];
  for (let row = 0; row < sizes.length; row++) {
    net[row % dimension] += forces[row];
    totals[row % dimension] += sizes[row];
  }
  return forces.map(
    (force, row) => force - (sizes[row] * net[row % dimension]) / totals[row % dimension],
  );
}

/** Gives each unknown the sum over its node, with a largest sum of about 1. */
function nodeSizes(diagonal: Float64Array, dimension: number): Float64Array {
  const [sizes, largest] = [new Float64Array(diagonal.length), largestPart({ re: diagonal })];
  for (let first = 0; first < sizes.length; first += dimension) {
    let sum = 0;
    for (let i = 0; i < dimension; i++) sum += Math.abs(diagonal[first + i]) / largest;
    for (let i = 0; i < dimension; i++) sizes[first + i] = sum;
  }
  return sizes;
}

/** Applies the negative of an operator for one number to a node to each coordinate in turn. */
function onEachCoordinate(
  space: Workspace,
  scalar: Operator,
  rows: number,
  dimension: number,
): Operator {
  const nodes = rows / dimension;
  const [given, result] = ['coordinate', 'its image'].map((label) => space.scratch(label, nodes));
  const parts = range(0, dimension).map((axis) => {
    const pick = selection(
      new Int32Array(nodes).map((_, node) => node * dimension + axis),
      rows,
    );
    return [pick, transpose(pick)].map((matrix) => matrixOperator(space, 'coordinate', matrix));
  });
  const spare = space.scratch('coordinates', rows);
  const operator: Operator = {
    record(step, y, x) {
      step.zero(y);
      for (const [pick, place] of parts) {
        step.apply(given, pick, x);
        step.routine(scalar, () => step.apply(result, scalar, given));
        step.apply(spare, place, result);
        step.axpy(y, -1, spare);
      }
    },
    adjoint: () => operator,
  };
  return operator;
}
