// The least-squares problem of MINRES and QMR. A·Z = V·T with T tridiagonal, so each new column
// of T takes three rotations, and the iterate a direction built from the last two.
import { BREAKDOWN } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { RecurrenceSystem } from '../recurrence.js';
import { blocksLike } from '../system.js';

/** A·z = above·(previous v) + diagonal·v + rest, where rest is `below` times the next v. */
export interface TridiagonalColumn {
  readonly above: Scalar | number;
  readonly diagonal: Scalar;
  /** Real, and not negative. */
  readonly below: Scalar;
  readonly z: Block;
  readonly rest: Block;
}

export class TridiagonalMinimizer {
  /** The residual of the small problem: the quasi-residual, but for its sign. */
  readonly remainder: Scalar;
  private readonly rotations: Scalar[];
  private readonly directions: Block[];

  constructor(private readonly system: RecurrenceSystem) {
    [this.remainder, ...this.rotations] = system.space.registers(5);
    this.directions = blocksLike(system.space, system.r, 'direction', 'previous direction');
  }

  /** r is `length` times the first v. */
  start(step: Step, length: Scalar): void {
    step.assign(this.remainder, length);
    this.rotations.forEach((register, i) => step.assign(register, i % 2 === 0 ? 1 : 0));
    for (const direction of this.directions) step.zero(direction);
  }

  /** Updates x and r. `spare` is overwritten. */
  advance(step: Step, { above, diagonal, below, z, rest }: TridiagonalColumn, spare: Block): void {
    const { space, x, r, updateResidual } = this.system;
    const [c, s, cOld, sOld] = this.rotations;
    const [w, wOld] = this.directions;
    // The two earlier rotations act on the new column, and a third clears `below`.
    const epsilon = sOld.mul(above);
    const turned = cOld.conj().mul(above);
    const delta = s.mul(diagonal).add(c.mul(turned));
    const gammaBar = c.conj().mul(diagonal).sub(s.mul(turned));
    const gamma = gammaBar.mul(gammaBar.conj()).add(below.mul(below)).sqrt();
    // What is left of the column is rounding noise if A is singular on the Krylov space.
    const column = epsilon.abs().add(delta.abs());
    step.stopIf(gamma.below(column.mul(8 * space.roundoff)), BREAKDOWN);
    step.assign(cOld, c);
    step.assign(sOld, s);
    step.assign(c, gammaBar.conj().div(gamma));
    step.assign(s, below.div(gamma));
    const tau = c.mul(this.remainder);
    step.assign(this.remainder, s.mul(this.remainder).neg());

    const overGamma = gamma.inverseOrZero();
    step.sum(
      spare,
      [overGamma, z],
      [delta.mul(overGamma).neg(), w],
      [epsilon.mul(overGamma).neg(), wOld],
    );
    step.axpy(x, tau, spare);
    step.copy(wOld, w);
    step.copy(w, spare);
    updateResidual(step, [s.mul(s), r], [tau.mul(overGamma).neg(), rest]);
  }
}
