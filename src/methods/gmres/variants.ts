// The single-vector variants of GMRES, and FOM (Saad 1981).
import { Galerkin } from '../../dense/galerkin.js';
import { GivensFree } from '../../dense/givens-free.js';
import { GrowingLeastSquares } from '../../dense/least-squares.js';
import type { Dense } from '../../dense/matrix.js';
import type { CycleMethod } from '../cycles.js';
import type { ArnoldiOptions } from '../options.js';
import { gmres, type GmresVariant } from './gmres.js';
import { gramSchmidt } from './gram-schmidt.js';
import { rangeRestricted, simpler } from './image-basis.js';

/** GMRES that also works out what FOM would have. */
class BothHistories extends GrowingLeastSquares {
  private readonly galerkin: Galerkin;

  constructor(maxRows: number, start: Dense, noise: number) {
    super(maxRows, start, noise);
    this.galerkin = new Galerkin(maxRows, start, noise);
  }

  override append(block: Dense): void {
    super.append(block);
    this.galerkin.append(block);
  }

  traces(): Record<string, number> {
    return this.galerkin.traces();
  }
}

const minimal = (flexible: boolean) => (): GmresVariant => ({
  flexible,
  mayFlex: true,
  project: (...parts) => new BothHistories(...parts),
});

const FORMS = {
  gmres: minimal(false),
  fgmres: minimal(true),
  // The device's own stop test knows only the residual of GMRES.
  fom: (): GmresVariant => ({
    attach: () => undefined,
    project: (...parts) => new Galerkin(...parts),
  }),
  givensFree: (): GmresVariant => ({ project: (_, start, noise) => new GivensFree(start, noise) }),
  simpler: (width: number) => simpler(width, false),
  residualBased: (width: number) => simpler(width, true),
  rangeRestricted,
};

export type ArnoldiForm = keyof typeof FORMS;

export function variantOf(form: ArnoldiForm, width: number): GmresVariant {
  return FORMS[form](width);
}

export function arnoldiMethod(
  form: ArnoldiForm,
  { orthogonalization }: ArnoldiOptions,
): CycleMethod {
  return (equation) =>
    gmres(equation, {
      ...variantOf(form, equation.rhs.count),
      gramSchmidt: gramSchmidt(orthogonalization),
    });
}
