// Fetch the code of a family when it is first used.
import type { CycleMethod } from '../methods/cycles.js';
import type { ArnoldiForm } from '../methods/gmres/variants.js';
import type { ArnoldiOptions, ShadowOptions } from '../methods/options.js';
import type { RecurrenceMethod } from '../methods/recurrence.js';
import type { Builder, Checked } from './method-entry.js';

export async function loadRecurrence(
  method: RecurrenceMethod,
  { shadow }: Checked<ShadowOptions> = {},
): Promise<Builder> {
  const { iterateRecurrence } = await import('./recurrence.js');
  return (equation) => iterateRecurrence(equation, method, shadow);
}

export async function loadCycles(method: CycleMethod): Promise<Builder> {
  const { iterateCycles } = await import('./cycles.js');
  return (equation, replay) => iterateCycles(equation, method(equation), replay);
}

export async function loadArnoldi(
  form: ArnoldiForm,
  options: ArnoldiOptions = {},
  tracing: boolean = false,
): Promise<Builder> {
  // Plain GMRES does without the download of its variants.
  if ((form !== 'gmres' && form !== 'fgmres') || tracing || options.orthogonalization)
    return loadCycles((await import('../methods/gmres/variants.js')).arnoldiMethod(form, options));
  const { gmres } = await import('../methods/gmres/gmres.js');
  return loadCycles((equation) => gmres(equation, { flexible: form === 'fgmres', mayFlex: true }));
}
