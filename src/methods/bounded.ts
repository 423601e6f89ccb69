// Solves of at most a fixed number of steps that run wholly on the device, without the host.
import type { Operand } from '../backends/program.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import { Arnoldi, RUNNING, STOPPED } from './arnoldi.js';
import { bicgstab } from './bicgstab.js';
import { cg } from './cg.js';
import { CYCLE_FLOOR, GmresWatch } from './gmres-watch.js';
import type { System } from './method.js';
import { minres } from './minres.js';
import type { RecurrenceMethod } from './recurrence.js';

export interface BoundedSolver {
  /** The steps that the latest solve took. */
  readonly steps: Scalar;
  /** Records x ≈ A⁻¹b from zero, stopping early once the residual norm is down to `target`. */
  record(step: Step, target: Operand): void;
}

const RECURRENCES = { cg, minres, bicgstab };

export function boundedSolver(
  system: System,
  method: keyof typeof RECURRENCES | 'gmres',
  b: Block,
  x: Block,
  maxSteps: number,
): BoundedSolver {
  if (method === 'gmres') return boundedGmres(system, b, x, Math.min(maxSteps, b.rows));
  return boundedRecurrence(system, RECURRENCES[method], b, x, maxSteps);
}

function boundedRecurrence(
  system: System,
  method: RecurrenceMethod,
  b: Block,
  x: Block,
  maxSteps: number,
): BoundedSolver {
  const { space } = system;
  const r = space.block('r', b.rows);
  const recurrence = method({ ...system, x, r });
  const [state, steps, bound] = [space.register(), space.register(), space.register()];
  return {
    steps,
    record(step, target) {
      step.zero(x);
      step.copy(r, b);
      if (recurrence.shadow) step.copy(recurrence.shadow, b);
      const norm = step.norm(r);
      step.assign(bound, norm.mul(CYCLE_FLOOR * space.roundoff).max(target));
      step.assign(steps, 0);
      step.assign(state, norm.above(bound).select(RUNNING, STOPPED));
      step.when(state, RUNNING, () => {
        recurrence.start(step);
        for (let count = 0; count < maxSteps; count++) {
          step.routine(recurrence, () => {
            recurrence.advance(step);
            const reached = step.norm(r).above(bound).not();
            step.assign(steps, steps.add(1));
            step.stopIf(reached, STOPPED);
            recurrence.redirect?.(step);
          });
        }
      });
      // This gate has to stay shut when the caller's is.
      step.assign(state, STOPPED);
    },
  };
}

function boundedGmres(system: System, b: Block, x: Block, length: number): BoundedSolver {
  const { space, A, M } = system;
  const arnoldi = new Arnoldi(space, { rows: b.rows, width: 1, length });
  const watch = new GmresWatch(space, arnoldi);
  // The flexible form, since the inner preconditioner may be a solver too.
  const Z = M
    ? space.block('inner preconditioned basis', b.rows, length, { width: 1 })
    : arnoldi.blocks(0, length);
  const y = space.table('inner coefficients', length);
  return {
    steps: arnoldi.latest,
    record(step, target) {
      step.assign(watch.target, target);
      step.copy(arnoldi.blocks(0), b);
      arnoldi.open(step, 0);
      step.when(arnoldi.state, RUNNING, () => {
        watch.start(step);
        for (let j = 0; j < length; j++) {
          step.routine({}, () => {
            if (M) step.apply(Z.column(j), M, arnoldi.blocks(j));
            step.apply(arnoldi.blocks(j + 1), A, Z.column(j));
            arnoldi.complete(step, j + 1);
            watch.afterStep(step, j);
          });
        }
      });
      step.assign(arnoldi.state, STOPPED);
      watch.solve(step, y);
      step.combine(x, Z, { table: y, offset: 0, stride: length }, arnoldi.latest);
    },
  };
}
