// Pastes a region of one picture into another of the same size without a seam (Pérez, Gangnet and
// Blake 2003). The result keeps the source's differences between neighbouring pixels, and meets the
// target at the region's edge. The unknown is the change to the target, so the pixels outside are
// held at zero.
import { grid, solveMany } from 'webkrylov';

async function paste(
  source: ImageData,
  target: ImageData,
  isInside: (i: number, j: number) => boolean,
): Promise<boolean> {
  const { width, height } = target;
  const cells = new Uint8Array(width * height).map((_, p) =>
    isInside(p % width, Math.floor(p / width)) ? 0 : 1,
  );
  const B = [0, 1, 2].map((colour) => {
    const gap = (p: number): number => source.data[4 * p + colour] - target.data[4 * p + colour];
    const b = new Float64Array(cells.length);
    const addFace = (p: number, q: number): void => {
      b[p] += gap(p) - gap(q);
      b[q] += gap(q) - gap(p);
    };
    for (let p = 0; p < b.length; p++) {
      if (p % width > 0) addFace(p, p - 1);
      if (p >= width) addFace(p, p - width);
    }
    return b;
  });
  const A = grid({ shape: [width, height], cells });
  const { x, converged } = await solveMany(A, B, { rtol: 1e-5 });
  x.forEach((change, colour) => change.forEach((step, p) => (target.data[4 * p + colour] += step)));
  return converged;
}

// A spot that is 50 brighter than its dark background stays 50 brighter on a light one.
const [source, target] = [new ImageData(64, 48), new ImageData(64, 48)];
const spot = 4 * (24 * 64 + 32);
source.data.fill(20).fill(70, spot, spot + 4);
target.data.fill(180);
const solved = await paste(source, target, (i, j) => Math.hypot(i - 32, j - 24) < 15);
console.assert(solved && target.data[spot] === 230 && target.data[spot + 4] === 180);
