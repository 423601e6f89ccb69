// What the stopping rules know of a run: a few numbers for each iterate, and the sequences that
// Hämarik and Palm (2007) derive from them.

export type RegularizeMethod =
  'cgls' | 'cgme' | 'landweber' | 'implicit' | 'gmres' | 'rrgmres' | 'r3gmres';

/** Norms that belong to iterate n. */
export interface Figures {
  readonly residual: number;
  readonly solution: number;
  /** Of xₙ − xₙ₋₁, and of rₙ − rₙ₋₁. */
  readonly step: number;
  readonly change: number;
  /** Of Aᴴr − damp²·x, for the rules that need it. */
  readonly normal: number;
  /** For a descent method: the ρ of the next direction, and the length of the step just taken. */
  readonly rho?: number;
  readonly length?: number;
}

/** (Σ 1/term²)^−½, given its value without the term. */
function harmonic(before: number | undefined, term: number): number {
  return before === undefined ? term : (before * term) / (Math.hypot(before, term) || 1);
}

export class Trace {
  readonly figures: Figures[] = [];
  /** Harmonic sums up to n: of the residuals from 0, and of the changes and solutions from 1. */
  readonly residualSums: number[] = [];
  readonly changeSums: number[] = [];
  readonly solutionSums: number[] = [];
  /** γₙ, the slope at zero of the residual polynomial. Noise enters xₙ about √γₙ times magnified. */
  readonly gammas: number[] = [0];
  /** The error falls from n to n + 1 if the noise is below entry n. */
  readonly monotoneBounds: number[] = [];
  /** κ and the norm of the v for which the latest step was a multiple of Aᴴv. */
  private kappa = 0;
  private dual = 0;

  constructor(readonly method: RegularizeMethod) {}

  get last(): number {
    return this.figures.length - 1;
  }

  residual(n: number): number {
    return this.figures[n].residual;
  }

  add(latest: Figures): void {
    const n = this.figures.push(latest) - 1;
    const extend = (sums: number[], first: number, term: number): number =>
      sums.push(harmonic(n > first ? sums[n - 1] : undefined, term));
    extend(this.residualSums, 0, latest.residual);
    extend(this.changeSums, 1, latest.change);
    extend(this.solutionSums, 1, latest.solution);
    if (n === 0 || latest.length === undefined) return;

    const { rho = 0, residual } = this.figures[n - 1];
    const conjugate = n > 1 && this.method.startsWith('cg');
    const sigma = conjugate ? rho / (this.figures[n - 2].rho ?? 1) : 0;
    this.kappa = 1 + sigma * this.kappa;
    this.dual = Math.hypot(Math.sqrt(2 * this.kappa - 1) * residual, sigma * this.dual);
    this.gammas.push(this.gammas[n - 1] + latest.length * this.kappa);
    this.monotoneBounds.push(this.monotoneBound(residual, latest));
  }

  /** (rₙ + rₙ₊₁, z)/2‖z‖, where the step from n was Aᴴz. */
  private monotoneBound(before: number, { residual: after, change }: Figures): number {
    if (this.method === 'cgme') return this.residualSums[this.last - 1] / 2;
    const squares = before ** 2 + after ** 2;
    if (this.method === 'cgls') return (this.kappa * squares) / (2 * this.dual);
    const z = this.method === 'landweber' ? before : after;
    return (z + (squares - change ** 2) / (2 * z)) / 2;
  }
}
