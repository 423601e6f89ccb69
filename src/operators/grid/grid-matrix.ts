// An operator that is a grid. Other code imports only its type, and reaches its code through it.
import { KrylovError } from '../../errors.js';
import type { Csr } from '../../matrix/csr.js';
import { assemble, couplingSums, forFaces, groundOf } from '../../matrix/grid/faces.js';
import { gridProduct } from '../../matrix/grid/product.js';
import { type Axis, type Stencil, UNKNOWN } from '../../matrix/grid/stencil.js';
import {
  F64_ROUNDOFF,
  largestPart,
  mapPlanes,
  norm,
  type Numbers,
  planes,
  scaled,
  zeros,
} from '../../matrix/numbers.js';
import type { Properties } from '../../matrix/properties.js';
import { extremesOf } from '../../matrix/survey.js';
import { once } from '../../scheduler/operator.js';
import type { HostProduct } from '../operator-kind.js';
import { rowWeights } from '../row-weights.js';

type Description = Omit<Stencil, 'kind' | 'rows' | 'cols' | 'assembled'>;

export class GridMatrix implements Stencil {
  readonly kind = 'grid';
  readonly rows: number;
  readonly cols: number;
  readonly shape: readonly number[];
  readonly axes: readonly Axis[];
  readonly cells: Uint8Array;
  readonly weights: Float64Array | undefined;
  readonly diagonal: Float64Array | number;
  readonly couplings: Float64Array;
  readonly factor: number;

  constructor(described: Description) {
    this.rows = this.cols = described.cells.length;
    ({ shape: this.shape, axes: this.axes, cells: this.cells } = described);
    ({ weights: this.weights, diagonal: this.diagonal } = described);
    ({ couplings: this.couplings, factor: this.factor } = described);
  }

  readonly assembled = once((): Csr => assemble(this));

  /** The sum of the sizes of each row's entries, with its extremes. */
  private readonly survey = once(() => {
    const [sizes, ground] = [couplingSums(this), groundOf(this)];
    let negative = false;
    for (let p = 0; p < sizes.length; p++) {
      negative ||= ground[p] < 0;
      sizes[p] = this.factor * (Math.abs(ground[p] + sizes[p]) + sizes[p]);
    }
    const [smallest, largest] = extremesOf(sizes);
    if (largest < Infinity) return { sizes, smallest, largest, negative };
    throw new KrylovError('out-of-range', 'The weights of a cell overflow f64. Scale them down.');
  });

  scaled(factor: number): GridMatrix {
    // oxlint-disable-next-line typescript/no-misused-spread -- only the data is wanted
    return factor === 1 ? this : new GridMatrix({ ...this, factor: this.factor * factor });
  }

  /** They are undefined with a negative diagonal term, of which only the entries can tell. */
  properties(): Properties | undefined {
    const { rows, axes } = this;
    const { smallest, largest, negative } = this.survey();
    if (negative) return undefined;
    return {
      rows,
      entries: (2 * axes.length + 1) * rows,
      hermitian: true,
      fullDiagonal: true,
      signedDiagonal: true,
      indefinite: false,
      hubs: false,
      emptyRows: false,
      offDiagonalWeight: 1,
      meanOffDiagonalWeight: 1,
      diffusiveShare: 1,
      spread: Math.max(1, largest / smallest),
      meanBandwidth: 0,
    };
  }

  /** Numbers the connected parts that have no ground, and gives −1 for all other cells. */
  pockets(): { partOf: Int32Array; count: number } {
    const { rows, axes, cells, couplings } = this;
    const ground = groundOf(this);
    // Node 0 is the ground, and cell p is node p + 1. A parent comes before its children.
    const parents = new Int32Array(rows + 1);
    for (let p = 0; p < rows; p++)
      if (cells[p] === UNKNOWN && ground[p] === 0) parents[p + 1] = p + 1;
    const rootOf = (start: number): number => {
      let node = start;
      while (parents[node] !== node) node = parents[node] = parents[parents[node]];
      return node;
    };
    axes.forEach((axis, own) =>
      forFaces(axis, rows, (first, count, offset) => {
        for (let p = first; p < first + count; p++) {
          if (parents[p + 1] === parents[p + 1 + offset] || couplings[own * rows + p] === 0)
            continue;
          const [a, b] = [rootOf(p + 1), rootOf(p + 1 + offset)];
          parents[Math.max(a, b)] = Math.min(a, b);
        }
      }),
    );
    let count = -1;
    for (let node = 0; node <= rows; node++)
      parents[node] = parents[node] === node ? count++ : parents[parents[node]];
    return { partOf: parents.subarray(1), count };
  }

  /** Gives a copy with zeros at the cells that are no unknowns. */
  confine(v: Numbers): Numbers {
    const { cells } = this;
    return mapPlanes(v, (plane) => {
      const kept = plane.slice();
      for (let p = 0; p < kept.length; p++) if (cells[p] !== UNKNOWN) kept[p] = 0;
      return kept;
    });
  }

  hostProduct(): HostProduct {
    const residual = (b: Numbers, x: Numbers): Numbers => this.product(x, b);
    const bound = once(() => 2 * F64_ROUNDOFF * norm({ re: this.survey().sizes }));
    return {
      size: () => Promise.resolve(this.survey().largest),
      multiply: (x) => this.product(x),
      residual: (b, x) => Promise.resolve(residual(b, x)),
      noise: (x, roundoff = F64_ROUNDOFF) => roundoff * norm(this.absoluteProduct(x)),
      noiseBound: (x) => bound() * largestPart(x),
      byRow: {
        noise: (x) => scaled(this.absoluteProduct(x), F64_ROUNDOFF),
        // The product sums differences, which are nearly exact wherever the terms of a row cancel.
        exactResidual: residual,
        weights: once(() => rowWeights(this.survey().sizes)),
      },
      confine: (v) => this.confine(v),
      release() {},
    };
  }

  /** Gives Ax, or b − Ax. */
  private product(x: Numbers, b?: Numbers): Numbers {
    const { rows, couplings, factor } = this;
    const [nx, ny, nz = 1] = this.axes.map(({ extent }) => extent);
    const y = zeros(rows, Boolean(x.im));
    planes(y).forEach((plane, part) => {
      const [base, source] = [b && planes(b)[part], planes(x)[part]];
      const sign = b ? -factor : factor;
      gridProduct(plane, Boolean(base), base ?? plane, sign, couplings, source, nx, ny, nz);
    });
    return y;
  }

  /** Gives |A|·|x|, from A·|x| and the sizes of the rows. */
  private absoluteProduct({ re, im }: Numbers): Numbers {
    const x = new Float64Array(re.length);
    for (let p = 0; p < x.length; p++) x[p] = im ? Math.hypot(re[p], im[p]) : Math.abs(re[p]);
    const [{ sizes }, ground, y] = [this.survey(), groundOf(this), this.product({ re: x }).re];
    for (let p = 0; p < y.length; p++)
      y[p] = Math.abs((sizes[p] + this.factor * ground[p]) * x[p] - y[p]);
    return { re: y };
  }
}
