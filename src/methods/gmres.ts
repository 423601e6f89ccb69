// Restarted GMRES (Saad and Schultz 1986), preconditioned on the right, with its flexible form
// (Saad 1993) and its block form, which is the same code at a width above one.
// Storage, in blocks: restart + 1, one more with a preconditioner, or restart more if flexible.
// Per step: 1 product, 4 trips through the basis, 8 dispatches.
import { GrowingLeastSquares } from '../dense/least-squares.js';
import { type Dense, range } from '../dense/matrix.js';
import { largestPart, norm } from '../matrix/numbers.js';
import type { Step } from '../scheduler/step.js';
import { Arnoldi, RUNNING } from './arnoldi.js';
import { CycleJudge } from './cycle-judge.js';
import { CYCLE_FLOOR, GmresWatch } from './gmres-watch.js';
import { type Ending, type Iteration, preconditioned, type Problem, type Round } from './method.js';

/** In roundoffs of the largest column of H: below this, a new direction is noise. */
const RANK_TOLERANCE = 4;

/** Residual norms err by about this share, and the iterate by its square. */
const SLACK = 1e-10;

export function gmres(problem: Problem, flexible: boolean): Iteration {
  const { space, A, M, rhs, solution } = problem;
  const { rows, count: width } = rhs;
  const length = Math.min(problem.restart, rows);
  const arnoldi = new Arnoldi(space, { rows, width, length, slack: SLACK });
  const watch = width === 1 ? new GmresWatch(space, arnoldi) : undefined;
  const Z = flexible && M && space.block('preconditioned basis', rows, length * width, { width });
  const precondition = preconditioned(Z ? { ...problem, M: undefined } : problem, rhs);
  const Y = {
    table: space.table('coefficients', length * width ** 2),
    offset: 0,
    stride: length * width,
  };
  const used = space.register();

  const open = (step: Step): void => {
    arnoldi.open(step, 0);
    step.when(arnoldi.state, RUNNING, () => watch?.start(step));
  };
  const begin = space.record('begin', (step) => {
    step.zero(solution);
    step.copy(arnoldi.blocks(0), rhs);
    open(step);
  });
  const restart = space.record('restart', (step) => {
    A.residual(step, arnoldi.blocks(0), solution, rhs);
    open(step);
  });
  arnoldi.recordSteps(
    (step, j) => {
      const z = Z ? Z.columns(j * width, (j + 1) * width) : precondition(step, arnoldi.blocks(j));
      if (Z) step.apply(z, M, arnoldi.blocks(j));
      step.apply(arnoldi.blocks(j + 1), A, z);
    },
    (step, j) => watch?.afterStep(step, j),
  );
  const update = space.record('update', (step) => {
    const spare = arnoldi.blocks(length);
    step.combine(spare, Z || arnoldi.blocks(0, length), Y, used);
    step.axpy(solution, 1, precondition(step, spare));
  });

  return async (round) => {
    const { machine, maxSteps } = round;
    const judge = new CycleJudge(round, space.roundoff);
    if (watch) machine.set(watch.target, round.targets[0]);
    machine.run([begin]);
    for (let steps = 0; ;) {
      const cycle = await runCycle(
        arnoldi,
        round,
        judge,
        Math.min(length, maxSteps - steps),
        space.roundoff,
      );
      if (typeof cycle === 'string') return cycle;
      steps += cycle.steps;
      machine.write(Y.table, cycle.leastSquares.solve(Y.stride));
      machine.set(used, cycle.steps * width);
      machine.run([update]);
      if (steps === maxSteps) return 'max-iterations';
      const claimed = judge.meetsTargets(cycle.leastSquares.residualNorms());
      if (claimed && !problem.mixed) return 'converged';
      machine.run([restart]);
      round.addProducts(width);
      if (claimed && judge.meetsTargets(columnNorms(await arnoldi.read(round, 0))))
        return 'converged';
    }
  };
}

function columnNorms(R: Dense): number[] {
  return range(0, R.cols).map((j) => norm(R.column(j)));
}

/** Runs Arnoldi from the opened residual, and picks the step to stop at. */
async function runCycle(
  arnoldi: Arnoldi,
  round: Round,
  judge: CycleJudge,
  maxSteps: number,
  roundoff: number,
): Promise<Ending | { steps: number; leastSquares: GrowingLeastSquares }> {
  let ending: Ending | undefined;
  let leastSquares: GrowingLeastSquares | undefined;
  let bounds: number[] = [];
  let steps = 0;
  await arnoldi.extend(round, 0, maxSteps, (H) => {
    if (!leastSquares) {
      const norms = columnNorms(H);
      bounds = norms.map((size, j) => Math.max(round.targets[j], CYCLE_FLOOR * roundoff * size));
      leastSquares = new GrowingLeastSquares(arnoldi.basis.count, H, RANK_TOLERANCE * roundoff);
      ending = judge.beginCycle(norms);
      return !ending;
    }
    if (!Number.isFinite(largestPart(H))) {
      ending = 'diverged';
      return false;
    }
    leastSquares.append(H);
    steps++;
    const estimates = leastSquares.residualNorms();
    round.addStep(estimates);
    round.addProducts(H.cols);
    const closed = range(0, H.cols).every((j) => norm(H.column(j, H.rows - H.cols)) === 0);
    return !closed && estimates.some((estimate, j) => estimate > bounds[j]);
  });
  // The device stops before the first step if, by its own rounding, the target is met.
  if (ending || !leastSquares || steps === 0) return ending ?? 'converged';
  judge.endCycle(leastSquares, steps);
  return { steps, leastSquares };
}
