import { norm } from '../matrix/numbers.js';
import { add, type Complex, conj, modulus, mul, ZERO } from './complex.js';
import { addMultiple, type Column, Dense, multiplyBy } from './matrix.js';
import type { GrowingProjection } from './projection.js';

/**
 * The least-squares problem of GMRES without rotations (Ayachour 2003). Below its first row w, H
 * is triangular with the inverse T. With u = wT the minimum is at y = βT·ū/(1 + ‖u‖²).
 * The newest column is not yet divided by its subdiagonal entry, which may be zero.
 */
export class GivensFree implements GrowingProjection {
  largestColumn = 0;
  truncated = false;
  private readonly T: Column[] = [];
  private readonly u: Complex[] = [];
  private readonly beta: number;
  /** 1/√(1 + ‖u‖²) without the newest column. */
  private reduction = 1;
  private newest = { below: 1, gamma: 0, sine: 1 };

  constructor(
    rhs: Dense,
    private readonly noise: number,
  ) {
    this.beta = rhs.re[0];
  }

  append(column: Dense): void {
    const { T, u } = this;
    const j = T.length;
    if (j > 0) {
      const over = 1 / this.newest.below;
      multiplyBy(T[j - 1], over, 0);
      u[j - 1] = mul(u[j - 1], [over, 0]);
      this.reduction *= this.newest.sine;
    }
    const t = new Dense(j + 1, 1).column(0);
    t.re[j] = 1;
    let entry = column.at(0, 0);
    for (let i = 0; i < j; i++) {
      const factor = mul([-1, 0], column.at(i + 1, 0));
      addMultiple(t, ...factor, T[i]);
      entry = add(entry, mul(factor, u[i]));
    }
    const below = column.re[j + 1];
    const length = Math.hypot(below, this.reduction * modulus(entry));
    this.largestColumn = Math.max(this.largestColumn, norm(column));
    const dependent = !(length > this.noise * this.largestColumn);
    this.truncated ||= dependent && norm(column) > 0;
    T.push(t);
    u.push(dependent ? ZERO : entry);
    this.newest = dependent
      ? { below, gamma: 0, sine: 1 }
      : { below, gamma: 1 / length, sine: below / length };
  }

  residualNorms(): number[] {
    return [this.beta * this.reduction * this.newest.sine];
  }

  solve(rows: number): Dense {
    const y = new Dense(rows, 1);
    const { gamma, sine } = this.newest;
    this.T.forEach((t, i) => {
      const share = this.reduction * (i === this.T.length - 1 ? gamma : sine);
      addMultiple(y.column(0), ...mul(conj(this.u[i]), [this.beta * share * share, 0]), t);
    });
    return y;
  }
}
