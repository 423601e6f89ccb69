// The colours of a signed field, and its picture on a grid.

const [REST, UP, DOWN] = [
  [30, 38, 62],
  [255, 170, 70],
  [80, 200, 255],
];

export function peakOf(values: ArrayLike<number>): number {
  let peak = 0;
  for (let i = 0; i < values.length; i++) peak = Math.max(peak, Math.abs(values[i]) || 0);
  return peak;
}

/** One channel of the colour for a height from −1 to 1. */
export const shade = (height: number, channel: number): number =>
  REST[channel] + Math.abs(height) * ((height > 0 ? UP : DOWN)[channel] - REST[channel]);

/** Draws values on a grid of `side` columns, with `peak` as the brightest. NaN stays clear. */
export function drawField(
  canvas: HTMLCanvasElement,
  side: number,
  values: ArrayLike<number>,
  peak: number = peakOf(values),
): void {
  const image = new ImageData(side, Math.ceil(values.length / side));
  for (let cell = 0; cell < values.length; cell++) {
    if (Number.isNaN(values[cell])) continue;
    for (let channel = 0; channel < 3; channel++)
      image.data[4 * cell + channel] = shade(values[cell] / peak || 0, channel);
    image.data[4 * cell + 3] = 255;
  }
  [canvas.width, canvas.height] = [image.width, image.height];
  canvas.getContext('2d')!.putImageData(image, 0, 0);
}
