// The sum of BiCG from a product method with s as its shadow vector. It needs no Aᴴ, since the
// method knows BiCG's α and β, and BiCG's ρ is the product of the β. The method's own ρ is not.
import type { Step } from '../../scheduler/step.js';
import { type RecurrenceMethod, recurrenceSystem } from '../recurrence.js';
import type { FormMethod, FormStep } from './form.js';

/** In roundoffs: the method has solved its own system, and will soon be stopped. */
const SOLVED = 1024;

export function hybridForm(method: RecurrenceMethod): FormMethod {
  return (system) => {
    const { space, r, s } = system;
    const x = space.block('x', r.rows);
    const [rho, term, total, first] = space.registers(4);
    let report: (taken: FormStep) => void;

    const measure = (step: Step): FormStep => {
      const reduction = step.norm(r).divOrZero(first);
      // The method can be done before the BiCG within it. Then sᴴx has all that the sum lacks.
      const rest = step.dot(s, x).sub(total);
      step.assign(term, reduction.below(SOLVED * space.roundoff).select(rest, term));
      step.assign(total, total.add(term));
      return { term, reduction, meanReduction: reduction.sqrt() };
    };
    const recurrence = method({
      ...recurrenceSystem(system, x, r),
      listener: {
        stepLength: (step, alpha) => step.assign(term, alpha.mul(rho)),
        ratio: (step, beta) => step.assign(rho, rho.mul(beta)),
      },
      midpoint: (step) => report(measure(step)),
    });

    return {
      productsPerStep: recurrence.productsPerStep,
      stepsPerAdvance: recurrence.stepsPerAdvance,
      start(step) {
        if (recurrence.shadow) step.copy(recurrence.shadow, s);
        step.zero(x);
        step.assign(rho, step.dot(s, r));
        step.assign(first, step.norm(r));
        step.assign(total, 0);
        recurrence.start(step);
      },
      advance(step, _, midpoint) {
        report = midpoint;
        recurrence.advance(step);
        return measure(step);
      },
      redirect: (step) => recurrence.redirect?.(step),
    };
  };
}
