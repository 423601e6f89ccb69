// QMR without look-ahead (Freund and Nachtigal 1991; after Henningsen 2018), for general A.
// Storage: x, r, three right and three left vectors, two directions; two more with a preconditioner.
// Per step: a product with A and one with Aᴴ, and M⁻¹ and M⁻ᴴ once each.
import { BREAKDOWN } from '../../backends/program.js';
import { TridiagonalMinimizer } from '../hermitian/tridiagonal-minimizer.js';
import type { QmrOptions } from '../options.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { coupledLanczos, twoSidedLanczos } from './lanczos.js';

export function qmr(system: RecurrenceSystem, form: QmrOptions['form']): Recurrence {
  const { space, r } = system;
  const process =
    form === 'coupled'
      ? coupledLanczos(system, r)
      : twoSidedLanczos(system, r, form === 'classical');
  const minimizer = new TridiagonalMinimizer(system);
  const quasiResidual = space.register();
  return {
    productsPerStep: 2,
    shadow: process.shadow,
    traces: { quasiResidual },

    start: (step) => minimizer.start(step, process.start(step)),

    advance(step) {
      step.stopIf(process.obstacle, BREAKDOWN);
      const column = process.expand(step);
      minimizer.advance(step, column, process.spare);
      step.assign(quasiResidual, minimizer.remainder.abs());
      process.shift(step, column);
    },
  };
}
