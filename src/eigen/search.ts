// Every search for eigenvalues or singular values keeps its pairs, its steps and its verdict here, and
// runs a restarted process in rounds. In mixed precision the first round is in f32, and float pairs
// take over from its vectors if the tolerance asks for more.
import type { Complex } from '../dense/complex.js';
import { type Dense, range } from '../dense/matrix.js';
import { ThickRestart } from '../drivers/thick-restart.js';
import { addScaled, norm, type Numbers, randomNumbers, scaled, zeros } from '../matrix/numbers.js';
import type { SpectralProcess, SpectralShape } from '../methods/spectral/process.js';
import type { EigenMethod, EigenPlan } from '../planner/eigen-plans.js';
import type { Attempter, Conclusion } from '../problem/escalation.js';
import type { StopRule } from '../problem/options.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import type { Precision, Place } from '../problem/types.js';
import type { Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { SearchSize } from './options.js';
import type { EigenReport } from './types.js';

/** A value and a vector that the host has measured in f64, in the units of the scaled matrix. */
export interface Pair {
  readonly value: number;
  readonly vector: Numbers;
  readonly residual: number;
  /** The norm of M·v, if there is an M. */
  readonly weight?: number;
  /** The size of the terms that cancel in the residual, if that is known to be less than ‖A‖. */
  readonly terms?: number | undefined;
  /** The residual that rounding may leave in λ·M·v, where large terms cancel if M is a stiffness. */
  readonly rounding?: number;
}

/** Its `value` is the modulus. Its `vector` is a Schur vector, from which a search can go on. */
export interface SchurPair extends Pair {
  readonly eigenvalue: Complex;
  readonly eigenvector: Dense;
}

/** The process that a restarted search runs, and how the host confirms what it finds. */
export interface SearchMethod<Found> {
  readonly productsPerVector: number;
  /** The process runs on an inverse, so its values say nothing of ‖A‖. */
  readonly inverted?: boolean;
  /** After so many steps the caller would rather try something else. */
  readonly patience?: number | undefined;
  process(space: Workspace, A: Operator, shape: SpectralShape): SpectralProcess;
  /** Gives the best pairs in the span of the vectors, with the most wanted first. */
  confirm(vectors: readonly Numbers[]): Promise<Found[]>;
}

export type Reason = EigenReport['reason'];

/** Residuals below this share of their terms always count as converged, or a zero value never could. */
export const FLOOR = { f32: 1e-5, double: 1e-12 };
/** Rounding in λ·M·v, or in f32, excuses a residual up to this share of that product. */
export const MOST_ROUNDING = 1e-2;
/** The estimates must beat the tolerance by this much, to leave room for rounding. */
export const MARGIN = 0.25;
export const ROUNDS_PER_PRECISION = 3;
/** So much noise is added to a caller's starting vectors, which lets a search find what they lack. */
const STARTING_NOISE = 1e-8;

export class Search<Found extends Pair> {
  found: Found[] = [];
  iterations = 0;
  /** This estimates ‖A‖ from below. */
  matrixNorm = 0;
  readonly rule: StopRule;
  private readonly attempts: EigenReport['attempts'] = [];
  private last: (Conclusion<Reason> & { method: EigenMethod }) | undefined;

  constructor(
    readonly problem: PreparedProblem,
    private readonly asked: Precision | undefined,
    private readonly x0: readonly Numbers[] = [],
    /** A residual of 1 in the caller's units has this size in the scaled problem. */
    private readonly unit: number = problem.scale,
  ) {
    this.rule = problem.stopRule(Math.min(problem.rows, problem.cols), false);
  }

  get floor(): number {
    return [this.asked, this.problem.startingPlace().precision].includes('f32')
      ? FLOOR.f32
      : FLOOR.double;
  }

  get stepsLeft(): number {
    return this.rule.maxIterations - this.iterations;
  }

  /** Gives the vectors found so far, or else the caller's. */
  get guesses(): Numbers[] {
    if (this.found.length > 0) return this.found.map(({ vector }) => vector);
    return this.x0.map((vector, j) => {
      const guess = scaled(
        randomNumbers(vector.re.length, this.problem.complex, j),
        STARTING_NOISE / Math.sqrt(vector.re.length),
      );
      addScaled(guess, 1 / (norm(vector) || 1), vector);
      return guess;
    });
  }

  /** Gives the residual norm at which a pair has converged. */
  tolerance(
    {
      value,
      weight = 1,
      terms = this.matrixNorm * weight,
      rounding = 0,
    }: Omit<Pair, 'vector' | 'residual'>,
    floor: number = this.floor,
  ): number {
    const { rtol, atol } = this.rule;
    return Math.max(rtol * Math.abs(value) * weight, atol * this.unit, floor * terms, rounding);
  }

  accepts(count: number): boolean {
    const wanted = this.found.slice(0, count);
    return wanted.length === count && wanted.every((pair) => pair.residual <= this.tolerance(pair));
  }

  report(steps: number, residual: number): void {
    this.rule.onProgress?.({ iteration: this.iterations + steps, residual });
  }

  /** Takes one plan through the precisions. Tells whether another could still help. */
  async try(plan: EigenPlan, attempt: Attempter<Reason>): Promise<boolean> {
    const { method } = plan;
    this.last = { method, ...(await this.problem.escalate(attempt, () => this.iterations, plan)) };
    this.attempts.push(...this.last.attempts.map((one) => ({ method, ...one })));
    return !this.last.converged && this.stepsLeft > 0;
  }

  /** Reports on the search and its first `count` pairs. */
  summary(count: number): EigenReport {
    const residuals = this.found.slice(0, count).map(({ residual }) => residual / this.unit);
    return {
      ...this.last!,
      attempts: this.attempts,
      residuals,
      iterations: this.iterations,
      matvecs: this.problem.products,
    };
  }

  /** Runs a restarted process in rounds, until the host confirms what it found. */
  restart(
    { k, blockSize: width, basisSize }: SearchSize,
    method: SearchMethod<Found>,
    place: Place,
  ): Promise<Reason | 'rounding'> {
    const { problem } = this;
    const { inverted, patience = Infinity } = method;
    const [rows, cols] = [
      Math.max(problem.rows, problem.cols),
      Math.min(problem.rows, problem.cols),
    ];
    const length = Math.ceil(Math.min(basisSize, cols + 2 * width) / width);
    const { space, A } = problem.workspace(place);
    const driver = new ThickRestart(
      space,
      method.process(space, A, { rows, cols, width, length }),
      k,
    );
    const mixed = place.precision === 'mixed';
    const floor = mixed ? FLOOR.f32 : this.floor;
    return problem.run(space, async (run) => {
      for (let round = 0; round < (mixed ? 1 : ROUNDS_PER_PRECISION); round++) {
        let size = 0;
        const least = Math.min(
          ...this.found.map(({ terms = Infinity, weight = 1 }) => terms / weight),
        );
        const { vectors, steps, complete } = await driver.run({
          ...run,
          maxSteps: Math.min(this.stepsLeft, patience),
          start: startingBlock(this.guesses, width, cols, problem.complex),
          tolerance: (value, largest) => {
            size = Math.max(size, largest);
            if (inverted)
              return (MARGIN / 100 ** round) * Math.max(this.rule.rtol, floor) * Math.abs(value);
            this.matrixNorm = Math.max(this.matrixNorm, largest);
            return (
              (MARGIN / 10 ** round) *
              this.tolerance({ value, terms: Math.min(least, this.matrixNorm) }, floor)
            );
          },
          afterBatch() {},
          afterCycle: (taken, worst) =>
            this.report(taken, worst / ((!inverted && problem.norm) || size || 1)),
        });
        this.iterations += steps;
        problem.products += method.productsPerVector * steps * width;
        this.found = await method.confirm(vectors);
        if (complete && this.accepts(k)) return 'converged';
        if (this.stepsLeft === 0 || !complete) return 'max-iterations';
      }
      return 'rounding';
    });
  }
}

/** The first block is random. Later ones hold sums of the vectors found, with neighbours in different columns. */
function startingBlock(
  found: readonly Numbers[],
  width: number,
  rows: number,
  complex: boolean,
): Numbers[] {
  return range(0, width).map((column) => {
    if (column >= found.length) return randomNumbers(rows, complex, column);
    const sum = zeros(rows, complex);
    for (let i = column; i < found.length; i += width) addScaled(sum, 1, found[i]);
    return sum;
  });
}
