import { solve } from 'webkrylov';
import { jumpingCoefficients2d } from 'webkrylov/gallery';
import { drawField } from './shared/field.js';
import { byId, notify, openPage } from './shared/page.js';

const SIDE = 256;
const A = jumpingCoefficients2d(SIDE, { contrast: 8, squares: 6 });

async function solveFor(across, down) {
  const b = new Float64Array(A.rows);
  const cell = (share) => Math.min(SIDE - 1, Math.floor(share * SIDE));
  b[cell(down) * SIDE + cell(across)] = 1;
  const { x, reason, relativeResidual, timings, backend } = await solve(A, b);
  // Bands of the logarithm show the lines of equal temperature.
  drawField(
    byId('solution'),
    SIDE,
    x.map((value) => Math.sqrt(value) * (0.8 + 0.2 * Math.sin(14 * Math.log(value)))),
  );
  byId('state').textContent =
    `${A.rows.toLocaleString('en')} unknowns ${reason} to ${relativeResidual.toExponential(0)} in ${Math.round(timings.total)} ms on ${backend === 'cpu' ? 'the CPU' : 'WebGPU'}.`;
}

await openPage('The mesh, vibration and workbench demos still run, on the CPU.');
const run = (...place) => solveFor(...place).catch((error) => notify(error.message));
byId('solution').addEventListener('click', ({ offsetX, offsetY, target }) =>
  run(offsetX / target.clientWidth, offsetY / target.clientHeight),
);
await run(0.42, 0.4);
