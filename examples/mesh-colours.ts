// The colours of the mesh demo, and the key that explains them.
import { shade } from './shared/field.js';
import { byId } from './shared/page.js';

/** The colour of a vertex that has no value. */
const GREY = 105;

export interface Scale {
  /** The values at the two ends of the key. */
  range: [low: number, high: number];
  /** From a share of the range to a height from −1 to 1, which `shade` turns into a colour. */
  height: (share: number) => number;
}

export const smooth = (share: number): number => 2 * share - 1;
/** The stripes are lines of equal value. */
export const striped = (share: number): number =>
  (1 - 2 * share) * (0.7 + 0.3 * Math.cos(120 * share));

/** One channel of a value's colour, from 0 to 255. */
export function colourOf(value: number, channel: number, { range, height }: Scale): number {
  if (Number.isNaN(value)) return GREY;
  return 30 + 0.88 * shade(height((value - range[0]) / (range[1] - range[0]) || 0), channel);
}

export const rounded = (value: number): string => String(Number(value.toPrecision(4)));

/** `meaning` says what the colours stand for. */
export function showKey(scale: Scale, meaning: string): void {
  const canvas = byId('key', HTMLCanvasElement);
  const image = new ImageData(canvas.width, 1);
  const shares: Scale = { ...scale, range: [0, canvas.width - 1] };
  image.data.set(image.data.map((_, k) => (k % 4 === 3 ? 255 : colourOf(k >> 2, k % 4, shares))));
  canvas.getContext('2d')!.putImageData(image, 0, 0);
  [byId('low').textContent, byId('high').textContent] = scale.range.map(rounded);
  byId('meaning').textContent = meaning;
}
