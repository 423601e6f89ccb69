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
import { matrixOperator, type Operator } from '../../../scheduler/operator.js';
import { Workspace } from '../../../scheduler/workspace.js';
import type { Pause } from '../../../yield.js';
import type { SetupContext } from '../../preconditioner.js';
import type { MultigridOptions } from '../../spec.js';
import { multigridCycle, type CycleLevel } from '../cycle.js';
import { rigidMotions } from '../rigid-motions.js';

/** The search ends once the eigenvalue has fallen by less than this share in so many steps. */
const SETTLED = { share: 0.05, steps: 4 };
const MOST_STEPS = 48;

export interface PositionProblem {
  readonly B: StorableMatrix;
  /** The traces form a scalar diffusion matrix, whose multigrid preconditions each coordinate. */
  readonly traces: readonly CycleLevel[];
  /** This is the diagonal of A, at any scale. */
  readonly diagonal: Float64Array;
  readonly backend: Backend;
  readonly memoryLimit: number;
  readonly pause: Pause;
  /** The search for new values starts from the positions of the old ones. */
  readonly reuse: SetupContext['reuse'];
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

/** This is LOBPCG with one vector (Knyazev 2001), for B·x = λ·D·x with the sizes D of the nodes' diagonals. */
async function lowestEigenvector(
  { B: matrix, traces, diagonal, backend, memoryLimit, pause }: PositionProblem,
  dimension: number,
  guess: Float64Array | undefined,
): Promise<Float64Array | undefined> {
  const { rows } = matrix;
  const space = new Workspace(backend, { complex: false, extended: false });
  const cycle = multigridCycle(traces, true, { degree: 1 });
  const M = onEachCoordinate(space, cycle.attach(space, 1), rows, dimension);
  const [B, sizes] = [
    matrixOperator(space, 'rotation energy', matrix),
    nodeSizes(diagonal, dimension),
  ];
  const D = space.constant('diagonal', { re: sizes });
  const vectors = (label: string) => range(0, 3).map(() => space.block(label, rows));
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
    step.multiply(r, D, basis[0]);
    step.sum(r, [-1, images[0]], [lambda, r]);
    step.apply(basis[1], M, r);
    step.apply(images[1], B, basis[1]);
    pairs.forEach(([i, j], k) => {
      if (i === 0) step.multiply(r, D, basis[j]);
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
      const noise = randomNumbers(rows, false, 0).re;
      machine.upload(images[0], { re: noise.map((entry, i) => entry * Math.sqrt(sizes[i])) });
    }
    machine.set(shares[0], 1);
    // A negative definite matrix has its positions at the top of the spectrum.
    const sign = diagonal.some((entry) => entry > 0) ? 1 : -1;
    for (const history: number[] = []; !hasSettled(history);) {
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

function hasSettled(eigenvalues: readonly number[]): boolean {
  const [latest, earlier] = [eigenvalues.at(-1)!, eigenvalues.at(-1 - SETTLED.steps) ?? Infinity];
  return earlier - latest <= SETTLED.share * Math.abs(latest) || eigenvalues.length === MOST_STEPS;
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
