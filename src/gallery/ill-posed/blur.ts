// Gaussian blur of a picture with black all round it, as an operator: a pass along the rows and one
// along the columns. Channels may also leak into each other.
import type { Encode } from '../../matrix/linear-operator.js';
import { parseValues } from '../../matrix/values.js';
import {
  checkOptions,
  integer,
  optionError,
  POSITIVE,
  type Rules,
  withMethod,
} from '../../option-checks.js';
import { checkGrid } from '../stencil.js';
import { type BlurShape, gpuBlur } from './gpu-blur.js';

const MOST_CHANNELS = 4;
const LARGEST_RADIUS = 1024;

export interface BlurOptions {
  /** The standard deviation in pixels. Default 1.5. */
  sigma?: number;
  /** The blur reaches this many pixels each way. Default 3·sigma, rounded up. */
  radius?: number;
  /** For up to 4 channels: row i holds the share of each channel in blurred channel i. Default [[1]]. */
  mixing?: readonly ArrayLike<number>[];
  /** Gives the operator `encode` and `encodeAdjoint`, for this device. */
  device?: GPUDevice;
}

export interface BlurOperator {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** Writes the blurred picture x into y. */
  apply(x: Float64Array, y: Float64Array): void;
  /** Does the same with the transpose. */
  applyAdjoint(x: Float64Array, y: Float64Array): void;
  /** Records y = Ax on WebGPU. */
  encode?: Encode;
  /** Records the product with the conjugate transpose on WebGPU. */
  encodeAdjoint?: Encode;
  /** Frees what the operator holds on the device. */
  destroy(): void;
}

export const GAUSSIAN_RULES: Rules<Omit<BlurOptions, 'mixing'>> = {
  sigma: POSITIVE,
  radius: integer(0, LARGEST_RADIUS),
  device: withMethod('a GPUDevice', 'createComputePipeline'),
};

/** A vector holds one channel after another, each row after row. */
export function blurOperator(width: number, height: number, given?: BlurOptions): BlurOperator {
  const rules = { ...GAUSSIAN_RULES, mixing: withMethod('an array of rows', 'flatMap') };
  const options = checkOptions(given, rules, 'blurOperator');
  const { sigma = 1.5, radius = Math.min(LARGEST_RADIUS, Math.ceil(3 * sigma)), device } = options;
  const mixing = parseMixing(options.mixing ?? [[1]]);
  checkGrid([width, height], mixing.length);
  const weights = Float64Array.from(
    { length: radius + 1 },
    (_, k) => Math.exp(-((k / sigma) ** 2) / 2) / (sigma * Math.sqrt(2 * Math.PI)),
  );
  const forward = { width, height, weights, mixing };
  // The Gaussian is symmetric, so only the mixing has a transpose.
  const backward = { ...forward, mixing: mixing.map((row, j) => row.map((_, i) => mixing[i][j])) };
  const size = width * height * mixing.length;
  return {
    rows: size,
    cols: size,
    apply: (x, y) => blur(forward, x, y),
    applyAdjoint: (x, y) => blur(backward, x, y),
    destroy() {},
    ...(device && gpuBlur(device, forward, backward)),
  };
}

function parseMixing(rows: readonly ArrayLike<number>[]): Float64Array[] {
  const parsed = rows.map((row, i) => parseValues(row, `mixing[${i}]`, 'invalid-option'));
  const square = parsed.every(({ re, im }) => !im && re.length === rows.length);
  if (square && rows.length >= 1 && rows.length <= MOST_CHANNELS) return parsed.map(({ re }) => re);
  throw optionError(`Option mixing must be a real square matrix of order 1 to ${MOST_CHANNELS}.`);
}

function blur(shape: BlurShape, x: Float64Array, y: Float64Array): void {
  const { width, height, weights, mixing } = shape;
  const [pixels, radius] = [width * height, weights.length - 1];
  // Margins of zeros spare the inner loops their range checks.
  const line = new Float64Array(width + 2 * radius);
  const between = new Float64Array(pixels);
  const black = new Float64Array(width);
  const rowOf = (row: number): Float64Array =>
    row < 0 || row >= height ? black : between.subarray(row * width, (row + 1) * width);
  mixing.forEach((shares, channel) => {
    for (let row = 0; row < height; row++) {
      line.fill(0);
      shares.forEach((share, source) => {
        const from = source * pixels + row * width;
        for (let i = 0; i < width; i++) line[radius + i] += share * x[from + i];
      });
      spread(rowOf(row), weights, (k) => line.subarray(radius + k));
    }
    for (let row = 0, at = channel * pixels; row < height; row++, at += width)
      spread(y.subarray(at, at + width), weights, (k) => rowOf(row + k));
  });
}

/** target = Σ weights[|k|]·shifted(k) */
function spread(
  target: Float64Array,
  weights: Float64Array,
  shifted: (k: number) => Float64Array,
): void {
  target.fill(0);
  for (let k = 0; k < weights.length; k++) {
    const [before, after, weight] = [shifted(-k), shifted(k), weights[k] / (k === 0 ? 2 : 1)];
    for (let i = 0; i < target.length; i++) target[i] += weight * (before[i] + after[i]);
  }
}
