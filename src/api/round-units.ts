// The scaling between a caller's residuals and those that a method sees in one round.
import { norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import { type BlockTraits, isResidual, RHS_NORM, type Round } from '../methods/method.js';
import type { Request } from './engine.js';
import type { Prepared } from './plan.js';

/** A Frobenius target is at most this much stricter than equal columns need. */
const FROBENIUS_MARGIN = 4;

export class RoundUnits {
  /** The right-hand sides for the method. */
  readonly residuals: Numbers[];
  private readonly scales: number[];
  /** The method's residual norms are taken to keep this ratio to the caller's. */
  private readonly ratios: number[];

  constructor(
    private readonly prepared: Prepared,
    private readonly request: Request,
    private readonly traits: BlockTraits = {},
  ) {
    const inner = request.systems.map(({ r }) => prepared.toInner(r));
    const norms = inner.map(norm);
    this.scales = norms.map((size) => unitScale(traits.sharedScale ? Math.max(...norms) : size));
    this.ratios = norms.map((size, j) => this.scales[j] * (size / norm(request.systems[j].r)));
    this.residuals = inner.map((residual, j) => scaled(residual, this.scales[j], RHS_NORM));
  }

  toCaller(correction: Numbers, j: number): Numbers {
    const { prepared, scales } = this;
    return prepared.toOuter(scaled(correction, 1 / RHS_NORM, prepared.scale / scales[j]));
  }

  /** The round for a method that is given the columns `chosen`, and has room for `width`. */
  round(
    chosen: readonly number[],
    width: number,
    roundoff: number,
  ): Pick<Round, 'targets' | 'origins' | 'addStep' | 'trace'> {
    const { request, ratios, scales, traits } = this;
    const toCaller = (size: number, j: number): number => size / RHS_NORM / ratios[j];
    // A column too small for the shared scale is left to a later round.
    const floor = traits.sharedScale && !request.exhaustive ? roundoff * RHS_NORM : 0;
    const targets = chosen.map((j) => Math.max(floor, request.targets[j] * ratios[j] * RHS_NORM));
    const common = {
      origins: chosen.map((j) => ({
        ...request.systems[j],
        residualUnit: toCaller(1, j),
        solutionUnit: this.prepared.scale / scales[j] / RHS_NORM,
      })),
      trace: (name: string, value: number) =>
        request.trace(name, isResidual(name) ? toCaller(value, 0) : value),
    };
    if (!traits.frobenius) {
      return {
        ...common,
        targets: Array.from({ length: width }, (_, j) => targets[j] ?? Infinity),
        addStep: (sizes) => request.addStep(chosen.map((j) => sizes[j] && toCaller(sizes[j], j))),
      };
    }
    const start = Math.hypot(...chosen.map((j) => norm(this.residuals[j])));
    const norms = request.systems.map(({ r }) => norm(r));
    const even = Math.hypot(...targets) / Math.sqrt(targets.length);
    return {
      ...common,
      targets: [Math.max(Math.min(...targets), even / FROBENIUS_MARGIN)],
      addStep: ([size = 0]) => request.addStep(norms.map((own) => own * (size / start))),
    };
  }
}
