// The methods of bilinearForm, and their options.
import { DEGREE, SAFEGUARD } from '../../drivers/registry.js';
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
import { bicgstab } from '../../methods/two-sided/bicgstab.js';
import { cgs } from '../../methods/two-sided/cgs.js';
import { checkOptions, oneOf, type Rule, withType } from '../../option-checks.js';

interface CompetitorOptions {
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
} satisfies Record<string, (settings: CompetitorOptions) => FormMethod>;

export type FormMethodName = 'bicg' | keyof typeof COMPETITORS;

export type FormMethodOption =
  | FormMethodName
  | {
      /** The name of the method. */
      type: FormMethodName;
    }
  | {
      /** The name of the method. */
      type: 'bicgstab';
      /** The least cosine of a minimal residual step, from 0 (the default) to 1. */
      safeguard?: number;
    }
  | {
      /** The name of the method. */
      type: 'bicgstab-l';
      /** The degree of the polynomial in each cycle. Default 2. */
      degree?: number;
    };

const RULES: Partial<Record<FormMethodName, Record<string, Rule>>> = {
  bicgstab: { safeguard: SAFEGUARD },
  'bicgstab-l': { degree: DEGREE },
};

/** BiCG has a driver of its own, and so is no competitor. */
export function parseFormMethod(
  method: FormMethodOption,
  restart: number | undefined,
): { name: FormMethodName; competitor: FormMethod | undefined } {
  const names = oneOf(['bicg', ...Object.keys(COMPETITORS)]);
  const { type: name, ...given } = withType(method, names, 'method');
  const settings: CompetitorOptions = {
    restart,
    ...checkOptions<object>(given, RULES[name] ?? {}, `method '${name}'`),
  };
  return {
    name,
    competitor: name === 'bicg' ? undefined : leftPreconditioned(COMPETITORS[name](settings)),
  };
}
