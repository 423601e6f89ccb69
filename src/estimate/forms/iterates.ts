// What the host knows, in f64, about guesses x and y for A·x = b and Aᴴ·y = c.
import { add, type Complex } from '../../dense/complex.js';
import { innerProduct } from '../../dense/matrix.js';
import { KrylovError } from '../../errors.js';
import { absoluteProduct } from '../../matrix/csr.js';
import type { LinearOperator } from '../../matrix/linear-operator.js';
import {
  addScaled,
  asComplex,
  copyOf,
  entrywise,
  F64_ROUNDOFF,
  largestPart,
  norm,
  type Numbers,
  randomNumbers,
  scaled,
  zeros,
} from '../../matrix/numbers.js';
import { callersOperator, hasEntries } from '../../operators/system-matrix.js';
import type { EstimateProblem } from '../estimate-problem.js';

/** The primal or the dual system. */
export interface SystemIterate {
  readonly solution: Numbers;
  readonly residual: Numbers;
  readonly norm: number;
  readonly relative: number;
  /** Whether the residual is as small as rounding lets it be. */
  readonly solved: boolean;
}

export interface Iterates {
  readonly primal: SystemIterate;
  readonly dual: SystemIterate;
  /** cᴴx and yᴴb */
  readonly primalValue: Complex;
  readonly dualValue: Complex;
  /** yᴴr and sᴴx */
  readonly eta: Complex;
  readonly dualEta: Complex;
  /** cᴴx + yᴴr, which errs by sᴴA⁻¹r: the product of two small quantities. */
  readonly value: Complex;
}

/** A guess with a larger relative residual is worse than none, and would not fit f32. */
const USELESS_GUESS = 1e8;
/** Noise that is larger comes from a solution that has blown up. */
const LARGEST_NOISE = 1e-4;
/** What a displacement adds to a residual, as a multiple of it. */
const DISPLACEMENT = 2;

const dot = (x: Numbers, y: Numbers): Complex => {
  const [left, right] = [x, y].map((values) => ({ re: values.re, im: asComplex(values).im! }));
  return innerProduct(left, right);
};

export const meanResidual = ({ primal, dual }: Iterates): number =>
  Math.sqrt(primal.relative * dual.relative);

export class IterateMeter {
  constructor(
    private readonly problem: EstimateProblem,
    readonly sides: { readonly b: Numbers; readonly c: Numbers },
  ) {}

  async start(x0: Numbers | undefined, y0: Numbers | undefined): Promise<Iterates> {
    const from = async (guess: Numbers | undefined, dual: boolean): Promise<SystemIterate> => {
      const rhs = dual ? this.sides.c : this.sides.b;
      const side = guess && norm(rhs) > 0 ? await this.side(guess, dual) : undefined;
      if (side && side.relative < USELESS_GUESS) return side;
      return this.side(zeros(rhs.re.length, Boolean(rhs.im)), dual);
    };
    return this.pair(await from(x0, false), await from(y0, true));
  }

  /** Adds corrections, unless the result would not be finite. */
  async corrected(from: Iterates, corrections: readonly Numbers[]): Promise<Iterates> {
    const sides = [from.primal, from.dual];
    for (const [index, correction] of corrections.entries()) {
      if (!Number.isFinite(largestPart(correction))) return from;
      const solution = copyOf(sides[index].solution);
      addScaled(solution, 1, correction);
      sides[index] = await this.side(solution, index === 1);
    }
    return Number.isFinite(sides[0].norm + sides[1].norm) ? this.pair(sides[0], sides[1]) : from;
  }

  /**
   * Moves x and y along one random vector, so that both residuals are dense and alike. BiCG fails
   * when they are orthogonal, or when one sees only part of the spectrum, as a point value does.
   */
  async displaced(from: Iterates, seed: number): Promise<Iterates> {
    const direction = randomNumbers(this.problem.A.rows, Boolean(this.sides.b.im), seed);
    const gain = norm(await this.problem.multiply(direction));
    const operator = callersOperator(this.problem.A);
    const movable =
      operator && !operator[adjointName(operator)] ? [from.primal] : [from.primal, from.dual];
    return this.corrected(
      from,
      movable.map((side) => scaled(direction, (DISPLACEMENT * side.norm) / gain)),
    );
  }

  /** The size of the rounding error in `value`, whose many parts partly cancel. */
  noise({ primal: { solution: x }, dual: { solution: y } }: Iterates): number {
    const inResidual = !hasEntries(this.problem.A)
      ? this.problem.product.noise(x) * largestPart(y)
      : F64_ROUNDOFF * norm(entrywise(y, absoluteProduct(this.problem.A, x)));
    const inSum = F64_ROUNDOFF * x.re.length * norm(entrywise(this.sides.c, x));
    return this.problem.scale * inResidual + inSum;
  }

  private async side(solution: Numbers, dual: boolean): Promise<SystemIterate> {
    const rhs = dual ? this.sides.c : this.sides.b;
    const { problem } = this;
    const moved = largestPart(solution) > 0;
    if (dual && moved) requireAdjoint(callersOperator(problem.A));
    const residual = await problem.residual(rhs, solution, dual);
    const rounding = moved ? (dual ? problem.adjointProduct : problem.product).noise(solution) : 0;
    const noise = Math.min(LARGEST_NOISE, 4 * problem.scale * rounding);
    const size = norm(residual);
    return {
      solution,
      residual,
      norm: size,
      relative: size / (norm(rhs) || 1),
      solved: size <= noise,
    };
  }

  private pair(primal: SystemIterate, dual: SystemIterate): Iterates {
    const [primalValue, eta] = [
      dot(this.sides.c, primal.solution),
      dot(dual.solution, primal.residual),
    ];
    return {
      primal,
      dual,
      primalValue,
      dualValue: dot(dual.solution, this.sides.b),
      eta,
      dualEta: dot(dual.residual, primal.solution),
      value: add(primalValue, eta),
    };
  }
}

/** Aᴴ·y has to be known as precisely as A·x. */
function adjointName(operator: LinearOperator): 'applyAdjoint' | 'encodeAdjoint' {
  return operator.apply ? 'applyAdjoint' : 'encodeAdjoint';
}

function requireAdjoint(operator: LinearOperator | undefined): void {
  if (operator && !operator[adjointName(operator)])
    throw new KrylovError(
      'invalid-matrix',
      `The dual problem needs the operator's ${adjointName(operator)} function, which it lacks.`,
    );
}
