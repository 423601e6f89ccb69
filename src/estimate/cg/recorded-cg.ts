// CG that tells the host all that its error estimates are made of.
import type { Complex } from '../../dense/complex.js';
import { StepRing } from '../../drivers/step-ring.js';
import { WeightedGramSchmidt } from '../../methods/dual-norm/weighted-gram-schmidt.js';
import { cg } from '../../methods/hermitian/cg.js';
import { recurrenceSystem } from '../../methods/recurrence.js';
import type { System } from '../../methods/system.js';
import type { Block } from '../../scheduler/block.js';
import { IDENTITY } from '../../scheduler/operator.js';
import type { Step } from '../../scheduler/step.js';
import { CgTerms } from '../../stopping/delayed-error.js';
import type { CgStep } from './curves.js';

const COLUMNS = 8;

export function stepFrom(row: readonly Complex[]): CgStep {
  const [alpha, rho, energy, weight, firstOnStep, firstOnSum, residualOnSum, residual] = row.map(
    ([re]) => re,
  );
  return { alpha, rho, energy, weight, firstOnStep, firstOnSum, residualOnSum, residual };
}

/** Solves A·x = r. With `kept` steps, each residual is made orthogonal to all before it. */
export function recordCg(system: System, x: Block, r: Block, kept: number | undefined): StepRing {
  const { space } = system;
  const [first, change] = ['first r', 'change of x'].map((label) => space.block(label, r.rows));
  const [terms, firstNorm] = [new CgTerms(space), space.register()];
  const recurrence = cg({ ...recurrenceSystem(system, change, r), listener: terms });
  const reorthogonalize = kept ? reorthogonalizer(system, r, kept + 1) : undefined;
  const ring = new StepRing(space, { width: COLUMNS, cycle: kept });
  ring.record(
    (step) => {
      step.zero(x);
      step.copy(first, r);
      step.assign(firstNorm, step.norm(r));
      reorthogonalize?.(step, 0);
      terms.start(step);
      recurrence.start(step);
    },
    (step, index) => {
      step.zero(change);
      recurrence.advance(step);
      step.axpy(x, 1, change);
      reorthogonalize?.(step, index + 1);
      const products = [step.dot(first, change), step.dot(first, x), step.dot(r, x)];
      const norm = step.norm(r);
      const row = [terms.alpha, terms.rho, terms.energy, terms.weight, ...products, norm];
      ring.endStep(step, row, norm.divOrZero(firstNorm));
      recurrence.redirect?.(step);
    },
  );
  return ring;
}

function reorthogonalizer(
  { space, M }: System,
  r: Block,
  columns: number,
): (step: Step, index: number) => void {
  const basis = space.block('residuals', r.rows, columns, { width: 1 });
  const gramSchmidt = new WeightedGramSchmidt(space, M ?? IDENTITY, r.rows, columns);
  const table = space.table('coefficients', columns);
  return (step, index) => {
    step.copy(basis.column(index), r);
    gramSchmidt.record(step, basis.columns(0, index + 1), { table, offset: 0, stride: columns });
    step.sum(r, [step.load(table, index), basis.column(index)]);
  };
}
