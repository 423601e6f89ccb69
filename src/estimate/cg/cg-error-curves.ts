// The entry point for a study of CG: every estimate of its error, at every step of one run.
import { KrylovError } from '../../errors.js';
import type { Matrix, RealMatrix } from '../../matrix/linear-operator.js';
import {
  addScaled,
  largestPart,
  norm,
  type Numbers,
  realDot,
  scaled,
  unitScale,
  zeros,
} from '../../matrix/numbers.js';
import { requireHermitian } from '../../matrix/survey.js';
import {
  parseOptionalVector,
  parseVector,
  toVector,
  type Values,
  type Vector,
} from '../../matrix/values.js';
import { RHS_NORM } from '../../methods/round.js';
import { parseSystem, hasEntries } from '../../operators/system-matrix.js';
import {
  BOOLEAN,
  CHECKED_LATER,
  checkOptions,
  integer,
  oneOf,
  type Rules,
} from '../../option-checks.js';
import type { PreconditionerOption } from '../../preconditioners/spec.js';
import { DEVICE_RULES, RUN_RULES } from '../../problem/options.js';
import { unscaled } from '../../problem/scaling.js';
import type { DeviceOptions, Place, RunOptions } from '../../problem/types.js';
import { CG_DELAY, DEFAULT_CG_DELAY } from '../../stopping/cg-error.js';
import { EstimateProblem, withEstimateProblem } from '../estimate-problem.js';
import { type CgStep, curvesOf, type EstimateVariant } from './curves.js';
import { recordCg, stepFrom } from './recorded-cg.js';

export interface CgCurvesOptions
  extends DeviceOptions, Pick<RunOptions, 'x0' | 'signal' | 'onProgress'> {
  /**
   * The steps to take.
   * Default 100. The run ends sooner if its residual falls to the roundoff.
   */
  steps?: number;
  /** The later steps that each estimate waits for. Default 4. */
  delay?: number;
  /** The preconditioner of CG. Default 'none'. */
  preconditioner?: PreconditionerOption | 'auto';
  /** Keeps all residuals orthogonal, which imitates exact arithmetic. */
  reorthogonalize?: boolean;
  /**
   * The arithmetic on WebGPU.
   * Default 'extended'. Nothing corrects the run, so there is no 'mixed'.
   */
  precision?: 'f32' | 'extended';
}

/** Entry j of each curve is for the iterate after j steps. They end where rounding takes over. */
export interface CgCurves<X = Vector> extends Place {
  /** The last iterate. */
  x: X;
  /** The name of the preconditioner that was used. */
  preconditioner: string;
  /** The steps that were taken. */
  steps: number;
  /** ‖b − Ax‖₂/‖b‖₂, recomputed. */
  relativeResidual: number;
  /** The carried residual's, at the start and after each step. */
  history: number[];
  /** Lower bounds on the error: in the A-norm, relative to the solution's, and in the M-norm. */
  aNorm: number[];
  /** The lower bound in the A-norm, relative to the solution's A-norm. */
  relativeANorm: number[];
  /** A lower bound on the error in the preconditioner's norm. */
  mNorm: number[];
  /** The A-norm error from all later steps, and a lower bound on the solution's A-norm. */
  reconstructed: number[];
  /** A lower bound on the solution's A-norm. */
  solutionNorm: number;
  /** Equal to `aNorm` in exact arithmetic. An entry is negative where rounding has made its square so. */
  variants: Record<EstimateVariant, number[]>;
}

const RULES: Rules<CgCurvesOptions> = {
  steps: integer(1, 50_000),
  delay: CG_DELAY,
  preconditioner: CHECKED_LATER,
  reorthogonalize: BOOLEAN,
  x0: RUN_RULES.x0,
  signal: RUN_RULES.signal,
  onProgress: RUN_RULES.onProgress,
  ...DEVICE_RULES,
  precision: oneOf(['f32', 'extended']),
};

const MOST_KEPT = 4095;

