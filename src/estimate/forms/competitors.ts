// The methods of bilinearForm, and their options.
import { isRecord } from '../../errors.js';
import { bicgstab } from '../../methods/bicgstab.js';
import { arnoldiForm } from '../../methods/forms/arnoldi.js';
import { type FormMethod, leftPreconditioned } from '../../methods/forms/form.js';
import { glsqrForm } from '../../methods/forms/glsqr.js';
import { hybridForm } from '../../methods/forms/hybrid.js';
import { lanczosForm } from '../../methods/forms/lanczos.js';
import {
  cgnrForm,
  normalBicgForm,
  polarizationForm,
} from '../../methods/forms/normal-equations.js';
import { bicgstabL } from '../../methods/two-sided/bicgstab-l.js';
import { cgs } from '../../methods/two-sided/cgs.js';
import {
  checkArgument,
  checkOptions,
  integer,
  number,
  oneOf,
  type Rule,
} from '../../option-checks.js';

interface Settings {
  safeguard?: number;
  degree?: number;
  restart?: number;
}

const COMPETITORS = {
  cgs: () => hybridForm(cgs),
  bicgstab: ({ safeguard }) => hybridForm((system) => bicgstab(system, safeguard)),
  'bicgstab-l': ({ degree = 2 }) => hybridForm((system) => bicgstabL(system, degree)),
  lanczos: () => lanczosForm,
  arnoldi:
    ({ restart = 100 }) =>
    (system) =>
      arnoldiForm(system, restart),
  glsqr: () => glsqrForm,
  polarization: () => polarizationForm,
  cgnr: () => cgnrForm,
  'normal-bicg': () => normalBicgForm,
} satisfies Record<string, (settings: Settings) => FormMethod>;

export type FormMethodName = 'bicg' | keyof typeof COMPETITORS;

export type FormMethodOption =
  | FormMethodName
  | { type: FormMethodName }
  | { type: 'bicgstab'; safeguard?: number }
  | { type: 'bicgstab-l'; degree?: number };

const RULES: Partial<Record<FormMethodName, Record<string, Rule>>> = {
  bicgstab: { safeguard: number('a number from 0 to 1', (value) => value >= 0 && value <= 1) },
  'bicgstab-l': { degree: integer(1, 8) },
};

/** BiCG has a driver of its own, and so is no competitor. */
export function parseFormMethod(
  method: FormMethodOption,
  restart: number | undefined,
): { name: FormMethodName; competitor: FormMethod | undefined } {
  const { type: name, ...given } = typeof method === 'object' && method ? method : { type: method };
  checkArgument(
    name,
    oneOf(['bicg', ...Object.keys(COMPETITORS)]),
    `Option method${isRecord(method) ? '.type' : ''}`,
  );
  const settings: Settings = {
    restart,
    ...checkOptions<object>(given, RULES[name] ?? {}, `method '${name}'`),
  };
  return {
    name,
    competitor: name === 'bicg' ? undefined : leftPreconditioned(COMPETITORS[name](settings)),
  };
}
