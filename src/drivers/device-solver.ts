// Solves that run wholly on the device, without the host: inner solvers and those in a frame loop.
import type { Operand } from '../backends/program.js';
import { Arnoldi, RUNNING, STOPPED } from '../methods/gmres/arnoldi.js';
import { CYCLE_FLOOR, GmresWatch } from '../methods/gmres/gmres-watch.js';
import { cg } from '../methods/hermitian/cg.js';
import { minres } from '../methods/hermitian/minres.js';
import { type RecurrenceMethod, recurrenceSystem } from '../methods/recurrence.js';
import type { System } from '../methods/system.js';
import { bicgstab } from '../methods/two-sided/bicgstab.js';
import type { Block } from '../scheduler/block.js';
import { IDENTITY, type Operator } from '../scheduler/operator.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

/** Records x ≈ A⁻¹b from zero, as `begin`, any number of `advance`, and `end`. */
export interface DeviceSolver {
  /** The matrix, with products as exact as the steps have them. */
  readonly A: Operator;
  /** RUNNING until the target is met or the method breaks down. */
  readonly state: Scalar;
  readonly steps: Scalar;
  /** The most steps between `begin` and `end`, if they differ from each other. */
  readonly cycle: number | undefined;
  readonly productsPerStep: number;
  begin(step: Step, target: Operand): void;
  advance(step: Step, index: number): void;
  end(step: Step): void;
}

interface WeightedSystem extends System {
  /** The target is for the residual times these. */
  readonly weights?: Block | undefined;
  /** CG also stops once its relative error in the energy norm is below this. */
  readonly errorBound?: number | undefined;
}

/** The steps whose descent stands for the error before them. */
const ERROR_DELAY = 4;

const RECURRENCES = { cg, minres, bicgstab };

/** Any method of the GMRES family runs as flexible GMRES. */
export function deviceMethodFor(method: string): keyof typeof RECURRENCES | 'direct' | 'gmres' {
  return (
    (['cg', 'minres', 'bicgstab', 'direct'] as const).find((name) => name === method) ?? 'gmres'
  );
}

export function deviceSolver(
  given: WeightedSystem,
  method: string,
  b: Block,
  x: Block,
  restart: number,
): DeviceSolver {
  const name = deviceMethodFor(method);
  const { space } = given;
  const system = space.hasFactors && !space.extended ? { ...given, A: inPairs(given, b) } : given;
  if (name === 'direct') return deviceDirect(system, b, x);
  if (name === 'gmres') return deviceGmres(system, b, x, Math.min(restart, b.rows));
  return deviceRecurrence(system, RECURRENCES[name], b, x);
}

/**
 * Gives A with its products summed in float pairs. On a stiff matrix, complete factors would turn the
 * rounding of a product in f32 into a correction as large as x.
 */
function inPairs({ space, A }: System, like: Block): Operator {
  const exact = space.block('product', like.rows, like.count, { precise: true, transient: true });
  const through = (operator: Operator): Operator => ({
    record(step, y, x) {
      step.apply(exact, operator, x);
      step.copy(y, exact);
    },
    adjoint: () => through(operator.adjoint()),
  });
  return through(A);
}

/** A cycle is one solve with the factors, so that the caller's cycles are iterative refinement. */
function deviceDirect(system: WeightedSystem, b: Block, x: Block): DeviceSolver {
  const { space, M = IDENTITY, weights } = system;
  const [state, steps] = space.registers(2);
  return {
    A: system.A,
    state,
    steps,
    cycle: 1,
    productsPerStep: 0,
    begin(step, target) {
      step.zero(x);
      step.assign(steps, 0);
      step.assign(state, step.norm(b, weights).above(target).select(RUNNING, STOPPED));
    },
    advance(step) {
      step.when(state, RUNNING, () => {
        step.apply(x, M, b);
        step.assign(steps, 1);
      });
    },
    end: (step) => step.assign(state, STOPPED),
  };
}

