import { createPlate } from './heat-plate.js';
import { attachBrush, chosenBrush } from './shared/brush.js';
import { byId, notify, openPage } from './shared/page.js';

const FIGURES_MILLISECONDS = 400;
/** More would only make a slow GPU lag behind the brush. */
const FRAMES_IN_FLIGHT = 2;

async function run(device) {
  const plate = await createPlate(device, byId('plate'));
  let [frames, inFlight, paused, stroke] = [0, 0, false];

  function nextFrame() {
    if ((!paused || stroke) && inFlight < FRAMES_IN_FLIGHT) {
      plate.advance(Number(byId('tau').value), stroke);
      [frames, inFlight, stroke] = [frames + 1, inFlight + 1];
      void device.queue.onSubmittedWorkDone().then(() => inFlight--);
    }
    requestAnimationFrame(nextFrame);
  }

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
  nextFrame();

  for (;;) {
    const shown = frames;
    const { converged, steps, residual, total, hottest } = await plate.measure();
    const figures = {
      frames: shown,
      steps,
      residual: residual.toExponential(1),
      converged: converged ? 'yes' : 'no',
      total: total.toFixed(1),
      hottest: hottest.toFixed(3),
    };
    for (const [id, text] of Object.entries(figures)) byId(id).textContent = text;
    await new Promise((resolve) => setTimeout(resolve, FIGURES_MILLISECONDS));
  }
}

const device = await openPage(
  'This demo solves and draws on the GPU, so it cannot run. The workbench and the vibration demo can.',
);
if (device) run(device).catch((error) => notify(error.message));
