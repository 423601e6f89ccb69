// Biquadratic velocities and bilinear pressures on the unit square, for a flow between walls.
import { blockMatrix } from '../../matrix/blocks.js';
import { type Csr, transpose } from '../../matrix/csr.js';
import { matrixSum } from '../../matrix/products.js';
import { parseCoefficients } from './inputs.js';
import { Integrals, type Point } from './integrals.js';
import { gradientGapSquared, gradientProduct, type Local, Space } from './space.js';
import { vortexAt } from './vortex.js';

const POINTS = 4;
const SLOPES = ['dx', 'dy'] as const;

/** The unknowns are the horizontal velocities, the vertical ones, and then the pressures. */
export class TaylorHood {
  readonly split: number;
  readonly size: number;
  readonly stokes: Csr;
  readonly norm: Csr;
  private readonly velocity: Space;
  private readonly pressure: Space;
  private readonly integrals: Integrals;
  /** An iteration asks for the residual and then the matrix at the same x. */
  private latest: { x: Float64Array; matrix: Csr } | undefined;

  constructor(
    cells: number,
    private readonly viscosity: number,
  ) {
    const mesh = { cells, corner: 0, h: 1 / cells };
    const velocity = (this.velocity = new Space(mesh, 2, 'zero'));
    const pressure = (this.pressure = new Space(mesh, 1, 'free'));
    const integrals = (this.integrals = new Integrals(mesh, POINTS));
    this.split = 2 * velocity.size;
    this.size = this.split + pressure.size;
    const viscous = (u: Local, v: Local): number => viscosity * gradientProduct(u, v);
    const V = integrals.matrix(velocity, velocity, () => viscous);
    const Q = integrals.matrix(pressure, pressure, () => (p, q) => p.value * q.value);
    const B = SLOPES.map((slope) =>
      integrals.matrix(pressure, velocity, () => (u, q) => -u[slope] * q.value),
    );
    this.stokes = this.join([[V, undefined, transpose(B[0])], [undefined, V, transpose(B[1])], B]);
    this.norm = this.join([[V], [undefined, V], [undefined, undefined, Q]]);
  }

  /** The force that drives the vortex; `inertia` is 0 for Stokes flow and 1 for Navier-Stokes. */
  load(inertia: number): Float64Array {
    const result = new Float64Array(this.size);
    SLOPES.forEach((slope, axis) => {
      const part = this.integrals.load(this.velocity, ({ x, y }) => {
        const { velocity, pressure } = vortexAt(x, y);
        const u = velocity[axis];
        return inertia * along(velocity, u) - this.viscosity * u.laplacian + pressure[slope];
      });
      result.set(part, axis * this.velocity.size);
    });
    return result;
  }

  /** Convection by the velocity of x, in its skew-symmetric form, added to the Stokes matrix. */
  picard(input: ArrayLike<number>): Csr {
    const x = parseCoefficients(input, this.size);
    if (this.latest?.x.every((value, i) => value === x[i])) return this.latest.matrix;
    const { velocity } = this.fields(x);
    const C = this.integrals.matrix(this.velocity, this.velocity, (at) => {
      const wind = velocity.map((field) => field(at));
      return (u, v) => (along(wind, u) * v.value - along(wind, v) * u.value) / 2;
    });
    this.latest = { x, matrix: matrixSum(this.stokes, 1, this.join([[C], [undefined, C], []])) };
    return this.latest.matrix;
  }

  /** The derivative of picard(x)·x. */
  newton(x: ArrayLike<number>): Csr {
    const blocks = this.fields(x).velocity.map((field) =>
      SLOPES.map((slope) =>
        this.integrals.matrix(this.velocity, this.velocity, (at) => {
          const w = field(at);
          return (u, v) => (u.value * (w[slope] * v.value - v[slope] * w.value)) / 2;
        }),
      ),
    );
    return matrixSum(this.picard(x), 1, this.join([...blocks, []]));
  }

  error(x: ArrayLike<number>): number {
    const { velocity, pressure } = this.fields(x);
    const gapSquared = (at: Point, others: readonly Local[], otherPressure: number): number =>
      this.viscosity *
        (gradientGapSquared(velocity[0](at), others[0]) +
          gradientGapSquared(velocity[1](at), others[1])) +
      (pressure(at).value - otherPressure) ** 2;
    const gap = this.integrals.total((at) => {
      const flow = vortexAt(at.x, at.y);
      return gapSquared(at, flow.velocity, flow.pressure.value);
    });
    const rest = { value: 0, dx: 0, dy: 0 };
    return Math.sqrt(gap / this.integrals.total((at) => gapSquared(at, [rest, rest], 0)));
  }

  private fields(input: ArrayLike<number>): {
    velocity: ((at: Point) => Local)[];
    pressure: (at: Point) => Local;
  } {
    const x = parseCoefficients(input, this.size);
    return {
      velocity: [0, this.velocity.size].map((start) =>
        this.integrals.field(this.velocity, x.subarray(start)),
      ),
      pressure: this.integrals.field(this.pressure, x.subarray(this.split)),
    };
  }

  /** One matrix from three rows of blocks. Those that are missing are zero. */
  private join(blocks: readonly (readonly (Csr | undefined)[])[]): Csr {
    const sizes = [this.velocity.size, this.velocity.size, this.size - this.split];
    return blockMatrix(blocks, sizes, sizes);
  }
}

/** wind·∇u */
function along(wind: readonly Local[], u: Local): number {
  return wind[0].value * u.dx + wind[1].value * u.dy;
}
