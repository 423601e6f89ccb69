import { solve } from 'webkrylov';
import { jumpingCoefficients2d } from 'webkrylov/gallery';
import { LatestWork } from './shared/errors.js';
import { drawField } from './shared/field.js';
import { byId, openPage, withCommas } from './shared/page.js';

const SIDE = 256;
const A = jumpingCoefficients2d(SIDE, { contrast: 8, squares: 6 });
const canvas = byId('solution', HTMLCanvasElement);
const solving = new LatestWork();

function solveFor(across: number, down: number): Promise<void> {
  return solving.run(canvas, async (signal) => {
    const b = new Float64Array(A.rows);
    const cell = (share: number): number => Math.min(SIDE - 1, Math.floor(share * SIDE));
    b[cell(down) * SIDE + cell(across)] = 1;
    const { x, reason, relativeResidual, timings, backend } = await solve(A, b, { signal });
    // Bands of the logarithm show the lines of equal temperature.
    const bands = x.map((value) => Math.sqrt(value) * (0.8 + 0.2 * Math.sin(14 * Math.log(value))));
    drawField(canvas, SIDE, bands);
    byId('state').textContent =
      `${withCommas(A.rows)} unknowns ${reason} to ${relativeResidual.toExponential(0)} in ${Math.round(timings.total)} ms on ${backend === 'cpu' ? 'the CPU' : 'WebGPU'}.`;
  });
}

await openPage('Most demos run on the CPU instead.');
canvas.addEventListener('click', ({ offsetX, offsetY }) =>
  solveFor(offsetX / canvas.clientWidth, offsetY / canvas.clientHeight),
);
await solveFor(0.42, 0.4);
