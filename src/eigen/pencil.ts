// K and M on the host, each scaled by a power of two, and the f64 test of their eigenpairs.
import { pencilEigen } from '../dense/hermitian-eigen.js';
import { range } from '../dense/matrix.js';
import { absoluteProduct, type Csr, scaledMatrix } from '../matrix/csr.js';
import { addScaled, norm, type Numbers, realDot, scaled, unitScale } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { extremesOf, rowSurvey, sampledRows } from '../matrix/survey.js';
import { hostProduct, scaledSystem, systemOperator } from '../operators/kinds.js';
import type { HostProduct } from '../operators/operator-kind.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { once, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import { rotated } from './host-blocks.js';
import type { Pair } from './search.js';

/** The greater its merit is, the more an eigenvalue is wanted. */
export type Merit = (value: number) => number;

export class Pencil {
  /** M has been multiplied by `massScale`. */
  readonly M: SystemMatrix | undefined;
  /** Holds K as the caller gave it and the scaled M, unless either is an operator. */
  readonly stored: { readonly K: Csr; readonly M: Csr | undefined } | undefined;
  /** Gives a typical ratio of the diagonals, which penalties and tiny masses do not sway. */
  readonly typical: () => number;
  private readonly stiffness = once(() => scaledMatrix(this.stored!.K, this.problem.scale));

  private constructor(
    readonly problem: PreparedProblem,
    given: SystemMatrix | undefined,
    private readonly product: HostProduct | undefined,
    readonly massScale: number,
  ) {
    const [K, M] = [problem.A, given && scaledSystem(given, massScale)];
    this.M = M;
    this.stored = hasEntries(K) && (!M || hasEntries(M)) ? { K, M } : undefined;
    this.typical = once(() => {
      if (!this.stored) return 1;
      const masses = this.stored.M && rowSurvey(this.stored.M).diagonal;
      const { maxima } = rowSurvey(this.stored.K);
      const ratios = sampledRows(problem.rows).map(
        (i) => (problem.scale * maxima[i]) / (masses?.[i] ?? 1),
      );
      const finite = ratios
        .filter((ratio) => ratio > 0 && ratio < Infinity)
        .toSorted((a, b) => a - b);
      return finite[Math.floor(finite.length / 4)] ?? 1;
    });
  }

  static async of(problem: PreparedProblem, M: SystemMatrix | undefined): Promise<Pencil> {
    const product = M && hostProduct(M, problem.hardware);
    // The scale is a power of four, so that the vectors are scaled exactly too.
    return new Pencil(
      problem,
      M,
      product,
      product ? unitScale(Math.sqrt(await product.size())) ** 2 : 1,
    );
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

  async weigh(x: Numbers): Promise<Numbers> {
    return this.product ? scaled(await this.product.multiply(x), this.massScale) : x;
  }

  release(): void {
    this.product?.release();
  }

  /** Gives the best pairs in the span of the vectors, M-orthonormal and most wanted first. */
  async pairs(candidates: readonly Numbers[], merit: Merit): Promise<Pair[]> {
    let vectors = candidates;
    for (let pass = 0, skew = true; skew && pass < 3 && vectors.length > 0; pass++) {
      vectors = await rotated(vectors, await this.images(vectors), ([H, G]) => {
        const all = range(0, G.rows);
        const cosine = (i: number, j: number): number =>
          Math.hypot(...G.at(i, j)) / Math.sqrt(G.at(i, i)[0] * G.at(j, j)[0]);
        // One pass leaves an error of the roundoff times the condition of G.
        skew = all.some((i) => all.reduce((sum, j) => sum + cosine(i, j), -1) > 0.5);
        return pencilEigen(H, G, 1e-14).vectors;
      });
    }
    const [images, weighted] = await this.images(vectors);
    const values = vectors.map((vector, j) => realDot(vector, images[j]));
    const pairs = vectors.map((vector, j): Pair => {
      addScaled(images[j], -values[j], weighted[j]);
      return { value: values[j], vector, residual: norm(images[j]), weight: norm(weighted[j]) };
    });
    const largest = Math.max(...values.map(Math.abs));
    return pairs
      .map((pair) => ({
        ...pair,
        terms: termsOf(this.problem, pair.vector, largest * pair.weight!),
      }))
      .toSorted((a, b) => merit(b.value) - merit(a.value));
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
