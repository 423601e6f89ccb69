// A grid on the device, and its part in a pass. It keeps the caller's own weights and diagonal, so
// that a buffer can replace either, and the products of a verdict are exact.
import entry from '../../../../shaders/entry.wgsl?raw';
import links from '../../../../shaders/grid/links.wgsl?raw';
import product from '../../../../shaders/grid/product.wgsl?raw';
import { KrylovError } from '../../../errors.js';
import { forFaces } from '../../../matrix/grid/faces.js';
import { type Stencil, UNKNOWN, WALL } from '../../../matrix/grid/stencil.js';
import { type BufferRange, storageBuffer } from '../buffers.js';
import type { Kernel, Target } from '../kernel.js';
import type { Layout } from '../layout.js';

/** The bits of a face, as shaders/grid/links.wgsl explains. */
const [OPEN, COUPLED, WRAPS] = [1, 2, 4];

export function bindable({ bindingBytes }: Target, bytes: number): number {
  if (bytes <= bindingBytes) return bytes;
  throw new KrylovError(
    'too-large',
    `This grid needs an array of ${bytes} bytes, but the device binds at most ${bindingBytes}. Pass a ` +
      "device with higher maxStorageBufferBindingSize and maxBufferSize limits, or use backend 'cpu'.",
  );
}

/** What the shaders read as `params`. The coefficients are the weights, the diagonal, and a factor on both. */
export function gridParameters({ axes, rows, shape }: Stencil): Record<string, number> {
  const [nx, ny, nz = 1] = axes.map(({ extent }) => extent);
  const [x, y, z = 0] = axes.map(({ index }) => index * rows);
  const diagonal = shape.length * rows;
  return {
    nx,
    ny,
    nz,
    x_weights: x,
    y_weights: y,
    z_weights: z,
    diagonal,
    factor: diagonal + rows,
  };
}

export function gridBuffers(
  A: Stencil,
  layout: Layout,
): { links: BufferRange; coefficients: BufferRange } {
  return layout.once(A, 'grid', () => ({
    links: layout.add(storageBuffer('grid links', 4 * A.rows, () => linksOf(A))),
    coefficients: addCoefficients(A, layout, (value) => value),
  }));
}

/** Binds a grid for a product, and gives the bytes that the kernel reads of it. */
export function addGridProduct(
  kernel: Kernel,
  layout: Layout,
  A: Stencil,
  precise: boolean,
): number {
  const own = gridBuffers(A, layout);
  const lowParts = precise && kernel.format.pair ? lowPartsOf(A, layout) : undefined;
  kernel.bind('links', 'u32', own.links, 'read');
  kernel.bind('entries', 'f32', own.coefficients, 'read');
  if (lowParts) kernel.bind('entries_low', 'f32', lowParts, 'read');
  kernel.include('alias Entry = f32;', entry, links, product);
  kernel.define({
    COMPLEX_ENTRIES: false,
    LOW_PARTS: Boolean(lowParts),
    DIMENSION: A.axes.length,
    TWO: 2,
  });
  kernel.parameters(gridParameters(A));
  kernel.spread(A.rows);
  return 4 * A.rows * (1 + (A.axes.length + 1) * (lowParts ? 2 : 1));
}

/** There are none if f32 holds every coefficient. */
function lowPartsOf(A: Stencil, layout: Layout): BufferRange | undefined {
  const error = (value: number): number => value - Math.fround(value);
  const isRounded = (values: Float64Array | number = 1): boolean =>
    (typeof values === 'number' ? [values] : values).some((value) => error(A.factor * value) !== 0);
  return layout.once(A, 'low parts', () =>
    isRounded(A.weights) || isRounded(A.diagonal) ? addCoefficients(A, layout, error) : undefined,
  );
}

/** The largest finite f32. A face that does not count may have any weight, and is multiplied by zero. */
const LARGEST_SINGLE = 2 ** 128 - 2 ** 104;

function addCoefficients(A: Stencil, layout: Layout, part: (value: number) => number): BufferRange {
  const { diagonal, factor: last } = gridParameters(A);
  const stored = (value: number): number =>
    part(Math.max(-LARGEST_SINGLE, Math.min(A.factor * value, LARGEST_SINGLE)));
  const contents = (): Float32Array<ArrayBuffer> => {
    const floats = new Float32Array(last + 1);
    const fill = (start: number, end: number, values: Float64Array | number = 1): void => {
      if (typeof values === 'number') floats.fill(stored(values), start, end);
      else for (let k = start; k < end; k++) floats[k] = stored(values[k - start]);
    };
    fill(0, diagonal, A.weights);
    fill(diagonal, last, A.diagonal);
    floats[last] = 1;
    return floats;
  };
  const bytes = bindable(layout.target, 4 * (last + 1));
  return layout.add(storageBuffer('grid coefficients', bytes, contents));
}

function linksOf({ axes, rows, cells }: Stencil): Uint32Array<ArrayBuffer> {
  const words = new Uint32Array(cells);
  const faceTo = (code: number): number =>
    code === UNKNOWN ? OPEN | COUPLED : code === WALL ? 0 : OPEN;
  axes.forEach((axis, own) =>
    forFaces(axis, rows, (first, count, offset) => {
      const [wraps, shift] = [offset < 0 ? WRAPS : 0, 2 + 6 * own];
      for (let p = first, q = first + offset; p < first + count; p++, q++) {
        if (cells[p] === UNKNOWN) words[p] |= (faceTo(cells[q]) | wraps) << (shift + 3);
        if (cells[q] === UNKNOWN) words[q] |= (faceTo(cells[p]) | wraps) << shift;
      }
    }),
  );
  return words;
}
