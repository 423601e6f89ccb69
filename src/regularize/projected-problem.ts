// The host's side of the GMRES family: min ‖g − My‖, where M is A times the Krylov vectors and the
// prior, and g is b, both in terms of the orthonormal basis. The iterate is [V W]·y.
import { fromColumns } from '../dense/columns.js';
import { GrowingLeastSquares } from '../dense/least-squares.js';
import { Dense, range } from '../dense/matrix.js';
import { addScaled, norm, realDot, view } from '../matrix/numbers.js';
import type { Start } from './process.js';
import type { RegularizeSettings } from './settings.js';
import type { Figures } from './trace.js';

/** In roundoffs of the longest column: below this, a new direction is noise. */
const RANK_TOLERANCE = 4;

export interface Shape {
  /** How many images of prior vectors come before the Krylov vectors in the basis, and after. */
  readonly leading: number;
  readonly trailing: number;
  /** Whether the Krylov space starts from Ab, so that b trails the basis. */
  readonly restricted: boolean;
}

export class ProjectedProblem {
  /** The y of the start and of each step. */
  readonly solutions: Dense[] = [];
  /** Whether the Krylov space has stopped growing. */
  closed = false;
  private readonly hessenberg: Dense[] = [];
  /** Wᴴv for each Krylov vector. */
  private readonly overlaps: Dense[] = [];
  private images: Dense[] = [];
  private rhs = new Dense(0, 1);
  /** The τ of quasi-minimal smoothing. */
  private tau: number;

  constructor(
    private readonly shape: Shape,
    private readonly start: Start,
    private readonly roundoff: number,
    private readonly smoothing: RegularizeSettings['smoothing'],
  ) {
    this.tau = norm(start.residual);
  }

  /** Takes the coefficients of the vectors that a step has placed, and last the overlaps. */
  add(columns: readonly Dense[]): Figures {
    const { leading, trailing, restricted } = this.shape;
    const placed = columns.slice(0, -1);
    this.overlaps.push(columns[placed.length]);
    if (this.solutions.length === 0) {
      [this.images, this.rhs] = [placed.slice(0, leading), placed[leading]];
      this.solutions.push(new Dense(leading + trailing, 1));
      this.closed = this.tau === 0;
      return { residual: this.tau, normal: this.tau, solution: 0, step: 0, change: 0 };
    }
    const steps = this.hessenberg.push(placed[0]);
    if (trailing > 0) this.images = placed.slice(1, 1 + trailing);
    if (restricted) this.rhs = placed[1 + trailing];
    const { rows } = placed[placed.length - 1];
    const M = fromColumns(rows, [...this.hessenberg, ...this.images]);
    const y = this.minimize(M);

    const before = new Dense(y.rows, 1);
    const kept = range(0, y.rows).filter((i) => i !== steps - 1);
    before.place(kept, [0], this.solutions[steps - 1]);
    const move = difference(y, before);
    const residual = difference(fromColumns(rows, [this.rhs]), M.times(before));
    const change = M.times(move);
    const share = this.share(residual, change);
    addScaled(before, share, move);
    addScaled(residual, -share, change);
    this.solutions.push(before);
    return {
      residual: norm(residual),
      normal: norm(residual),
      solution: this.length(before),
      step: Math.abs(share) * this.length(move),
      change: Math.abs(share) * norm(change),
    };
  }

  private minimize(M: Dense): Dense {
    const noise = RANK_TOLERANCE * this.roundoff;
    const problem = new GrowingLeastSquares(M.rows, this.rhs, noise);
    for (const column of this.hessenberg) problem.append(column);
    const latest = this.hessenberg[this.hessenberg.length - 1];
    this.closed = !(latest.re[latest.rows - 1] > noise * problem.largestColumn);
    problem.append(fromColumns(M.rows, this.images));
    return problem.solve();
  }

  /** How far to go from the last smoothed iterate to the minimizer (Zhou and Walker 1994). */
  private share(residual: Dense, change: Dense): number {
    if (!this.smoothing) return 1;
    if (this.smoothing === 'mr') return realDot(residual, change) / (norm(change) ** 2 || 1);
    const least = norm(difference(residual, change));
    const cosine = this.tau / (Math.hypot(this.tau, least) || 1);
    this.tau = cosine * least;
    return cosine ** 2;
  }

  /** ‖[V W]·y‖. V and W are each orthonormal, but overlap. */
  private length(y: Dense): number {
    const [steps, priors] = [this.hessenberg.length, this.start.prior.length];
    const krylov = Dense.from(steps, 1, view(y, 0, steps));
    const overlap = fromColumns(priors, this.overlaps.slice(0, steps)).times(krylov);
    return Math.sqrt(Math.max(0, norm(y) ** 2 + 2 * realDot(view(y, steps, y.rows), overlap)));
  }
}

function difference(a: Dense, b: Dense): Dense {
  const result = a.clone();
  addScaled(result, -1, b);
  return result;
}
