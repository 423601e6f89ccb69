// The bilinear form as sᴴB⁻¹(Aᴴr) with B = AᴴA. These methods cannot break down, but they square
// the condition number.
import type { Block } from '../../scheduler/block.js';
import type { Step } from '../../scheduler/step.js';
import { cg } from '../hermitian/cg.js';
import { recurrenceSystem } from '../recurrence.js';
import { primalDualBicg } from './bicg.js';
import {
  chain,
  type FormMethod,
  type FormProcess,
  type FormStep,
  type FormSystem,
} from './form.js';

const LARGEST_WEIGHT = 16;

function onNormalEquations(method: FormMethod): FormMethod {
  return (system) => {
    const { space, A, r } = system;
    const v = space.block('Aᴴ·r', r.rows);
    const process = method({ ...system, A: chain(space, r.rows, A, A.adjoint()), r: v });
    return {
      ...process,
      productsPerStep: 2 * process.productsPerStep,
      start(step) {
        step.apply(v, A.adjoint(), r);
        process.start(step);
      },
    };
  };
}

export const normalBicgForm = onNormalEquations(primalDualBicg);

/** sᴴx for the iterate of CG, a correction at a time. */
export const cgnrForm = onNormalEquations((system) => {
  const { space, r, s } = system;
  const x = space.block('correction', r.rows);
  const recurrence = cg(recurrenceSystem(system, x, r));
  const first = space.register();
  return {
    productsPerStep: 1,
    start(step) {
      step.assign(first, step.norm(r));
      recurrence.start(step);
    },
    advance(step) {
      step.zero(x);
      recurrence.advance(step);
      return { term: step.dot(s, x), reduction: step.norm(r).divOrZero(first) };
    },
    redirect: (step) => recurrence.redirect?.(step),
  };
});

/** The terms of wᴴB⁻¹w from the bidiagonalization of A, for a w that the caller puts in `v`. */
function quadraticForm({ space, A, r }: FormSystem): {
  v: Block;
  start(step: Step): void;
  advance(step: Step): FormStep;
} {
  const [u, v, t] = ['u', 'v', 't'].map((name) => space.block(name, r.rows));
  const [first, residual, beta] = space.registers(3);
  return {
    v,
    start(step) {
      step.assign(first, step.norm(v));
      step.assign(residual, first);
      step.assign(beta, 0);
      step.sum(v, [first.inverseOrZero(), v]);
      step.zero(u);
    },
    advance(step) {
      step.apply(t, A, v);
      step.xpay(u, t, beta.neg());
      const alpha = step.norm(u);
      // Where the space has closed, the residual and all later terms are zero.
      const root = residual.div(residual.select(alpha, 1));
      step.sum(u, [alpha.inverseOrZero(), u]);
      step.apply(t, A.adjoint(), u);
      step.xpay(v, t, alpha.neg());
      step.assign(beta, step.norm(v));
      step.assign(residual, root.mul(beta));
      step.sum(v, [beta.inverseOrZero(), v]);
      return { term: root.mul(root), reduction: residual.divOrZero(first) };
    },
  };
}

/**
 * With Q(w) = wᴴB⁻¹w and v = Aᴴr, the form's real part is (Q(v + s) − ‖r‖² − Q(s))/2. Its
 * imaginary part is the same with Q(v + i·s).
 */
export function polarizationForm(system: FormSystem): FormProcess {
  const { space, A, r, s } = system;
  // Far from balance, the three sums would cancel.
  const weight = Math.min(LARGEST_WEIGHT, Math.max(1 / LARGEST_WEIGHT, system.balance));
  const [own, real] = [quadraticForm(system), quadraticForm(system)];
  const imaginary = space.complex ? quadraticForm(system) : undefined;
  const forms = imaginary ? [own, real, imaginary] : [own, real];
  const unit = space.table('imaginary unit', 1);
  /** ‖r‖², until the first term has taken it. */
  const known = space.register();
  return {
    productsPerStep: 2 * forms.length,
    load: (machine) => machine.write(unit, { re: Float64Array.of(0), im: Float64Array.of(1) }),

    start(step) {
      step.sum(r, [weight, r]);
      step.assign(known, step.dot(r, r));
      step.apply(real.v, A.adjoint(), r);
      if (imaginary) step.sum(imaginary.v, [1, real.v], [step.load(unit, 0), s]);
      step.axpy(real.v, 1, s);
      step.copy(own.v, s);
      for (const form of forms) form.start(step);
    },

    advance(step) {
      const steps = forms.map((form) => form.advance(step));
      const common = steps[0].term.add(known);
      const [re, im] = steps.slice(1).map(({ term }) => term.sub(common).mul(0.5 / weight));
      step.assign(known, 0);
      return {
        term: imaginary ? re.add(im.mul(step.load(unit, 0))) : re,
        reduction: steps.map(({ reduction }) => reduction).reduce((a, b) => a.max(b)),
      };
    },
  };
}
