// Who takes part in a race, and the menus with which the visitor puts a contender together.
import { lstsq, solve } from 'webkrylov';
import type { LstsqOptions, LstsqResult, SolveOptions, SolveResult } from 'webkrylov';
import type { Curve } from './shared/chart.js';
import { byId, element } from './shared/page.js';
import type { System } from './workbench-system.js';

/** The function that a contender calls. */
export type Task = 'solve' | 'lstsq';
export type Result = SolveResult | LstsqResult;
export type Options = SolveOptions & LstsqOptions;

export interface Contender extends Curve {
  task: Task;
  /** The names of its method, its preconditioner and its smoothing, as far as it chooses them. */
  choices: Record<string, string>;
  box: HTMLInputElement;
}

function contender(
  task: Task,
  label: string,
  colour: string,
  choices: Contender['choices'],
  checked = true,
): Contender {
  return { task, label, colour, choices, box: element('input', { type: 'checkbox', checked }) };
}

const pair = (method: string, preconditioner: string): Contender['choices'] => ({
  method,
  preconditioner,
});

const own = contender('solve', 'Your own', '#4fe0c8', {}, false);
const CONTENDERS = [
  contender('solve', 'Automatic', '#6fd3ff', {}),
  contender('solve', 'CG', '#ffb454', { method: 'cg' }),
  contender('solve', 'CG + IC(0)', '#7ee787', pair('cg', 'ic0')),
  contender('solve', 'MINRES + Jacobi', '#f5e663', pair('minres', 'jacobi'), false),
  contender('solve', 'BiCGSTAB + Jacobi', '#ff7b9c', pair('bicgstab', 'jacobi')),
  contender('solve', 'GMRES + ILU(0)', '#c7a0ff', pair('gmres', 'ilu0'), false),
  contender('solve', 'GMRES + multigrid', '#ffffff', pair('gmres', 'amg'), false),
  own,
  contender('lstsq', 'Automatic', '#6fd3ff', {}),
  contender('lstsq', 'LSQR', '#ffb454', { method: 'lsqr' }),
  contender('lstsq', 'LSMR', '#7ee787', { method: 'lsmr' }),
  contender('lstsq', 'CGLS', '#ff7b9c', { method: 'cgls' }, false),
];

const MENUS: Record<string, Record<string, string>> = {
  method: {
    Factors: 'direct',
    Symmetric: 'cg minres',
    Arnoldi: 'gmres fgmres fom rrgmres simpler-gmres givens-free-gmres',
    'Two-sided': 'bicg qmr',
    'Transpose-free': 'bicgstab cgs tfqmr qmrcgstab bicgstab2 bicg-mr2 bicgstab-l',
  },
  preconditioner: { Simple: 'none jacobi sgs chebyshev', Strong: 'ilu0 ic0 ilut ict fsai amg' },
  smoothing: { Residual: 'none mr qmr' },
};

function readMenus(): void {
  const chosen = Object.keys(MENUS).map((key) => [key, byId(key, HTMLSelectElement).value]);
  const made = chosen.filter(([, value]) => value !== 'none');
  own.choices = Object.fromEntries(made);
  own.label = made.map(([, value]) => value).join(' + ');
}

/** Fills the page's boxes and menus. Using a menu ticks the box of the visitor's own contender. */
export function offerContenders(): void {
  for (const { box, label } of CONTENDERS)
    byId('contenders').append(element('label', { className: 'choice' }, box, ` ${label}`));
  for (const [key, groups] of Object.entries(MENUS)) {
    for (const [label, names] of Object.entries(groups)) {
      const options = names.split(' ').map((name) => element('option', {}, name));
      byId(key).append(element('optgroup', { label }, ...options));
    }
    byId(key).addEventListener('change', () => {
      own.box.checked = true;
      readMenus();
    });
  }
  byId('method', HTMLSelectElement).value = 'qmr';
  readMenus();
}

export function showContendersOf(shown: Task): void {
  for (const { box, task } of CONTENDERS) box.parentElement!.hidden = task !== shown;
  byId('menus').hidden = shown !== own.task;
}

export const chosenFor = (wanted: Task): Contender[] =>
  CONTENDERS.filter(({ box, task }) => task === wanted && box.checked);

export function callWith(
  { task, choices }: Contender,
  system: System,
  more: Options,
): Promise<Result> {
  const [A, b, options] = [system.A.value, system.b.value, { ...choices, ...more }];
  return task === 'solve' ? solve(A, b, options) : lstsq(A, b, options);
}
