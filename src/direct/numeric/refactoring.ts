// Puts the factors of new values in the place of the old, in the memory that they have.
import type { int } from '../../portable/arrays.js';
import { CHOLESKY, FINISHED, INDEFINITE, LU, MORE, SYMMETRIC } from './kinds.js';
import type { Multifrontal } from './multifrontal.js';
import { Replay, suitsReplay } from './replay.js';
import { SymmetryTest } from './symmetry.js';

export class Refactoring {
  private readonly symmetry: SymmetryTest;
  private replay: Replay | null = null;
  /** Whether the factors have pivots that the replay can try. */
  replays: boolean = false;

  /** If `general`, LU serves symmetric values too. A replay may take `room` bytes. */
  constructor(
    private readonly factors: Multifrontal,
    private readonly general: boolean,
    private readonly room: number,
  ) {
    this.symmetry = new SymmetryTest(factors.A);
    this.notePivots();
  }

  private notePivots(): void {
    if (!suitsReplay(this.factors, this.room)) return;
    let replay = this.replay;
    if (!replay) replay = new Replay(this.factors);
    this.replay = replay;
    replay.follow();
    this.replays = true;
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
    const state = this.replays ? this.tryOldPivots() : this.pivotAfresh();
    // Scales that have followed other values may be poor, and must not be the cause of a lost rank.
    return this.factors.eliminator.nullity > 0 && this.factors.A.rescaled ? INDEFINITE : state;
  }

  private tryOldPivots(): int {
    if (this.replay!.run()) return FINISHED;
    // Cholesky has no other pivots to try.
    if (this.factors.kind === CHOLESKY) return INDEFINITE;
    this.replays = false;
    this.factors.restart();
    return MORE;
  }

  private pivotAfresh(): int {
    const state = this.factors.advance();
    if (state === FINISHED) this.notePivots();
    return state;
  }
}
