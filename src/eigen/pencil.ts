// K and M on the host, each scaled by a power of two, and the f64 test of their eigenpairs.
import { pencilEigen } from '../dense/hermitian-eigen.js';
import { Dense, range } from '../dense/matrix.js';
import { absoluteProduct, type Csr, scaledMatrix } from '../matrix/csr.js';
import { addScaled, norm, type Numbers, realDot, scaled, unitScale } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { extremesOf, rowSurvey } from '../matrix/survey.js';
import { hostProduct, scaledSystem, systemOperator } from '../operators/kinds.js';
import type { HostProduct } from '../operators/operator-kind.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { diagonalOperator, once, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import { rotated } from './host-blocks.js';
import type { MassFacts } from './mass.js';
import { FLOOR, MOST_ROUNDING, type Pair } from './search.js';
import { typicalSize } from './sizes.js';

/** The greater its merit is, the more an eigenvalue is wanted. */
export type Merit = (value: number) => number;

/** No entry of the scaled M is larger than this. */
const MOST_PENALTY = 1e18;

export class Pencil {
  /** Holds K as the caller gave it and the scaled M, unless either is an operator. */
  readonly stored: { readonly K: Csr; readonly M: Csr | undefined } | undefined;
  /** Gives a typical one of the `ratios`, which penalties and a few tiny masses do not sway. */
  readonly typical = once(() => typicalSize(this.ratios()) ?? 1);
  private readonly stiffness = once(() => scaledMatrix(this.stored!.K, this.problem.scale));

  private constructor(
    readonly problem: PreparedProblem,
    /** M has been multiplied by `massScale`. */
    readonly M: SystemMatrix | undefined,
    private readonly product: HostProduct | undefined,
    readonly massScale: number,
    readonly mass: MassFacts,
  ) {
    const K = problem.A;
    this.stored = hasEntries(K) && (!M || hasEntries(M)) ? { K, M } : undefined;
  }

  /** `survey` is called for an M that is stored. Any other is taken to be definite. */
  static async of(
    problem: PreparedProblem,
    given: SystemMatrix | undefined,
    survey?: (M: Csr) => Promise<MassFacts>,
  ): Promise<Pencil> {
    const product = given && hostProduct(given, problem.hardware);
    let size = (await product?.size()) ?? 1;
    // If a penalty in M set the scale, the largest eigenvalues would overflow in f32.
    if (given && hasEntries(given) && hasEntries(problem.A))
      size = Math.max(size / MOST_PENALTY, typicalSize(rowSurvey(given).maxima) ?? 0);
    // The scale is a power of four, so that the vectors are scaled exactly too.
    const massScale = unitScale(Math.sqrt(size)) ** 2;
    const M = given && scaledSystem(given, massScale);
    const mass = M && hasEntries(M) && survey ? await survey(M) : { rank: problem.rows };
    return new Pencil(problem, M, product, massScale, mass);
  }

  /** Gives the size of each row of K over that in M, which is about the eigenvalue of that unknown alone. */
  ratios(): Float64Array {
    if (!this.stored) return new Float64Array(0);
    const { K, M } = this.stored;
    const masses = M && rowSurvey(M).maxima;
    return rowSurvey(K).maxima.map((size, i) => (this.problem.scale * size) / (masses?.[i] ?? 1));
  }

  /** An eigenvalue of 1 in the caller's units has this size in the scaled pencil. */
  get unit(): number {
    return this.problem.scale / this.massScale;
  }

  /** Gives K − shift·M of a stored pencil, on one pattern for all shifts. */
  shifted(shift: number): Csr {
    const M = this.stored!.M ?? diagonalMatrix({ re: new Float64Array(this.problem.rows).fill(1) });
    return matrixSum(this.stiffness(), -shift, M);
  }

  massIn(space: Workspace): Operator | undefined {
    return this.M && systemOperator(space, this.M);
  }

