// The scaling between a caller's residuals and those that a method sees in one round.
import type { BlockTraits } from '../drivers/method-entry.js';
import { norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import { isResidual, type Origin, RHS_NORM, type Round } from '../methods/round.js';
import type { ScaledSystem } from '../problem/prepared-problem.js';

/** A Frobenius target is at most this much stricter than equal columns need. */
const FROBENIUS_MARGIN = 4;

/** A round in the caller's units. There may be fewer systems than the method has columns. */
export interface CallersRound extends Omit<Round, 'machine' | 'pacer' | 'origins' | 'afterBatch'> {
  readonly systems: readonly Pick<Origin, 'b' | 'x' | 'r'>[];
  /** `fetch` reads the corrections found so far without holding up the round. */
  afterBatch(fetch: () => Promise<Numbers[]>): void;
}

interface RoundUnits {
  /** The right-hand sides for the method. */
  readonly residuals: Numbers[];
  toCaller(correction: Numbers, j: number): Numbers;
  /** The round for a method that is given the columns `chosen`, and has room for `width`. */
  round(
    chosen: readonly number[],
    width: number,
    roundoff: number,
  ): Pick<Round, 'targets' | 'origins' | 'addStep' | 'trace'>;
}

export function roundUnits(
  system: ScaledSystem,
  request: CallersRound,
  traits: BlockTraits = {},
): RoundUnits {
  const inner = request.systems.map(({ r }) => system.toInner(r));
  const sizes = inner.map(norm);
  const norms = request.systems.map(({ r }, j) => (r === inner[j] ? sizes[j] : norm(r)));
  const scales = sizes.map((size) => unitScale(traits.sharedScale ? Math.max(...sizes) : size));
  // The method's residual norms are taken to keep this ratio to the caller's.
  const ratios = sizes.map((size, j) => scales[j] * (size / norms[j]));
  const residuals = inner.map((residual, j) => scaled(residual, scales[j], RHS_NORM));
  const inCallers = (size: number, j: number): number => size / RHS_NORM / ratios[j];
  return {
    residuals,
    toCaller: (correction, j) =>
      system.toOuter(scaled(correction, 1 / RHS_NORM, system.scale / scales[j])),
    round(chosen, width, roundoff) {
      // A column too small for the shared scale is left to a later round.
      const floor = traits.sharedScale && !request.exhaustive ? roundoff * RHS_NORM : 0;
      const targets = chosen.map((j) => Math.max(floor, request.targets[j] * ratios[j] * RHS_NORM));
      const common = {
        origins: chosen.map((j) => ({
          ...request.systems[j],
          residualUnit: inCallers(1, j),
          solutionUnit: system.scale / scales[j] / RHS_NORM,
        })),
        trace: (name: string, value: number) =>
          request.trace(name, isResidual(name) ? inCallers(value, 0) : value),
      };
      if (!traits.frobenius) {
        return {
          ...common,
          targets: Array.from({ length: width }, (_, j) => targets[j] ?? Infinity),
          addStep: (own) =>
            request.addStep(chosen.map((j) => (own[j] ? inCallers(own[j], j) : own[j]))),
        };
      }
      const start = Math.hypot(...chosen.map((j) => norm(residuals[j])));
      const even = Math.hypot(...targets) / Math.sqrt(targets.length);
      return {
        ...common,
        targets: [Math.max(Math.min(...targets), even / FROBENIUS_MARGIN)],
        addStep: ([size = 0]) => request.addStep(norms.map((own) => own * (size / start))),
      };
    },
  };
}
