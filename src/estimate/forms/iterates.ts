// What the host knows, in f64, about guesses x and y for A·x = b and Aᴴ·y = c.
import { adjointProduct } from '../../api/adjoint-product.js';
import type { HostProduct } from '../../api/system-matrix.js';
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
import type { ScaledSystem } from '../scaled-system.js';

/** The primal or the dual system. */
export interface Side {
  readonly solution: Numbers;
  readonly residual: Numbers;
  readonly norm: number;
  readonly relative: number;
  /** Whether the residual is as small as rounding lets it be. */
  readonly solved: boolean;
}

export interface Iterates {
  readonly primal: Side;
  readonly dual: Side;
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
  products = 0;
  private adjointProduct: HostProduct | undefined;

  constructor(
    private readonly system: ScaledSystem,
    readonly sides: { readonly b: Numbers; readonly c: Numbers },
  ) {}

  async start(x0: Numbers | undefined, y0: Numbers | undefined): Promise<Iterates> {
    const from = async (guess: Numbers | undefined, dual: boolean): Promise<Side> => {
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
    const direction = randomNumbers(this.system.A.rows, Boolean(this.sides.b.im), seed);
    const gain = this.system.scale * norm(await this.system.product.multiply(direction));
    this.products++;
    const { operator } = this.system.A.free ?? {};
    const movable =
      operator && !operator[adjointName(operator)] ? [from.primal] : [from.primal, from.dual];
    return this.corrected(
      from,
      movable.map((side) => scaled(direction, (DISPLACEMENT * side.norm) / gain)),
    );
  }

  /** The size of the rounding error in `value`, whose many parts partly cancel. */
  noise({ primal: { solution: x }, dual: { solution: y } }: Iterates): number {
    const inResidual = this.system.A.free
      ? this.system.product.noise(x) * largestPart(y)
      : F64_ROUNDOFF * norm(entrywise(y, absoluteProduct(this.system.A, x)));
    const inSum = F64_ROUNDOFF * x.re.length * norm(entrywise(this.sides.c, x));
    return this.system.scale * inResidual + inSum;
  }

  release(): void {
    this.adjointProduct?.release();
  }

  private async side(solution: Numbers, dual: boolean): Promise<Side> {
    const rhs = dual ? this.sides.c : this.sides.b;
    const residual = copyOf(rhs);
    let noise = 0;
    if (largestPart(solution) > 0) {
      const product = dual
        ? (this.adjointProduct ??= dualProduct(this.system))
        : this.system.product;
      addScaled(residual, -this.system.scale, await product.multiply(solution));
      noise = Math.min(LARGEST_NOISE, 4 * this.system.scale * product.noise(solution));
      this.products++;
    }
    const size = norm(residual);
    return {
      solution,
      residual,
      norm: size,
      relative: size / (norm(rhs) || 1),
      solved: size <= noise,
    };
  }

  private pair(primal: Side, dual: Side): Iterates {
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

function dualProduct({ A, placement }: ScaledSystem): HostProduct {
  const operator = A.free?.operator;
  if (operator && !operator[adjointName(operator)])
    throw new KrylovError(
      'invalid-matrix',
      `The dual system needs the operator's ${adjointName(operator)} function, which it lacks.`,
    );
  return adjointProduct(A, placement, operator?.apply !== undefined);
}
