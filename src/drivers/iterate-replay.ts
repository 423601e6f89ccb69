// Smoothing and stopping rules need the iterate of every step, which a method with a basis does
// not form. So the host hands each step's change of coefficients back to the device, where it
// becomes the step of a recurrence. That takes a second product, but no readback, per step.
import { LARGEST_COUNT } from '../backends/program.js';
import type { Dense } from '../dense/matrix.js';
import type { Cycles } from '../methods/cycles.js';
import type { Equation } from '../methods/equation.js';
import { STOPPED } from '../methods/gmres/arnoldi.js';
import { State } from '../methods/recurrence.js';
import { type Round, traceAll } from '../methods/round.js';
import { unlessAborted } from '../scheduler/batches.js';
import type { Carrier } from './cycle-carrier.js';
import { RecurrencePrograms } from './recurrence-programs.js';

export function replayIterates(equation: Equation, cycles: Cycles): Carrier {
  const { space, A, rhs } = equation;
  const image = space.scratch('image of the step', rhs.rows, rhs.count);
  const programs = new RecurrencePrograms(
    equation,
    ({ x, r, updateResidual }) => ({
      productsPerStep: 1,
      start() {},
      advance(step) {
        const change = cycles.correction(step);
        step.apply(image, A, change);
        step.axpy(x, 1, change);
        updateResidual(step, [1, r], [-1, image]);
      },
    }),
    cycles.length,
  );
  const { monitor, criterion } = programs;
  const open = space.record('open', (step) => {
    step.copy(cycles.residual, programs.r);
    cycles.open(step);
  });
  const relay = space.record('relay a stop', (step) => {
    const stopped = monitor.state.sub(State.running);
    step.assign(cycles.state, stopped.select(STOPPED, cycles.state));
  });

  let coefficients: Dense | undefined;
  /** The basis may be ahead of the step that ends the run. */
  let pending: { products: number; traces: Record<string, number> | undefined }[] = [];
  const startCycle = ({ machine }: Round): void => {
    [coefficients, pending] = [undefined, []];
    machine.run([open, programs.start]);
  };

  return {
    begin(round) {
      programs.prepare(round);
      for (const unused of [monitor.limit, monitor.patience])
        round.machine.set(unused, LARGEST_COUNT);
      startCycle(round);
    },

    restart(round) {
      round.machine.run([programs.measure]);
      startCycle(round);
    },

    step({ machine }, projection, products, column) {
      if (column) criterion?.seeColumn?.(machine, column, pending.length);
      pending.push({
        products: products + rhs.count,
        traces: equation.tracing ? projection.traces?.() : undefined,
      });
      coefficients = cycles.choose(machine, projection, coefficients);
      machine.run([programs.iterate, relay]);
    },

    async end(round) {
      round.machine.run([programs.finish]);
      const snapshot = await unlessAborted(round.machine.read(monitor.range), round.signal);
      const steps = monitor.drain(snapshot, round, 0);
      for (const { products, traces } of pending.slice(0, steps)) {
        round.addProducts(products);
        traceAll(round, traces);
      }
      round.afterBatch();
      const norm = snapshot.get(monitor.norm);
      if (snapshot.get(monitor.state) === State.diverged)
        return { steps, norms: [norm], ending: 'diverged' };
      const met = norm <= snapshot.get(monitor.target);
      return { steps, norms: [norm], ending: met ? 'converged' : undefined };
    },
  };
}
