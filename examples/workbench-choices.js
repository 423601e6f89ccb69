// The options of the contender that the visitor puts together.
import { byId, element } from './shared/page.js';

const CHOICES = {
  method: {
    Factors: ['direct'],
    Symmetric: ['cg', 'minres'],
    Arnoldi: ['gmres', 'fgmres', 'fom', 'rrgmres', 'simpler-gmres', 'givens-free-gmres'],
    'Two-sided': ['bicg', 'qmr'],
    'Transpose-free': [
      'bicgstab',
      'cgs',
      'tfqmr',
      'qmrcgstab',
      'bicgstab2',
      'bicg-mr2',
      'bicgstab-l',
    ],
  },
  preconditioner: {
    Simple: ['none', 'jacobi', 'sgs', 'chebyshev'],
    Strong: ['ilu0', 'ic0', 'ilut', 'ict', 'fsai', 'amg'],
  },
  smoothing: { Residual: ['none', 'mr', 'qmr'] },
};

/** Fills the menus, and keeps `contender` in step with them. Using one ticks its box. */
export function offerChoices(contender) {
  const read = () => {
    const chosen = Object.keys(CHOICES).map((key) => [key, byId(key).value]);
    const made = chosen.filter(([, value]) => value !== 'none');
    contender.options = Object.fromEntries(made);
    contender.label = made.map(([, value]) => value).join(' + ');
  };
  for (const [key, groups] of Object.entries(CHOICES)) {
    for (const [label, names] of Object.entries(groups)) {
      const options = names.map((name) => element('option', {}, name));
      byId(key).append(element('optgroup', { label }, ...options));
    }
    byId(key).addEventListener('change', () => {
      contender.box.checked = true;
      read();
    });
  }
  byId('method').value = 'qmr';
  read();
}
