// The delayed error estimates of CG on the device (Strakoš and Tichý 2005). They need only its
// scalars: with t = α·ρ, the squared A-norm of the error falls by exactly t in each step.
import type { Machine } from '../backends/backend.js';
import type { Table } from '../backends/program.js';
import type { Numbers } from '../matrix/numbers.js';
import type { Listener } from '../methods/recurrence.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

/** The two numbers of a step that all the estimates are made of. */
export class CgTerms implements Listener {
  /** t */
  readonly energy: Scalar;
  /** w = ‖p‖²_M/‖p‖²_A, by a recurrence that needs no product with M. */
  readonly weight: Scalar;
  readonly alpha: Scalar;
  readonly rho: Scalar;
  /** ‖p‖²_M, times β² between two steps. */
  private readonly length: Scalar;

  constructor(space: Workspace) {
    [this.energy, this.weight, this.alpha, this.rho, this.length] = space.registers(5);
  }

  start(step: Step): void {
    step.assign(this.length, 0);
  }

  stepLength(step: Step, alpha: Scalar, rho: Scalar): void {
    step.assign(this.length, this.length.add(rho));
    step.assign(this.energy, alpha.mul(rho));
    step.assign(this.weight, this.length.divOrZero(rho).mul(alpha));
    step.assign(this.alpha, alpha);
    step.assign(this.rho, rho);
  }

  ratio(step: Step, beta: Scalar): void {
    step.assign(this.length, this.length.mul(beta).mul(beta));
  }
}

export class DelayedError {
  readonly terms: CgTerms;
  /** The estimate for the oldest step in the window, and that step's residual norm. */
  readonly square: Scalar;
  readonly residualThen: Scalar;
  /** Steps until the window is full. Until then, the oldest step is the first. */
  readonly missing: Scalar;
  private readonly span: number;
  private readonly residualNow: Scalar;
  private readonly tail: Scalar;
  /** t, w and the residual norm before each of the latest steps, oldest first. */
  private readonly windows: Table[];

  constructor(
    space: Workspace,
    private readonly norm: 'A' | 'M',
    private readonly delay: number,
  ) {
    this.terms = new CgTerms(space);
    this.span = norm === 'A' ? delay : 2 * delay;
    [this.square, this.residualThen, this.missing, this.residualNow, this.tail] =
      space.registers(5);
    this.windows = ['t', 'w', 'residuals'].map((label) =>
      space.table(`latest ${label}`, this.span + 1),
    );
  }

  /** Empties the window, for a residual of this norm. A restart of CG leaves it valid. */
  reset(machine: Machine, residualNorm: number): void {
    const filled = (value: number): Numbers => ({ re: new Float64Array(this.span).fill(value) });
    [0, 0, residualNorm].forEach((value, k) => machine.write(this.windows[k], filled(value)));
    machine.set(this.residualNow, residualNorm);
    machine.set(this.missing, this.span);
    machine.set(this.square, 0);
  }

  afterStep(step: Step, residualNorm: Scalar): void {
    const { span, square, tail, terms, windows } = this;
    const [t, w, residuals] = windows;
    [terms.energy, terms.weight, this.residualNow].forEach((newest, k) =>
      step.store(windows[k], span, newest),
    );
    step.loop(span, (i) =>
      windows.forEach((window) => step.store(window, i, step.load(window, i.add(1)))),
    );
    step.assign(this.residualNow, residualNorm);
    step.assign(this.residualThen, step.load(residuals, 0));
    step.assign(this.missing, this.missing.sub(1).max(0));
    // From the small terms to the large. A difference of running totals would round to zero.
    for (const sum of [square, tail]) step.assign(sum, 0);
    step.loop(span, (back) => {
      const i = back.neg().add(span - 1);
      const term = step.load(t, i);
      if (this.norm === 'M') {
        const counts = i.sub(this.missing).below(this.delay);
        step.assign(square, square.add(step.load(w, i).mul(term.add(tail).add(tail)).mul(counts)));
      }
      step.assign(tail, tail.add(term));
    });
    if (this.norm === 'A') step.assign(square, tail);
  }
}
