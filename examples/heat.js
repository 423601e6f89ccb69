import { createPlate } from './heat-plate.js';
import { attachBrush, chosenBrush } from './shared/brush.js';
import { animate, showFigures } from './shared/gpu.js';
import { byId, notify, openPage } from './shared/page.js';

async function run(device) {
  const plate = await createPlate(device, byId('plate'));
  let [frames, paused, stroke] = [0, false];
  attachBrush(
    byId('plate'),
    (from, to) => (stroke = { from: stroke?.from ?? from, to, brush: chosenBrush() }),
  );
  byId('pause').addEventListener('click', ({ target }) => {
    paused = !paused;
    target.textContent = paused ? 'Resume' : 'Pause';
  });
  byId('reset').addEventListener('click', () => {
    plate.reset();
    stroke = {};
  });
  plate.reset();
  animate(device, () => {
    if (paused && !stroke) return;
    plate.advance(Number(byId('tau').value), stroke);
    [frames, stroke] = [frames + 1];
  });

  await showFigures(async () => {
    const shown = frames;
    const { converged, steps, residual, total, hottest } = await plate.measure();
    return {
      frames: shown,
      steps,
      residual: residual.toExponential(1),
      converged: converged ? 'yes' : 'no',
      total: total.toFixed(1),
      hottest: hottest.toFixed(3),
    };
  });
}

const device = await openPage(
  'This demo solves and draws on the GPU, so it cannot run. The workbench and the vibration demo can.',
);
if (device) run(device).catch((error) => notify(error.message));
