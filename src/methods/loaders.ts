// Fetch the code of a family when it is first used.
import type { ArnoldiForm } from './arnoldi-family/index.js';
import type { Builder, Checked } from './method.js';
import type { ArnoldiOptions, ShadowOptions } from './options.js';
import type { RecurrenceMethod } from './recurrence.js';

export async function loadRecurrence(
  method: RecurrenceMethod,
  { shadow }: Checked<ShadowOptions> = {},
): Promise<Builder> {
  const { iterateRecurrence } = await import('./recurrence-driver.js');
  return (problem) => iterateRecurrence(problem, method, shadow);
}

export async function loadArnoldi(
  form: ArnoldiForm,
  options: ArnoldiOptions = {},
  tracing: boolean = false,
): Promise<Builder> {
  // Plain GMRES does without the download of its variants.
  if ((form !== 'gmres' && form !== 'fgmres') || tracing || options.orthogonalization)
    return (await import('./arnoldi-family/index.js')).arnoldiMethod(form, options);
  const { gmres } = await import('./gmres.js');
  return (problem) => gmres(problem, { flexible: form === 'fgmres' });
}
