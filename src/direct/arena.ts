// The one block of memory that a factorization works in, and the dense loops that run on it.
import { KrylovError } from '../errors.js';
import { instantiate } from '../wasm.js';
import binary from './fronts.as';

/** fronts.as describes them. */
export interface FrontKernels {
  update(
    c: number,
    a: number,
    b: number,
    stride: number,
    m: number,
    n: number,
    k: number,
    sign: number,
    lower: number,
    spare: number,
  ): void;
  scale(to: number, from: number, count: number, factor: number, adding: number): void;
  addUpdate(
    front: number,
    stride: number,
    from: number,
    places: number,
    count: number,
    lower: number,
  ): void;
  packColumns(
    to: number,
    from: number,
    stride: number,
    rows: number,
    columns: number,
    skip: number,
  ): void;
  clear(front: number, order: number, lower: number): void;
  /** Absent without WebAssembly. */
  forward?: (
    shapes: number,
    fronts: number,
    rows: number,
    values: number,
    x: number,
    work: number,
  ) => void;
  backward?: (
    shapes: number,
    fronts: number,
    rows: number,
    values: number,
    x: number,
    own: number,
    work: number,
  ) => void;
}

/** Below this, making a WebAssembly memory takes longer than it saves. */
const SMALLEST_SIMD_LENGTH = 2 ** 14;

export class Arena {
  readonly numbers: Float64Array;
  readonly integers: Int32Array;

  private constructor(
    buffer: ArrayBuffer,
    readonly kernels: FrontKernels,
  ) {
    [this.numbers, this.integers] = [new Float64Array(buffer), new Int32Array(buffer)];
  }

  static async of(length: number): Promise<Arena> {
    const simd =
      length >= SMALLEST_SIMD_LENGTH && (await instantiate<FrontKernels>(binary, 8 * length));
    if (simd) return new Arena(simd.buffer, simd.exports);
    try {
      const buffer = new ArrayBuffer(8 * length);
      return new Arena(buffer, plainFrontKernels(buffer));
    } catch (cause) {
      throw new KrylovError(
        'too-large',
        `The host could not allocate ${8 * length} bytes for the factors. Use an iterative method.`,
        { cause },
      );
    }
  }
}

/** For small matrices, and for pages that forbid WebAssembly. */
export function plainFrontKernels(buffer: ArrayBuffer): FrontKernels {
  const [numbers, integers] = [new Float64Array(buffer), new Int32Array(buffer)];
  return {
    update(c, a, b, stride, m, n, k, sign, lower) {
      for (let j = 0; j < n; j++) {
        for (let l = 0; l < k; l++) {
          const factor = sign * numbers[b + l * stride + j];
          const [to, from] = [c + j * stride, a + l * stride];
          for (let i = lower ? j : 0; i < m; i++) numbers[to + i] -= factor * numbers[from + i];
        }
      }
    },
    scale(to, from, count, factor, adding) {
      for (let i = 0; i < count; i++)
        numbers[to + i] = factor * numbers[from + i] + (adding ? numbers[to + i] : 0);
    },
    addUpdate(front, stride, from, places, count, lower) {
      for (let j = 0, at = from; j < count; j++) {
        const column = front + stride * integers[places + j];
        for (let i = lower ? j : 0; i < count; i++)
          numbers[column + integers[places + i]] += numbers[at++];
      }
    },
    packColumns(to, from, stride, rows, columns, skip) {
      for (let j = 0, at = to; j < columns; j++)
        for (let i = skip < 0 ? 0 : j + skip; i < rows; i++)
          numbers[at++] = numbers[from + j * stride + i];
    },
    clear: (front, order) => numbers.fill(0, front, front + order * order),
  };
}
