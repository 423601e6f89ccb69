// The two-sided Lanczos process on A·M⁻¹, with three terms or with two coupled ones (BiCV).
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { TridiagonalColumn } from '../hermitian/tridiagonal-minimizer.js';
import { blocksLike, preconditioned, type System } from '../system.js';
import { adjointSystem, DualBasis } from './dual-basis.js';
import { obliqueDot } from './shadow.js';

/** Why a process cannot take another step. */
const Obstacle = { none: 0, lanczos: 1, pivot: 2 } as const;

export interface TwoSidedProcess {
  /** Filled before `start`. */
  readonly shadow: Block;
  /** The latest right and left basis vectors. */
  readonly v: Block;
  readonly w: Block;
  /** Free between `expand` and `shift`. */
  readonly spare: Block;
  readonly obstacle: Scalar;
  /** Starts from r, and gives its length. */
  start(step: Step): Scalar;
  expand(step: Step): TridiagonalColumn;
  /** Makes the rest of the column the next basis vector. */
  shift(step: Step, column: TridiagonalColumn): void;
}

/** Each v has length 1, or if `classical`, it shares the scaling equally with its w. */
export function twoSidedLanczos(system: System, r: Block, classical: boolean): TwoSidedProcess {
  const { space, A } = system;
  const [v, vOld, rest] = blocksLike(space, r, 'v', 'previous v', 'next v');
  const dual = new DualBasis(system, r);
  const precondition = preconditioned(system, r);
  const pairing = space.register();
  return {
    shadow: dual.shadow,
    v,
    w: dual.w,
    spare: vOld,
    obstacle: dual.broken,

    start(step) {
      const length = step.norm(r);
      step.sum(v, [length.inverseOrZero(), r]);
      step.zero(vOld);
      dual.start(step, v);
      return length;
    },

    expand(step) {
      const z = precondition(step, v);
      step.apply(rest, A, z);
      const diagonal = step.dot(dual.w, rest);
      step.sum(rest, [1, rest], [diagonal.neg(), v], [dual.above.neg(), vOld]);
      step.assign(pairing, dual.expand(step, diagonal, rest));
      const length = step.norm(rest);
      // After a breakdown the classical scale is zero, which would claim an exact solution.
      const below = classical ? dual.broken.select(length, pairing.abs().sqrt()) : length;
      return { above: dual.above, diagonal, below, z, rest };
    },

    shift(step, { below }) {
      step.copy(vOld, v);
      step.sum(v, [below.inverseOrZero(), rest]);
      dual.shift(step, pairing.divOrZero(below), below);
    },
  };
}

/**
 * BiCV (Tichý 2002): A·P = V·L with L lower bidiagonal, and V = P·U. `coupling` is the latest
 * superdiagonal entry of U. Two short recurrences lose less to rounding than one of three terms,
 * but they need the pivots of T to be nonzero.
 */
export function coupledLanczos(system: System, r: Block): TwoSidedProcess & { coupling: Scalar } {
  const { space, A } = system;
  const [v, w, p, q] = blocksLike(space, r, 'v', 'w', 'p', 'q');
  const [shadow, rest] = blocksLike(space, r, 'shadow', 'next v');
  const [pairing, coupling, obstacle, singular] = space.registers(4);
  const adjoint = adjointSystem(system);
  const [precondition, preconditionLeft] = [preconditioned(system, r), preconditioned(adjoint, r)];

  const pair = (step: Step): Scalar => {
    const { product, vanishes } = obliqueDot(step, space, w, v);
    step.assign(obstacle, vanishes.select(Obstacle.lanczos, Obstacle.none));
    return product;
  };

  return {
    shadow,
    v,
    w,
    spare: shadow,
    obstacle,
    coupling,

    start(step) {
      const length = step.norm(r);
      step.sum(v, [length.inverseOrZero(), r]);
      const z = preconditionLeft(step, shadow);
      step.sum(w, [step.norm(z).inverseOrZero(), z]);
      step.copy(p, v);
      step.copy(q, w);
      step.assign(pairing, pair(step));
      step.assign(coupling, 0);
      return length;
    },

    expand(step) {
      const z = precondition(step, p);
      step.apply(rest, A, z);
      const { product, vanishes } = obliqueDot(step, space, q, rest);
      step.assign(singular, vanishes);
      const diagonal = product.divOrZero(pairing);
      step.axpy(rest, diagonal.neg(), v);
      return { above: 0, diagonal, below: step.norm(rest), z, rest };
    },

    shift(step, { diagonal, below }) {
      const over = below.inverseOrZero();
      step.apply(shadow, adjoint.A, q);
      const image = preconditionLeft(step, shadow);
      step.sum(v, [over, rest]);
      step.sum(w, [over, image], [diagonal.conj().mul(over).neg(), w]);
      const next = pair(step);
      step.assign(obstacle, obstacle.select(obstacle, singular.mul(Obstacle.pivot)));
      step.assign(coupling, below.divOrZero(diagonal).mul(next.divOrZero(pairing)));
      step.assign(pairing, next);
      step.xpay(p, v, coupling.neg());
      step.xpay(q, w, coupling.conj().neg());
    },
  };
}