  /**
   * Gives a definite inner product in which (K − σM)⁻¹M is Hermitian, once the rows without mass are
   * masked out of its results. Unseen by M, those would grow from step to step until they overflow.
   */
  metricIn(
    space: Workspace,
    M: Operator | undefined,
  ): { metric?: Operator | undefined; mask?: Operator } {
    const { K, M: mass } = this.stored!;
    const { stiffnessSign } = this.mass;
    if (stiffnessSign) {
      const scale = unitScale(typicalSize(rowSurvey(K).maxima)!);
      return { metric: systemOperator(space, scaledMatrix(K, stiffnessSign * scale)) };
    }
    const sums = mass && rowSurvey(mass).sums;
    if (!mass || !sums?.includes(0)) return { metric: M };
    const [massless, mask] = [1, 0].map((flag) => ({
      re: sums.map((sum) => (sum === 0 ? flag : 1 - flag)),
    }));
    return {
      metric: systemOperator(space, matrixSum(mass, 1, diagonalMatrix(massless))),
      mask: diagonalOperator(space, mask),
    };
  }

  /** Gives the two projections of K and M in the order that puts the inner product last. */
  metricLast([H, G]: readonly Dense[]): [Dense, Dense] {
    const { stiffnessSign } = this.mass;
    return stiffnessSign ? [G, Dense.from(H.rows, H.cols, scaled(H, stiffnessSign))] : [H, G];
  }

  async weigh(x: Numbers): Promise<Numbers> {
    return this.product ? scaled(await this.product.multiply(x), this.massScale) : x;
  }

  release(): void {
    this.product?.release();
  }

  /** Gives the best pairs in the span of the vectors, with |vᴴMv| = 1 and the most wanted first. */
  async pairs(candidates: readonly Numbers[], merit: Merit): Promise<Pair[]> {
    let vectors = candidates;
    for (let pass = 0, skew = true; skew && pass < 3 && vectors.length > 0; pass++) {
      vectors = await rotated(vectors, await this.images(vectors), (projections) => {
        const [H, G] = this.metricLast(projections);
        const all = range(0, G.rows);
        const cosine = (i: number, j: number): number =>
          Math.hypot(...G.at(i, j)) / Math.sqrt(G.at(i, i)[0] * G.at(j, j)[0]);
        // One pass leaves an error of the roundoff times the condition of G.
        skew = all.some((i) => all.reduce((sum, j) => sum + cosine(i, j), -1) > 0.5);
        return pencilEigen(H, G, 1e-14).vectors;
      });
    }
    const [images, weighted] = await this.images(vectors);
    const pairs = vectors.map((vector, j) => this.measured(vector, images[j], weighted[j]));
    const largest = Math.max(...pairs.map(({ value }) => Math.abs(value)));
    // The vectors are combinations of one another, so each has the rounding of all.
    const rounding = Math.max(...pairs.map((pair) => pair.rounding!));
    return pairs
      .map((pair) => ({
        ...pair,
        terms: termsOf(this.problem, pair.vector, largest * pair.weight!),
        rounding: Math.min(rounding, MOST_ROUNDING * Math.abs(pair.value) * pair.weight!),
      }))
      .toSorted((a, b) => merit(b.value) - merit(a.value));
  }

  /** `image` is K times the vector, and `weighted` is M times it. */
  private measured(vector: Numbers, image: Numbers, weighted: Numbers): Pair {
    const { M } = this;
    const mass = this.mass.stiffnessSign ? realDot(vector, weighted) : 1;
    const value = realDot(vector, image) / mass;
    const scale = 1 / Math.sqrt(Math.abs(mass));
    addScaled(image, -value, weighted);
    const weight = scale * norm(weighted);
    const terms = M && hasEntries(M) ? scale * norm(absoluteProduct(M, vector)) : 0;
    return {
      value,
      vector: scaled(vector, scale),
      residual: scale * norm(image),
      weight,
      rounding: FLOOR.double * Math.abs(value) * terms,
    };
  }

  private async images(vectors: readonly Numbers[]): Promise<Numbers[][]> {
    const [images, weighted]: Numbers[][] = [[], []];
    for (const vector of vectors) {
      images.push(await this.problem.multiply(vector));
      weighted.push(await this.weigh(vector));
    }
    return [images, weighted];
  }
}

/** Gives ‖|A|·|v|‖, in which a heavy row counts only as far as v reaches it. It is at least `least`. */
export function termsOf(
  { A, scale }: Pick<PreparedProblem, 'A' | 'scale'>,
  vector: Numbers,
  least: number,
): number | undefined {
  if (!hasEntries(A)) return undefined;
  const [lightest] = extremesOf(rowSurvey(A).sums);
  const own = Math.max(
    norm(absoluteProduct(A, vector)),
    lightest < Infinity ? lightest * norm(vector) : 0,
  );
  return Math.max(scale * own, least);
}
