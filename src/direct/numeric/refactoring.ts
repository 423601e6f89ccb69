// Puts the factors of new values in the place of the old, with no new memory.
import type { int } from '../../portable/arrays.js';
import { CHOLESKY, FINISHED, INDEFINITE, LU, SYMMETRIC } from './kinds.js';
import type { Multifrontal } from './multifrontal.js';
import { Replay, suitsReplay } from './replay.js';
import { SymmetryTest } from './symmetry.js';

export class Refactoring {
  private readonly replay: Replay | null;
  private readonly symmetry: SymmetryTest;

  /** If `general`, LU serves symmetric values too. A replay may take `room` bytes. */
  constructor(
    private readonly factors: Multifrontal,
    private readonly general: boolean,
    room: number,
  ) {
    this.replay = suitsReplay(factors, room) ? new Replay(factors) : null;
    this.symmetry = new SymmetryTest(factors.A);
  }

  /** Takes up the values that the matrix has now, with pivots that vanish at the share `noise`. Tells whether they suit the kind. */
  begin(noise: number): boolean {
    const factors = this.factors;
    if (factors.kind !== CHOLESKY && !factors.A.rescale()) return false;
    factors.eliminator.expectNoise(noise);
    return this.hasSameSymmetry() && factors.restart();
  }

  private hasSameSymmetry(): boolean {
    const symmetry = this.symmetry;
    const kind = this.factors.kind;
    if (kind === LU)
      return (
        this.general || !(symmetry.passes(-1) || (this.factors.A.complex && symmetry.passes(1)))
      );
    return kind === SYMMETRIC ? symmetry.passes(1) && !symmetry.passes(-1) : symmetry.passes(-1);
  }

  /** Gives the state, which is INDEFINITE wherever the values need a factorization of their own. */
  advance(): int {
    const replay = this.replay;
    const state = replay ? (replay.run() ? FINISHED : INDEFINITE) : this.factors.advance();
    // Scales that have followed other values may be poor, and must not be the cause of a lost rank.
    return this.factors.eliminator.nullity > 0 && this.factors.A.rescaled ? INDEFINITE : state;
  }
}