/** Runs CG on a positive definite system for some steps, and estimates the error of each iterate. */
export function cgErrorCurves(
  A: RealMatrix,
  b: ArrayLike<number>,
  options?: CgCurvesOptions & { x0?: ArrayLike<number> },
): Promise<CgCurves<Float64Array>>;
export function cgErrorCurves(A: Matrix, b: Values, options?: CgCurvesOptions): Promise<CgCurves>;
export async function cgErrorCurves(
  A: Matrix,
  rhs: Values,
  given?: CgCurvesOptions,
): Promise<CgCurves> {
  const options = checkOptions(given, RULES, 'cgErrorCurves');
  const matrix = parseSystem(A);
  const vectors = [
    parseVector(rhs, 'b', matrix.rows),
    parseOptionalVector(options.x0, 'x0', matrix.rows) ?? zeros(matrix.rows, false),
  ];
  if (hasEntries(matrix)) requireHermitian(matrix, 'cgErrorCurves', 'Use dualNormRule.');
  const settings = { precision: 'extended' as const, ...options };
  return withEstimateProblem(matrix, settings, 'cg', { vectors }, async (problem) => {
    const [b, x0] = vectors.map((vector) => problem.adopt(vector));
    const residualOf = (x: Numbers): Promise<Numbers> => problem.product.residual(b, x);
    const r0 = await residualOf(x0);
    const [unit, bNorm] = [unitScale(norm(r0)) * RHS_NORM, norm(b) || 1];
    const run = await runCg(problem, scaled(r0, unit), options, unit * bNorm);
    const x = unscaled(run.correction, unit, 1 / problem.scale);
    addScaled(x, 1, x0);
    const r = await residualOf(x);
    const gap = scaled(r, unit);
    addScaled(gap, -1, run.residual);
    const residuals = [norm(r0) * unit, ...run.steps.map(({ residual }) => residual)];
    const sunk = residuals.findIndex((size) => size < norm(gap));

    addScaled(r0, 1, b);
    const opening = realDot(scaled(r0, unit), scaled(x0, unit, 1 / problem.scale));
    const curves = curvesOf(run.steps, options.delay ?? DEFAULT_CG_DELAY, opening);
    const energyUnit = Math.sqrt(problem.scale) / unit;
    const roots = (squares: readonly number[], factor: number = energyUnit): number[] =>
      squares
        .slice(0, sunk < 0 ? undefined : sunk)
        .map((square) => Math.sign(square) * Math.sqrt(Math.abs(square)) * factor);
    const { eta, mu, muStar, theta, thetaStar } = curves.variants;
    const preconditioner = problem.plan.preconditioner.type;
    return {
      x: toVector(x),
      steps: run.steps.length,
      relativeResidual: norm(r) / bNorm,
      history: residuals.map((size) => size / unit / bNorm),
      aNorm: roots(curves.energy),
      relativeANorm: roots(curves.relative, 1),
      mNorm: roots(
        curves.preconditioner,
        preconditioner === 'none' ? problem.scale / unit : energyUnit,
      ),
      reconstructed: roots(curves.reconstructed),
      solutionNorm: Math.sqrt(Math.max(0, curves.solution)) * energyUnit,
      variants: {
        eta: roots(eta),
        mu: roots(mu),
        muStar: roots(muStar),
        theta: roots(theta),
        thetaStar: roots(thetaStar),
      },
      preconditioner,
      ...problem.startingPlace(),
    };
  });
}

interface CgRun {
  readonly steps: CgStep[];
  readonly correction: Numbers;
  readonly residual: Numbers;
}

async function runCg(
  problem: EstimateProblem,
  start: Numbers,
  options: CgCurvesOptions,
  bNorm: number,
): Promise<CgRun> {
  const steps: CgStep[] = [];
  if (norm(start) === 0) return { steps, correction: start, residual: start };
  const { steps: wanted = 100, reorthogonalize } = options;
  const count = reorthogonalize ? Math.min(wanted, problem.rows, MOST_KEPT) : wanted;
  const declared = problem.declare(problem.startingPlace());
  const [x, r] = ['x', 'r'].map((label) => declared.space.block(label, problem.rows));
  const ring = recordCg(declared, x, r, reorthogonalize ? count : undefined);
  return problem.run(declared.space, async (loaded) => {
    const { machine } = loaded;
    machine.upload(r, start);
    ring.begin(machine);
    const run = problem.reporting(loaded, () => ({
      iteration: steps.length,
      residual: (steps.at(-1)?.residual ?? 0) / bNorm,
    }));
    await ring.advance(run, count, (row) => steps.push(stepFrom(row)));
    const [correction, residual] = await Promise.all(
      [x, r].map((block) => machine.download(block)),
    );
    if (
      steps.length > 0 &&
      steps.every(({ alpha, rho }) => alpha > 0 && rho > 0) &&
      largestPart(correction) < Infinity
    )
      return { steps, correction, residual };
    throw new KrylovError(
      'unsuitable-matrix',
      'cgErrorCurves needs a positive definite matrix and preconditioner, but CG met a direction in which one is not.',
    );
  });
}