function deviceRecurrence(
  system: WeightedSystem,
  method: RecurrenceMethod,
  b: Block,
  x: Block,
): DeviceSolver {
  const { space, weights } = system;
  const r = space.block('r', b.rows);
  const recurrence = method(recurrenceSystem(system, x, r));
  const [state, steps, bound] = space.registers(3);
  const settled =
    system.errorBound === undefined ? undefined : energyTest(space, system.errorBound);
  return {
    A: system.A,
    state,
    steps,
    cycle: undefined,
    productsPerStep: recurrence.productsPerStep,
    begin(step, target) {
      step.zero(x);
      step.copy(r, b);
      if (recurrence.shadow) step.copy(recurrence.shadow, b);
      const norm = step.norm(r, weights);
      step.assign(bound, norm.mul(CYCLE_FLOOR * space.roundoff).max(target));
      settled?.start(step);
      step.assign(steps, 0);
      step.assign(state, norm.above(bound).select(RUNNING, STOPPED));
      step.when(state, RUNNING, () => recurrence.start(step));
    },
    advance(step) {
      step.when(state, RUNNING, () =>
        step.routine(recurrence, () => {
          recurrence.advance(step);
          const reached = step.norm(r, weights).above(bound).not();
          step.assign(steps, steps.add(1));
          step.stopIf(reached, STOPPED);
          if (settled) step.stopIf(settled.after(step, recurrence.descent!), STOPPED);
          recurrence.redirect?.(step);
        }),
      );
    },
    // This gate has to stay shut when the caller's is.
    end: (step) => step.assign(state, STOPPED),
  };
}

/**
 * The descents of CG's steps add up to the energy of x, and the latest few to nearly that of the
 * error before them (Arioli 2004).
 */
function energyTest(
  space: Workspace,
  bound: number,
): { start(step: Step): void; after(step: Step, descent: Scalar): Scalar } {
  const [energy, ...latest] = space.registers(1 + ERROR_DELAY);
  return {
    start: (step) => [energy, ...latest].forEach((register) => step.assign(register, 0)),
    after(step, descent) {
      latest.forEach((register, i) => step.assign(register, latest[i + 1] ?? descent.abs()));
      step.assign(energy, energy.add(descent.abs()));
      return latest.reduce((sum, term) => sum.add(term)).below(energy.mul(bound ** 2));
    },
  };
}

function deviceGmres(system: WeightedSystem, b: Block, x: Block, length: number): DeviceSolver {
  const { space, A, M, weights } = system;
  const arnoldi = new Arnoldi(space, { rows: b.rows, width: 1, length });
  const { state, latest: steps } = arnoldi;
  const watch = new GmresWatch(space, arnoldi);
  // The flexible form, since the preconditioner may be a solver too.
  const Z = M
    ? space.block('preconditioned basis', b.rows, length, { width: 1 })
    : arnoldi.blocks(0, length);
  const y = space.table('coefficients', length);
  const unweighted = weights && M && space.scratch('unweighted vector', b.rows);
  return {
    A: system.A,
    state,
    steps,
    cycle: length,
    productsPerStep: 1,
    begin(step, target) {
      step.assign(watch.target, target);
      if (weights) step.multiply(arnoldi.blocks(0), weights, b);
      else step.copy(arnoldi.blocks(0), b);
      arnoldi.open(step, 0);
      step.when(state, RUNNING, () => watch.start(step));
    },
    advance(step, j) {
      step.when(state, RUNNING, () =>
        // As a routine, each step gives its temporaries back.
        step.routine({}, () => {
          const [last, next] = [arnoldi.blocks(j), arnoldi.blocks(j + 1)];
          if (unweighted) {
            step.map(unweighted, 'inverse', weights);
            step.multiply(unweighted, unweighted, last);
          }
          if (M) step.apply(Z.column(j), M, unweighted ?? last);
          step.apply(next, A, Z.column(j));
          if (weights) step.multiply(next, weights, next);
          arnoldi.complete(step, j + 1);
          watch.afterStep(step, j);
        }),
      );
    },
    end(step) {
      step.assign(state, STOPPED);
      watch.solve(step, y);
      step.combine(x, Z, { table: y, offset: 0, stride: length }, steps);
    },
  };
}
